"""Load under `gate`, with the default settings, beside the operator's own forecast.

python benchmarks/against_operators.py [CASE ...] [--workers N] [--models A,B] [--keep DIR]
"""

import warnings
from collections.abc import Callable
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import dayahead
from common import case_arguments, data_path, print_table
from dayahead.errors import DayaheadWarning
from dayahead.evaluation.metrics import coverage, mae, mape

NEW_YORK = {"timezone": "America/New_York"}
COLUMN = "load_forecast"
ONE_LINE = "one-line correction"
Replay = Callable[..., pd.DataFrame]


def recent(name: str) -> pd.DataFrame:
    if name == "new-york-earlier":
        return new_york_earlier()
    return pd.read_csv(data_path(f"recent/{name}.csv"))[["time", "load", COLUMN]]


def new_york_earlier() -> pd.DataFrame:
    """Return the state's load with NYISO's forecast from the file dated the day before delivery."""
    folder = data_path("portfolios/new-york-zones")
    load = pd.read_parquet(folder / "load.parquet").groupby("time")["load"].sum()
    forecast = pd.read_parquet(folder / "operator-forecast.parquet").query("series == 'NYISO'")
    frame = load.to_frame().assign(**{COLUMN: forecast.set_index("time")["file_of_day_before"]}).reset_index()
    return frame.assign(time=frame["time"].map(pd.Timestamp.isoformat))


def one_line_correction(operators: pd.DataFrame, zone: str) -> pd.DataFrame:
    """Add to the forecast 0.6 of its median error at that time of day over 28 days, and 0.25 of its latest.

    At the gate, the latest error is two days old.
    """
    wall = pd.to_datetime(operators["time"], utc=True).dt.tz_convert(zone).dt.tz_localize(None)
    slots = [wall.dt.normalize(), wall.dt.time]
    errors = (operators["load"] - operators[COLUMN]).groupby(slots).mean().unstack().asfreq("D")
    correction = 0.6 * errors.rolling(28, min_periods=1).median().fillna(0) + 0.25 * errors.fillna(0)
    by_row = correction.shift(2).stack().reindex(pd.MultiIndex.from_arrays(slots)).to_numpy()
    return operators.assign(**{COLUMN: operators[COLUMN] + by_row})


def new_york_weather(replay: Replay) -> pd.DataFrame:
    weather = data_path("weather/new-york-issues.csv")
    load = recent("new-york")[["time", "load"]]
    result = replay(load, "2025-01-01", "2025-12-16", with_files=weather, **NEW_YORK)
    return beside(result, recent("new-york"))


def nsw_weather(replay: Replay) -> pd.DataFrame:
    """The imitation gives Sydney's forecasts of the day before for every place and lead."""
    from support.loopback import Loopback
    from support.open_meteo import OpenMeteo

    with Loopback() as service:
        OpenMeteo.of_table(pd.read_csv(data_path("weather/sydney-forecast.csv"))).serve_on(service)
        result = replay("nsw", "2025-06-01", "2026-05-27", mirror=data_path("aemo"), weather=service.url)
    return beside(result, recent("nsw"))


def beside(result: pd.DataFrame, operators: pd.DataFrame, model: str = COLUMN) -> pd.DataFrame:
    """Adds a forecast that the run did not see, with the operator's own measure of load as its actual."""
    rows = operators.rename(columns={COLUMN: "forecast", "load": "actual"})[["time", "forecast", "actual"]]
    rows["time"] = pd.to_datetime(rows["time"], utc=True).dt.tz_convert(result["time"].dt.tz)
    return pd.concat([result, rows[rows["time"].isin(result["time"])].assign(model=model)])


def compared(name: str, first: str, last: str, blank_before: str = "", **options: Any) -> Callable[..., Any]:
    def case(replay: Replay) -> pd.DataFrame:
        frame = recent(name)
        frame.loc[frame["time"] < blank_before, COLUMN] = None
        result = replay(frame, first, last, compare=COLUMN, **options)
        return beside(result, one_line_correction(frame, options["timezone"]), ONE_LINE)

    return case


CASES = {
    "new-york-weather": ("New York 2025, weather forecasts only", new_york_weather),
    "nsw-weather": ("NSW, June 2025 to May 2026, weather forecasts only", nsw_weather),
    "new-york": ("New York 2025", compared("new-york", "2025-01-01", "2025-12-16", **NEW_YORK)),
    "new-york-young": (
        "The same for February to May, with the operator's from 2 January only",
        compared("new-york", "2025-02-01", "2025-05-31", "2025-01-02", **NEW_YORK),
    ),
    "new-york-earlier": (
        "New York 2019, with the forecast of the day before",
        compared("new-york-earlier", "2019-01-01", "2019-12-31", **NEW_YORK),
    ),
    "france": ("France 2024", compared("fr-load", "2024-01-01", "2024-12-31", timezone="Europe/Paris")),
    "germany": ("Germany 2024", compared("de-lu", "2024-01-01", "2024-12-31", timezone="Europe/Berlin")),
    "pjm": ("PJM 2023", compared("pjm", "2023-01-01", "2023-12-31", **NEW_YORK)),
    "nsw": (
        "NSW, 2026 to 22 August",
        compared("nsw", "2026-01-01", "2026-08-22", timezone="Australia/Sydney"),
    ),
}


def row(title: str, result: pd.DataFrame) -> list[object]:
    """On the intervals that both we and the operator forecast."""
    wide = result.dropna(subset=["forecast", "actual"]).pivot(index="time", columns="model")
    wide = wide[wide["forecast"][["ensemble", COLUMN]].notna().all(axis=1)]
    actual, forecast = wide["actual"].astype(float), wide["forecast"].astype(float)
    percent = {name: mape(actual[name], forecast[name]) for name in forecast}
    absolute = {name: mae(actual[name], forecast[name]) for name in forecast}
    baseline = min(value for name, value in percent.items() if name.startswith("naive-"))
    held = coverage(actual["ensemble"], *(wide[bound]["ensemble"].astype(float) for bound in ("q05", "q95")))
    ratio = f"{absolute['ensemble'] / absolute[COLUMN]:.3f}"
    simple = f"{absolute[ONE_LINE] / absolute[COLUMN]:.3f}" if ONE_LINE in absolute else ""
    return [title, percent["ensemble"], percent[COLUMN], ratio, simple, baseline, f"{held:.1%}"]


def main() -> None:
    arguments = case_arguments(__doc__, CASES)
    shared = {"target": "load", "cutoff": "gate", "workers": arguments.workers, "models": arguments.models}

    def measured(name: str) -> list[object]:
        title, case = CASES[name]
        with TemporaryDirectory() as home, warnings.catch_warnings(action="ignore", category=DayaheadWarning):
            result = case(lambda *asked, **options: dayahead.backtest(*asked, home=home, **shared, **options))
        if arguments.keep:
            result.to_parquet(arguments.keep / f"operator-{name}.parquet")
        return row(title, result)

    header = [
        "Case",
        "Our MAPE",
        "Operator's",
        "MAE over the operator's",
        "The one-line correction's",
        "Best baseline's MAPE",
        "90% covers",
    ]
    print_table(header, map(measured, arguments.cases or CASES))


if __name__ == "__main__":
    main()
