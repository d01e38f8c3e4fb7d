"""Whether the intervals fit the day: by forecast level, on holidays and by lead; and the mean and the paths.

python benchmarks/intervals.py [levels] [holidays] [leads] [paths] [--models A,B] [--keep DIR]

With --keep, a result table that is in DIR is read rather than computed. The zones' tables from `prices.py`
and `ieso.parquet` from `accuracy.py` serve; the others are this script's own.
"""

import argparse
import warnings
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import dayahead
from common import DATA, data_path, print_table
from dayahead.core.calendar import holidays_in
from dayahead.core.names import QUANTILES
from dayahead.errors import DayaheadWarning
from dayahead.evaluation.metrics import coverage, mae, mape, pinball
from dayahead.options import options_from
from dayahead.pipeline import stages
from dayahead.pipeline.drivers.in_memory import DataInMemory
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.request import requests_for
from dayahead.settings import load_settings


@dataclass(frozen=True)
class Case:
    name: str
    file: str  # of the real data, or a market
    year: int
    options: dict[str, Any]

    @property
    def source(self) -> str:
        return str(data_path(self.file)) if self.file.endswith(".csv") else self.file


def load(name: str, year: int, zone: str, country: str, **more: Any) -> Case:
    return Case(
        name, f"studies/{name}.csv", year, {"targets": "load", "timezone": zone, "country": country, **more}
    )


PRICE = {"targets": "price", "timezone": "Europe/Brussels"}
AHEAD = {"known_ahead": ["load_forecast", "wind_forecast", "solar_forecast"]}
ZONES = [
    Case(zone, f"recent/{zone}.csv", 2024, PRICE | AHEAD)
    for zone in ("de-lu", "es", "nl", "se3", "pl", "it-north")
]
LOADS = [
    load("portugal", 2016, "Europe/Lisbon", "PT"),
    load("spain", 2018, "Europe/Madrid", "ES"),
    load("dk2", 2019, "Europe/Copenhagen", "DK"),
    load("new-england", 2009, "America/New_York", "US", known_ahead="temperature"),
    Case("ieso", "ieso", 2018, {"targets": "load", "mirror": str(DATA / "ieso"), "country": "CA-ON"}),
]
WEEKS = [LOADS[0], LOADS[-1], Case("es", "recent/es.csv", 2024, PRICE)]
NSW = Case("nsw", "nsw", 2025, {"targets": "price", "mirror": str(DATA / "aemo")})


def backtest(case: Case, year: int, models: str, keep: Path | None, name: str) -> pd.DataFrame:
    if keep and (keep / f"{name}.parquet").exists():
        return pd.read_parquet(keep / f"{name}.parquet")
    options = {"cutoff": "gate", "models": models, **case.options}
    with TemporaryDirectory() as home, warnings.catch_warnings(action="ignore", category=DayaheadWarning):
        result = dayahead.backtest(case.source, date(year, 1, 1), date(year, 12, 31), home=home, **options)
    if keep:
        keep.mkdir(parents=True, exist_ok=True)
        result.to_parquet(keep / f"{name}.parquet")
    return result


def prepared(case: Case, year: int) -> tuple[Plan, pd.DataFrame]:
    options, days = options_from({"cutoff": "gate", **case.options}), (date(year, 1, 1), date(year, 12, 31))
    (request,) = requests_for("backfill", case.source, *days, options, load_settings())
    with TemporaryDirectory() as raw:
        plan, cleaned = stages.prepare(request, DataInMemory(Path(raw)))
    return plan, cleaned.series


def ensemble(case: Case, models: str, keep: Path, suffix: str = "") -> pd.DataFrame:
    result = backtest(case, case.year, models, keep, case.name + suffix)
    return result[(result["model"] == "ensemble") & (result["target"] == case.options["targets"])].dropna(
        subset="actual"
    )


def held(rows: pd.DataFrame) -> str:
    return f"{coverage(rows['actual'], rows['q05'], rows['q95']):.1%}"


def delivery_days(rows: pd.DataFrame, column: str = "time") -> pd.Series:
    return rows[column].dt.tz_localize(None).dt.floor("D")


def levels(models: str, keep: Path) -> None:
    table = []
    for case in ZONES:
        rows = ensemble(case, models, keep)
        loss = np.mean([pinball(rows["actual"], rows[name], level) for name, level in QUANTILES.items()])
        fifths = rows.groupby(pd.qcut(rows["forecast"].rank(method="first"), 5))
        table.append([case.name, float(loss), held(rows), *(held(fifth) for _, fifth in fifths)])
    print_table(
        ["Price, 2024", "Pinball", "90% covers", "Lowest fifth", "2nd", "3rd", "4th", "Highest"], table, 3
    )


def holidays(models: str, keep: Path) -> None:
    parts = {}
    for case in LOADS:
        # A study's plain name is that of its table under `midnight`.
        rows = ensemble(case, models, keep, "" if case.name == "ieso" else "-gate")
        holiday = np.isin(delivery_days(rows), holidays_in(case.options["country"], case.year))
        parts[f"{case.name} {case.year}"] = rows[["actual", "q05", "q95"]].assign(holiday=holiday)
    parts["Pooled"] = pd.concat(parts.values())
    table = [
        [name, held(rows[rows["holiday"]]), held(rows[~rows["holiday"]])] for name, rows in parts.items()
    ]
    print_table(["Load", "90% covers on holidays", "On other days"], table)


def leads(models: str, keep: Path) -> None:
    table = []
    for case in WEEKS:
        rows = ensemble(replace(case, options=case.options | {"days": 7}), models, keep, "-week")
        by_lead = [own for _, own in rows.groupby(delivery_days(rows) - delivery_days(rows, "cutoff"))]
        measure = mape if case.options["targets"] == "load" else mae
        title = f"{case.name} {case.options['targets']} {case.year}"
        table.append(
            [title, measure.__name__.upper(), *(measure(x["actual"], x["forecast"]) for x in by_lead)]
        )
        table.append(["", "90% covers", *map(held, by_lead)])
    print_table(["One forecast a week", "Day", *map(str, range(1, 8))], table)


def paths(models: str, keep: Path) -> None:
    file = keep / "nsw-paths-scenarios.parquet"
    rows = ensemble(replace(NSW, options=NSW.options | {"scenarios": file}), models, keep, "-paths")
    wide = pd.read_parquet(file).pivot(index="time", columns="scenario", values="value").loc[rows["time"]]
    table = [[f"Average of `{name}`", rows[name].mean()] for name in ("actual", "mean", "forecast")]
    for name, how in {"mean": "mean", "peak": "max"}.items():
        by_day = wide.groupby(delivery_days(rows).to_numpy()).agg(how)
        actual = rows["actual"].groupby(delivery_days(rows)).agg(how)
        share = coverage(actual, *np.quantile(by_day, [0.05, 0.95], axis=1))
        table.append([f"The paths' 90% interval covers the day's {name}", f"{share:.1%}"])
    print_table(["New South Wales price, 2025", ""], table)


def main() -> None:
    tables = {table.__name__: table for table in (levels, holidays, leads, paths)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of: {', '.join(tables)}")
    parser.add_argument("--models", default="default")
    parser.add_argument("--keep", type=Path, help="a folder of result tables, to reuse and add to")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - tables.keys():
        parser.error(f"unknown table {', '.join(sorted(unknown))}")
    with TemporaryDirectory() as scratch:
        for name in arguments.tables or tables:
            tables[name](arguments.models, arguments.keep or Path(scratch))


if __name__ == "__main__":
    main()
