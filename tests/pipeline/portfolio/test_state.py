"""A backfill equals the daily runs, and the stored state makes the next day one day's work."""

import numpy as np
import pandas as pd
import pytest

from dayahead.models.members.ridge import Ridge
from support.portfolios import QUICK, figures, long, run, wide

GROUPS = pd.DataFrame({"series": list("abcde"), "kind": list("xxyyy")})


def known_for(day, rows):
    """Return the rows as a bidder has them: load to two days before, and temperature for the day itself."""
    start = pd.Timestamp(day, tz=rows["time"].dt.tz)
    rows = rows[rows["time"] < start + pd.DateOffset(days=1)]
    rows = rows.assign(load=rows["load"].where(rows["time"] < start - pd.DateOffset(days=1)))
    return rows[rows.groupby("meter")["load"].transform("count") > 0]


def assert_same(one, other):
    one, other = (table.drop(columns="actual").reset_index(drop=True) for table in (one, other))
    pd.testing.assert_frame_equal(one, other, rtol=1e-9)


def with_temperature(table):
    rng = np.random.default_rng(1)
    temperature = 8 + 4 * np.sin(table.index.hour * np.pi / 12) + rng.normal(0, 0.15, len(table)).cumsum()
    rows = table.melt(var_name="meter", value_name="load", ignore_index=False)
    return rows.assign(temperature=np.tile(temperature, table.shape[1])).reset_index()


def test_a_backfill_equals_daily_runs_that_never_saw_later_readings(tmp_path):
    table = wide("abcde")
    table.loc["2025-03-27 15:00":"2025-03-30 06:00", "a"] = np.nan  # late, and then back
    table.loc[:"2025-03-22", "b"] = np.nan  # new, and then established
    table.loc["2025-03-15":, "c"] = np.nan  # late, and then ended
    table.loc[:"2025-03-29", "d"] = np.nan  # unknown to the first runs
    rows = with_temperature(table)
    options = {"groups": GROUPS, "known_ahead": "temperature", "models": "naive-day,naive-week"}
    backfill = run(rows, "2025-03-29", "2025-04-02", **options)
    assert {"late", "new", "forecast"} <= set(backfill["status"])
    for day, expected in backfill.groupby(backfill["time"].dt.date):
        assert_same(run(known_for(day, rows), day, home=tmp_path, **options), expected)


def test_the_next_day_adds_one_day_and_a_revision_redoes_the_days_that_saw_it(tmp_path, monkeypatch):
    calls = []
    for method in ("fit", "forecast"):
        own = getattr(Ridge, method)
        monkeypatch.setattr(Ridge, method, lambda *given, own=own: calls.append(own.__name__) or own(*given))

    def morning(day, rows):
        calls.clear()
        results = run(known_for(day, rows), day, home=tmp_path, **options)
        return results, (calls.count("fit"), calls.count("forecast"))

    options = {"models": "ridge", "known_ahead": "temperature", "config": {"portfolio": {"window_days": 9}}}
    rows = with_temperature(wide("ab"))
    assert morning("2025-03-20", rows)[1] == (3, 30)  # two series and their total
    second, work = morning("2025-03-21", rows)
    assert work == (0, 3) and morning("2025-03-21", rows)[1] == (0, 0)
    assert_same(second, run(rows, "2025-03-21", "2025-03-21", **options))

    rows.loc[(rows["meter"] == "a") & (rows["time"] == "2025-03-17 12:00+01:00"), "load"] *= 1.05
    revised, work = morning("2025-03-22", rows)
    assert work == (0, 4 + 1 + 4)
    assert_same(revised, run(rows, "2025-03-22", "2025-03-22", **options))

    for path in tmp_path.rglob("*.npz"):
        path.write_bytes(path.read_bytes()[:-30])
    again, work = morning("2025-03-22", rows)
    assert work == (3, 30)
    assert_same(again, revised)


def test_the_numbers_depend_on_neither_the_shards_nor_the_order_of_the_rows():
    rows = long(wide([f"m{n}" for n in range(9)], days=40))
    one = run(rows, "2025-02-28")
    config = {"portfolio": QUICK["portfolio"] | {"shard_size": 1}}
    assert_same(
        one, run(rows.sort_values(["time", "meter"], ascending=[True, False]), "2025-02-28", config=config)
    )


def test_the_python_api_writes_nothing_unless_it_is_given_a_home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert figures(run(wide("ab", days=30), "2025-02-18"))["total"].mean() == pytest.approx(30, rel=0.05)
    assert not list(tmp_path.iterdir())
