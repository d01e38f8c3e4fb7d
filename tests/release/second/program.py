"""A user's program, written from the manual of the second release. It must run unchanged on every later one.

It uses what that release added. Run it in an empty folder.
"""

from pathlib import Path

import pandas as pd

import dayahead

CONFIG = Path(__file__).with_name("config.toml")
COLUMNS = "time target model forecast q05 q10 q25 q50 q75 q90 q95 actual cutoff".split()  # noqa: SIM905
DAY = "2025-04-20"


def a_market():
    table = dayahead.forecast("demo", DAY, target="load", models="naive-week", scenarios="paths.csv")
    assert list(table)[: len(COLUMNS) + 2] == [*COLUMNS, "source", "mean"]
    assert table.query("model == 'ensemble'")["mean"].notna().all()
    paths = pd.read_csv("paths.csv")
    assert list(paths)[:4] == ["time", "target", "scenario", "value"]
    assert paths["scenario"].nunique() == 200


def files():
    history = dayahead.read("demo", "2025-02-01", "2025-04-30", resolution="1h", weather="off")
    history = history[["time", "load"]].assign(vendor=history["load"].shift(168) * 1.01)
    history.to_csv("history.csv", index=False)
    own = dayahead.forecast("plant", DAY, models="naive-week,corrected", weather="off", config=CONFIG)
    assert set(own["model"]) == {"ensemble", "naive-week", "corrected", "vendor"}

    history[["time", "load"]].to_csv("meter.csv", index=False)
    in_utc = history["time"].dt.tz_convert(None)
    issues = history[["vendor"]].assign(time=in_utc, made=in_utc - pd.Timedelta(days=2))
    issues.to_csv("vendor.csv", index=False)
    table = dayahead.forecast(
        "meter.csv",
        DAY,
        models="naive-median",
        timezone="Europe/Berlin",
        with_files="vendor.csv",
        with_timezone="UTC",
        columns={"issued": "made"},
        compare="vendor",
        location=(52.5, 13.4),
        weather="off",
    )
    assert list(table)[: len(COLUMNS) + 1] == [*COLUMNS, "mean"]
    theirs = history.set_index("time").loc[DAY, "vendor"].to_numpy()
    assert abs(table.query("model == 'vendor'")["forecast"].to_numpy() - theirs).max() < 1e-3


if __name__ == "__main__":
    a_market()
    files()
    print("All of it ran.")
