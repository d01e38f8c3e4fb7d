"""The default price forecast under `gate` in today's European markets, each from its own file alone.

python benchmarks/prices.py [CASE ...] [--workers N] [--models A,B] [--keep DIR]

A case named ZONE-exaa knows the load forecast and Germany's EXAA price, and ZONE-load the load forecast
alone. One named ZONE has wind and solar forecasts that are published after the auction, so its figure is
optimistic. Those of es-esios precede it.
"""

import argparse
import time
import warnings
from dataclasses import dataclass
from datetime import date
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import dayahead
from common import case_arguments, data_path, print_table, with_exaa
from dayahead.core.names import QUANTILES
from dayahead.errors import DayaheadWarning

FORECASTS = ("load_forecast", "wind_forecast", "solar_forecast")


@dataclass(frozen=True)
class Case:
    first: date
    last: date
    known_ahead: tuple[str, ...] = FORECASTS
    zone: str | None = None  # whose file is read with only those columns; by default the case's whole file


YEAR = date(2024, 1, 1), date(2024, 12, 31)
ZONES = ("de-lu", "es", "nl", "se3", "pl", "it-north")
CASES = {
    **{f"{zone}-exaa": Case(*YEAR, ("load_forecast", "exaa"), zone) for zone in ZONES},
    **{f"{zone}-load": Case(*YEAR, ("load_forecast",), zone) for zone in ZONES},
    **dict.fromkeys(ZONES, Case(*YEAR)),
    "es-esios": Case(date(2026, 1, 1), date(2026, 7, 29)),
    "de-lu-15min": Case(date(2026, 1, 1), date(2026, 8, 23), ()),  # its other columns end with 2025
}


def backtest(name: str, arguments: argparse.Namespace) -> pd.DataFrame:
    case = CASES[name]
    options = {"target": "price", "cutoff": "gate", "timezone": "Europe/Brussels", "models": arguments.models}
    with TemporaryDirectory() as home, warnings.catch_warnings(action="ignore", category=DayaheadWarning):
        return dayahead.backtest(
            with_exaa(case.zone)[["time", "price", *case.known_ahead]]
            if case.zone
            else data_path(f"recent/{name}.csv"),
            case.first,
            case.last,
            home=home,
            workers=arguments.workers,
            known_ahead=list(case.known_ahead),
            compare=["exaa"] if name == "de-lu-exaa" else [],
            **options,
        )


def scores(result: pd.DataFrame) -> list[object]:
    result = result.dropna(subset="actual")
    errors = (result["forecast"] - result["actual"]).abs().groupby(result["model"]).mean()
    own, simple = result[result["model"] == "ensemble"], errors.filter(like="naive-")
    levels = np.array([int(name[1:]) / 100 for name in QUANTILES])
    above = own[["actual"]].to_numpy() - own[list(QUANTILES)].to_numpy()
    members = errors.drop(["ensemble", *simple.index])
    return [
        errors["ensemble"],
        f"{simple.min():.2f} ({simple.idxmin()})",
        f"{errors['ensemble'] / simple.min() - 1:+.0%}",
        ", ".join(f"{name} {error:.2f}" for name, error in members.items()),
        f"{np.maximum(levels * above, (levels - 1) * above).mean():.3f}",
        f"{own['actual'].between(own['q05'], own['q95']).mean():.1%}",
    ]


def main() -> None:
    arguments = case_arguments(__doc__, CASES)

    def row(name: str) -> list[object]:
        start = time.perf_counter()
        result = backtest(name, arguments)
        if arguments.keep:
            result.to_parquet(arguments.keep / f"{name}.parquet")
        return [name, *scores(result), round(time.perf_counter() - start)]

    header = [
        "Case",
        "MAE",
        "Best simple baseline",
        "Against it",
        "Members",
        "Pinball",
        "90% covers",
        "Seconds",
    ]
    print_table(header, map(row, arguments.cases or CASES))


if __name__ == "__main__":
    main()
