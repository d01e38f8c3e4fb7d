"""The default forecast on six published cases under `midnight`, and on four markets under `gate`.

python benchmarks/accuracy.py [CASE ...] [--workers N] [--models A,B] [--keep DIR]
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import dayahead
from common import DATA, EPF_TEST, case_arguments, data_path, print_table
from dayahead.errors import DayaheadWarning
from dayahead.evaluation.metrics import coverage, mae, mape


@dataclass(frozen=True)
class Case:
    title: str
    source: str  # a market, or a file of the real data
    days: tuple[date, date]
    options: dict[str, Any] = field(default_factory=dict)
    published: float | None = None  # the best published figure, under `midnight`


def years(first: int, last: int | None = None) -> tuple[date, date]:
    return date(first, 1, 1), date(last or first, 12, 31)


def epf_case(name: str, published: float, *ahead: str) -> Case:
    options = {"target": "price", "timezone": "UTC", "known_ahead": list(ahead)}
    return Case(f"{name} price, 728 days", f"epf/{name}.csv", EPF_TEST[name], options, published)


ONTARIO = {"target": "load", "mirror": DATA / "ieso"}
WEATHER = {"with_files": DATA / "studies/toronto-temperature.csv", "known_ahead": "temperature"}
PORTUGAL = {"target": "load", "timezone": "Europe/Lisbon"}
MIDNIGHT = {
    "ontario": Case("Ontario load 2007-2018, no weather", "ieso", years(2007, 2018), ONTARIO, 2.50),
    "ontario-2012": Case(
        "Ontario load 2012, observed temperature", "ieso", years(2012), ONTARIO | WEATHER, 2.38
    ),
    "portugal": Case("Portugal load 2016", "studies/portugal.csv", years(2016), PORTUGAL, 1.69),
    "portugal-bare": Case(
        "The same with no country or time zone", "studies/portugal.csv", years(2016), {}, 1.69
    ),
    "epf-np": epf_case("NP", 1.683, "Grid load forecast", "Wind power forecast"),
    "epf-pjm": epf_case("PJM", 2.862, "System load forecast", "Zonal COMED load foecast"),
    "epf-de": epf_case("DE", 3.413, "Ampirion Load Forecast", "PV+Wind Forecast"),
}
GATE = {
    "ieso": Case("Ontario 2018", "ieso", years(2018), {"mirror": DATA / "ieso"}),
    "nsw": Case("New South Wales 2025", "nsw", years(2025), {"mirror": DATA / "aemo"}),
    "omie": Case("Spain 2024", "omie", years(2024), {"mirror": DATA / "omie", "target": "price"}),
    # The mirror begins on 1 January, and two weeks are the least history that is promised a forecast.
    "pjm": Case(
        "PJM 2025, from 16 January", "pjm", (date(2025, 1, 16), date(2025, 12, 31)), {"mirror": DATA / "pjm"}
    ),
}


def backtest(name: str, arguments: argparse.Namespace) -> tuple[pd.DataFrame, float]:
    """The result table, and the seconds it took."""
    case, cutoff = (GATE[name], "gate") if name in GATE else (MIDNIGHT[name], "midnight")
    source = data_path(case.source) if case.source.endswith(".csv") else case.source
    options = {"cutoff": cutoff, "workers": arguments.workers, "models": arguments.models, **case.options}
    start = time.perf_counter()
    with TemporaryDirectory() as home, warnings.catch_warnings(action="ignore", category=DayaheadWarning):
        result = dayahead.backtest(source, *case.days, home=home, **options)
    if arguments.keep:
        result.to_parquet(arguments.keep / f"{name}.parquet")
    return result, time.perf_counter() - start


def member_errors(result: pd.DataFrame, measure: Any) -> pd.Series:
    """Each model's error. One that missed days is scaled by the ensemble's error on the days it had."""
    wide = result.pivot(index="time", columns="model", values="forecast")
    actual = result.groupby("time")["actual"].first()
    whole = measure(actual, wide["ensemble"])
    return wide.apply(
        lambda own: measure(actual, own) * whole / measure(actual, wide["ensemble"].where(own.notna()))
    )


def coverages(result: pd.DataFrame) -> list[str]:
    own = result[result["model"] == "ensemble"]
    return [
        f"{coverage(own['actual'], own[low], own[high]):.1%}"
        for low, high in (("q05", "q95"), ("q25", "q75"))
    ]


def midnight_row(name: str, result: pd.DataFrame, seconds: float) -> list[object]:
    is_load = result["target"].iloc[0] == "load"
    errors = member_errors(result, mape if is_load else mae)
    ours, best = errors.pop("ensemble"), errors.idxmin()
    figures = [
        ours,
        MIDNIGHT[name].published,
        f"{errors[best]:.3f} ({best})",
        *coverages(result),
        round(seconds),
    ]
    return [MIDNIGHT[name].title, "MAPE" if is_load else "MAE", *figures]


def gate_rows(name: str, result: pd.DataFrame) -> Iterator[list[object]]:
    for target, own in result.groupby("target"):
        errors = member_errors(own, mae)
        ours, best = errors.pop("ensemble"), errors.idxmin()
        baselines = errors.filter(like="naive-")
        against = [
            f"{ours / baselines.min() - 1:+.1%} ({baselines.idxmin()})",
            f"{ours / errors[best] - 1:+.1%} ({best})",
        ]
        yield [GATE[name].title, target, ours, *against, *coverages(own)]


def main() -> None:
    groups = {"midnight": list(MIDNIGHT), "gate": list(GATE)}
    arguments = case_arguments(__doc__, [*groups, *MIDNIGHT, *GATE])
    names = [name for word in arguments.cases or groups for name in groups.get(word, [word])]
    covers = ["90% covers", "50% covers"]
    if chosen := [name for name in names if name in MIDNIGHT]:
        header = ["Case", "Measure", "Ensemble", "Published", "Best member", *covers, "Seconds"]
        print_table(header, (midnight_row(name, *backtest(name, arguments)) for name in chosen), 3)
    if chosen := [name for name in names if name in GATE]:
        header = ["Market", "Target", "MAE", "Against the best baseline", "Against the best member", *covers]
        print_table(header, (row for name in chosen for row in gate_rows(name, backtest(name, arguments)[0])))


if __name__ == "__main__":
    main()
