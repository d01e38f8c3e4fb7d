"""Real meters with real faults: what cleaning flags, and whether the ensemble survives the faults.

flags     counts the flags in each of the four portfolios, and the scaled months found among some put in.
ensemble  backtests every Sydney substation, hourly, in January and February 2023 under `gate`.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import dayahead
from common import data_path, from_frame, print_table
from dayahead.core import flags
from dayahead.errors import DayaheadWarning
from dayahead.evaluation.metrics import coverage, relative_mae

SYDNEY = "sydney-substations"
PORTFOLIOS = (SYDNEY, "cambridge-buildings", "southwest-feeders", "new-york-zones")
FACTORS, TRIALS = (0.001, 0.1, 0.5, 1.5, 2, 10), 20
DAY = 24


def hourly_loads(portfolio: str) -> dict[str, pd.Series]:
    table = pd.read_parquet(data_path(f"portfolios/{portfolio}/load.parquet"))
    meters = table.set_index("time").groupby("series", observed=True)["load"]
    return {str(name): load.astype(float).resample("1h").mean() for name, load in meters}


def flags_of(load: pd.Series) -> pd.Series:
    return from_frame(load.reset_index(), str(load.index.tz), None)[0]["load_flag"]


def share_found(loads: list[pd.Series], factor: float) -> float:
    """Return in how many trials nine tenths of a scaled month are flagged."""
    rng, found = np.random.default_rng(0), []
    while len(found) < TRIALS:
        load = loads[rng.integers(len(loads))]
        load = load.iloc[rng.integers(len(load)) :][: 130 * DAY].copy()
        if len(load) == 130 * DAY and (load.abs() > 0).all():
            month = slice(start := rng.integers(80 * DAY, 87 * DAY), start + 30 * DAY)
            load.iloc[month] *= factor
            found.append((flags_of(load).iloc[month] != flags.OBSERVED).mean() > 0.9)
    return float(np.mean(found))


def count_flags() -> None:
    kinds, counts, found = [*flags.FAULTS, flags.RETRACTED], [], []
    for portfolio in PORTFOLIOS:
        loads = list(hourly_loads(portfolio).values())
        marks = pd.concat(map(flags_of, loads)).value_counts()
        counts.append([portfolio, marks.sum(), *marks[kinds]])
        found.append([portfolio, *(share_found(loads, factor) for factor in FACTORS)])
    print_table(["Hours", "All", *kinds], counts)
    print_table(["Scaled months found", *(f"x{factor:g}" for factor in FACTORS)], found)


def backtest(load: pd.Series, first: str, last: str) -> pd.DataFrame:
    """Return the ensemble's scored intervals, with `ridge` beside it."""
    with warnings.catch_warnings(action="ignore", category=DayaheadWarning), threadpool_limits(1):
        table = dayahead.backtest(
            load.reset_index(), first, last, cutoff="gate", country="AU-NSW", weather="off"
        )
    models = dict(list(table.dropna(subset="actual").set_index("time").groupby("model", observed=True)))
    return models["ensemble"].assign(ridge=models["ridge"]["forecast"])


def compare_with_ridge(names: list[str], first: str, last: str) -> None:
    def row(name: str, own: pd.DataFrame) -> list[object]:
        ratio = relative_mae(own["actual"], own["forecast"], own["ridge"])
        return [name, len(own), ratio, coverage(own["actual"], own["q05"], own["q95"])]

    loads = {name: load for name, load in hourly_loads(SYDNEY).items() if name.startswith(tuple(names) or "")}
    results = {name: backtest(load, first, last) for name, load in loads.items()}
    rows = sorted((row(name, own) for name, own in results.items()), key=lambda own: own[2])
    rows.append(row("All", pd.concat(results.values())))
    print_table(["Substation", "Hours scored", "MAE over ridge's", "90% coverage"], rows, digits=3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["flags", "ensemble"])
    parser.add_argument("substations", nargs="*", help="the beginnings of their names; by default all")
    parser.add_argument("--days", nargs=2, default=["2023-01-01", "2023-02-28"], metavar=("FIRST", "LAST"))
    arguments = parser.parse_args()
    if arguments.part == "flags":
        count_flags()
    else:
        compare_with_ridge(arguments.substations, *arguments.days)


if __name__ == "__main__":
    main()
