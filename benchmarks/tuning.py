"""The series and months on which the default members are tuned. Each ends before that series' test period.

python benchmarks/tuning.py [CASE ...] [--models A,B] [--config FILE ...] [--candidates A,B]

Prints the MAE of each member and of their mean, under the shipped settings or under each file's. With
--candidates, prints what each further model would add to that mean.
"""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from itertools import chain
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from common import Data, data_path, epf, from_frame, mirrored, print_table, study, with_exaa
from dayahead.core import flags
from dayahead.core.clock import days_between
from dayahead.core.market import ColumnSpec
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.ranking import lags_of
from dayahead.forecasting.runner import Job, Runner, run_together
from dayahead.forecasting.selection import select_lags
from dayahead.settings import Settings, load_settings

MEMBERS = ("ridge", "mlp", "boost")
CANDIDATE_SHARE = 0.15
FORECASTS = ["load_forecast", "wind_forecast", "solar_forecast"]


@dataclass(frozen=True)
class Case:
    data: Callable[[], Data]
    target: Any
    months: list[date]
    tested_from: date | None  # None for a series that no figure is reported on

    def __post_init__(self) -> None:
        assert self.tested_from is None or max(self.months) < self.tested_from


def table(name: str) -> pd.DataFrame:
    frame = pd.read_csv(data_path(name))
    return frame.assign(time=pd.to_datetime(frame["time"], utc=True))


def zone(name: str) -> Data:
    return from_frame(table(f"recent/{name}.csv"), "Europe/Brussels", "BE", FORECASTS)


def zone_at_the_gate(name: str, country: str) -> Data:
    """Return a zone's price with the load forecast and EXAA's, which in Germany is an outside forecast."""
    known = ["load_forecast", "exaa"]
    series, market = from_frame(with_exaa(name)[["time", "price", *known]], "Europe/Brussels", country, known)
    columns = {"exaa": ColumnSpec(forecast_of="price")} if name == "de-lu" else {}
    return series, market.model_copy(update={"columns": columns})


def spain_from_weather() -> Data:
    """Reanalysis, which is hindsight, in place of wind and solar output. It begins a year late."""
    frame = table("recent/es.csv")[["time", "price", "load_forecast"]]
    frame = frame.merge(table("weather/spain-reanalysis.csv"), how="left")
    return from_frame(frame, "Europe/Madrid", "ES", list(frame.columns[2:]))


def new_york() -> Data:
    """The newest weather issued 38 hours before each day's end, which is at the gate."""
    issues = table("weather/new-york-issues.csv")
    day = issues["time"].dt.tz_convert("America/New_York").dt.normalize()
    in_time = pd.to_datetime(issues.pop("issued"), utc=True) < day - pd.Timedelta(hours=13)
    weather = issues[in_time].drop_duplicates("time", keep="last")
    frame = table("recent/new-york.csv")[["time", "load"]].merge(weather, how="left")
    return from_frame(frame, "America/New_York", "US", list(weather.columns[1:]))


def new_south_wales() -> Data:
    """Hourly means, with weather forecasts that begin three years after the load."""
    series, _ = mirrored("nsw", date(2020, 1, 1), date(2025, 5, 31), "1h", target="load")
    weather = table("weather/sydney-forecast.csv")
    frame = (
        series[["time", "load"]].assign(time=series["time"].dt.tz_convert("UTC")).merge(weather, how="left")
    )
    return from_frame(frame, "Australia/Sydney", "AU-NSW", list(weather.columns[1:]))


def with_operator(name: str, clock: str, country: str) -> Data:
    """Load in hourly means, with the operator's forecast as an outside one. For `--models corrected`."""
    hourly = table(name).set_index("time")[["load", "load_forecast"]].resample("1h").mean()
    series, market = from_frame(hourly.reset_index(), clock, country, ["load_forecast"])
    return series, market.model_copy(update={"columns": {"load_forecast": ColumnSpec(forecast_of="load")}})


def months(year: int, *numbers: int) -> list[date]:
    return [date(year, number, 1) for number in numbers]


ZONE_MONTHS = {
    "de-lu": (4, 7, 11),
    "es": (5, 10, 12),
    "nl": (6, 9, 12),
    "se3": (5, 8, 11),
    "pl": (7, 10, 12),
    "it-north": (6, 9, 11),
}
OPERATORS = {  # file, clock and country; then the tuning months, and where a test with that forecast begins
    "new-york": (
        ("recent/new-york.csv", "America/New_York", "US"),
        months(2024, *range(3, 13)),
        date(2025, 1, 1),
    ),
    "pjm": (("recent/pjm.csv", "America/New_York", "US"), months(2022, *range(1, 13)), date(2023, 1, 1)),
    "nsw": (("recent/nsw.csv", "Australia/Sydney", "AU-NSW"), months(2025, 9, 10, 11, 12), date(2026, 1, 1)),
    "de-lu": (("recent/de-lu.csv", "Europe/Berlin", "DE"), months(2023, *range(1, 13)), date(2024, 1, 1)),
    "france": (("recent/fr-load.csv", "Europe/Paris", "FR"), months(2023, *range(1, 13)), date(2024, 1, 1)),
    "spain": (("studies/spain.csv", "Europe/Madrid", "ES"), months(2018, *range(1, 13)), None),
}
CASES = {
    **{
        f"{name}-operator": Case(partial(with_operator, *source), "load", tuned_on, tested_from)
        for name, (source, tuned_on, tested_from) in OPERATORS.items()
    },
    **{
        name: Case(partial(zone, name), "price", months(2023, *numbers), date(2024, 1, 1))
        for name, numbers in ZONE_MONTHS.items()
    },
    **{
        f"{name}-exaa": Case(
            partial(zone_at_the_gate, name, country), "price", months(2023, *range(4, 13)), date(2024, 1, 1)
        )
        for name, country in {"de-lu": "DE", "nl": "NL", "se3": "SE", "pl": "PL"}.items()
    },
    "es-weather": Case(spain_from_weather, "price", months(2023, 6, 10, 12), date(2024, 1, 1)),
    "epf-np": Case(partial(epf, "NP"), "price", months(2016, 4, 10), date(2016, 12, 27)),
    "epf-pjm": Case(partial(epf, "PJM"), "price", months(2016, 2, 7), date(2016, 12, 27)),
    "dk2": Case(partial(study, "dk2"), "price", months(2019, 3, 9), None),
    "new-york": Case(new_york, "load", months(2024, 7, 9, 10, 11, 12), date(2025, 1, 1)),
    "nsw": Case(new_south_wales, "load", months(2024, 6, 11) + months(2025, 2, 4), date(2025, 6, 1)),
    "new-england": Case(
        partial(study, "new-england", ["temperature"]), "load", months(2008, 4, 7, 12), date(2009, 1, 1)
    ),
    "spain-load": Case(partial(study, "spain"), "load", months(2017, 5, 11), date(2018, 1, 1)),
}


def replay_members(
    data: Data, target: Any, firsts: Sequence[date], names: Sequence[str], settings: Settings
) -> pd.DataFrame:
    """Under `gate`: a column for each model, and `actual`, over the months that begin on those days."""
    series, market = data
    spec = ForecastSpec(market=market, target=target, cutoff="gate", known_ahead=market.known_ahead)
    shared: dict[Any, Any] = {}
    runners, parts = [Runner(settings.model(name), series, spec, None, shared) for name in names], []
    for first in firsts:
        days = days_between(first, (first + timedelta(31)).replace(day=1) - timedelta(1))
        lags = lags_of(select_lags(series, spec, first, settings.selection), target)
        with threadpool_limits(1):
            blocks = run_together([Job(runner, lags, {}) for runner in runners], days)
        if failed := [block.left_out for block in blocks if block.left_out]:
            raise SystemExit(f"Left out: {next(iter(failed[0].items()))}")
        columns = [block.forecasts.set_index("time")["forecast"] for block in blocks]
        parts.append(pd.concat(columns, axis=1, keys=names))
    made = pd.concat(parts)
    return made.assign(actual=flags.actuals(series, target).tz_convert("UTC"))


def errors_of(made: pd.DataFrame) -> list[float]:
    """Each model's MAE, then that of their mean."""
    errors = made.drop(columns="actual").sub(made["actual"], axis=0)
    return [*errors.abs().mean(), errors.mean(axis=1).abs().mean()]


def candidate_rows(name: str, members: list[str], candidates: list[str]) -> Iterator[list[object]]:
    case, settings = CASES[name], load_settings()
    data = case.data()

    def timed(names: list[str]) -> tuple[pd.Series, float]:
        start = time.process_time()
        made = replay_members(data, case.target, case.months, names, settings)
        return made[names].mean(axis=1) - made["actual"], time.process_time() - start

    errors, seconds = timed(members)
    for candidate in candidates:
        own, own_seconds = timed([candidate])
        mixed = errors + CANDIDATE_SHARE * (own - errors)
        ratios = [values.abs().mean() / errors.abs().mean() for values in (own, mixed)]
        yield [name, candidate, *ratios, own_seconds / seconds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of: {', '.join(CASES)}")
    parser.add_argument("--models", default=",".join(MEMBERS))
    parser.add_argument("--config", action="append", help="a settings file to try; repeatable")
    parser.add_argument("--candidates", help="further models to try beside those")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"unknown case {', '.join(sorted(unknown))}")
    names = arguments.models.split(",")
    if arguments.candidates:
        header = [
            "Case",
            "Candidate",
            "MAE over the members'",
            f"At a weight of {CANDIDATE_SHARE}",
            "CPU over theirs",
        ]
        tried = (
            candidate_rows(name, names, arguments.candidates.split(",")) for name in arguments.cases or CASES
        )
        print_table(header, chain.from_iterable(tried), 3)
        return

    def row(name: str, config: str | None) -> list[object]:
        case, settings = CASES[name], load_settings(config)
        data, start = case.data(), time.process_time()
        made = replay_members(data, case.target, case.months, names, settings)
        return [name, config or "shipped", *errors_of(made), round(time.process_time() - start)]

    rows = (row(name, config) for name in arguments.cases or CASES for config in arguments.config or [None])
    print_table(["Case", "Settings", *names, "Their mean", "CPU s"], rows, 3)


if __name__ == "__main__":
    main()
