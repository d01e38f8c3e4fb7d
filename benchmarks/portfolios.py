"""Portfolios under `gate`: accuracy on four real ones, and time and memory on larger ones made from them.

python3 -m venv peers && peers/bin/pip install mlforecast lightgbm holidays pyarrow
python benchmarks/portfolios.py accuracy [SET ...] --peer peers/bin/python
python benchmarks/portfolios.py scale --peer peers/bin/python

In full, each takes about an hour of one core. --series, --days, --looped and --sizes make samples.
"""

import argparse
import json
import os
import subprocess
import time
import warnings
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import numpy as np
import pandas as pd

import dayahead
from commands import scratch_server, timed
from common import print_table
from dayahead.errors import DayaheadWarning
from dayahead.pipeline.drivers.workers import ONE_THREAD
from dayahead.pipeline.portfolio.distributions import EXPECTED
from dayahead.pipeline.portfolio.plan import PortfolioPlan
from dayahead.pipeline.portfolio.reconcile import reconcile
from dayahead.storage.keys import digest
from portfolio_sets import SETS, RealSet, long_table, made_up

# A first morning early in a month is the dearest, since its window reaches into two more.
MORNINGS = (date(2021, 9, 8), date(2021, 9, 9))
MADE_UP = RealSet("Europe/London", "GB-ENG", ("temperature",), MORNINGS[0], MORNINGS[0])


def ensemble(results: pd.DataFrame, column: str = "forecast") -> pd.DataFrame:
    """Return a column of the ensemble's rows, with a row for each time and a column for each series."""
    rows = results[results["model"] == "ensemble"]
    return rows.pivot(index="time", columns="series", values=column).tz_convert("UTC")


def pooled(rows: pd.DataFrame, own: RealSet, given: argparse.Namespace) -> tuple[pd.DataFrame, dict]:
    """Return mlforecast's forecasts, laid out like `ensemble`, and its CPU seconds."""
    with TemporaryDirectory() as folder:
        rows.to_parquet(f"{folder}/in.parquet")
        # -P keeps this folder's modules from hiding the peer's own.
        command = [given.peer, "-P", Path(__file__).with_name("portfolio_peer.py")]
        command += [
            f"{folder}/in.parquet",
            f"{folder}/out.parquet",
            own.zone,
            own.country,
            own.first,
            own.last,
        ]
        command += [given.peer_refit_months, given.peer_rows]
        done = subprocess.run(list(map(str, command)), env=os.environ | ONE_THREAD, capture_output=True)
        if done.returncode:
            raise SystemExit(f"mlforecast failed:\n{done.stderr.decode()[-2000:]}")
        forecasts = pd.read_parquet(f"{folder}/out.parquet")
    wide = forecasts.pivot(index="time", columns="series", values="forecast")
    return wide.set_axis(wide.index.as_unit("us")), json.loads(done.stdout.splitlines()[-1])


def alone(rows: pd.DataFrame, own: RealSet, home: str | None) -> pd.Series:
    """Return the default forecast of one series. A `home` keeps it for the next run."""
    key = digest(own, pd.util.hash_pandas_object(rows, index=False).to_numpy().tobytes())
    if home and (path := Path(home, f"alone-{key}.parquet")).exists():
        return pd.read_parquet(path)[""]
    table = ensemble(dayahead.backtest(rows, own.first, own.last, **own.options))
    if home:
        table.attrs = {}
        table.to_parquet(path)
    return table[""]


def scaled_errors(actual: pd.DataFrame, ours: pd.DataFrame, theirs: pd.DataFrame) -> tuple[float, float]:
    """Return the mean over series of each one's MAE over its mean size, on the intervals that both have."""
    errors = [(forecast[theirs.columns] - actual[theirs.columns]).abs() for forecast in (ours, theirs)]
    both = errors[0].notna() & errors[1].notna()
    first, second = ((own[both].mean() / actual[both].abs().mean()).mean() for own in errors)
    return 100 * first, 100 * second


def accuracy(name: str, given: argparse.Namespace) -> tuple[list, list]:
    """Return a set's row on its series, and its row on the total."""
    own, rows, rng = SETS[name], long_table(name), np.random.default_rng(0)
    if given.days:
        own = own._replace(first=own.last - timedelta(given.days - 1))
    begin = pd.Timestamp(own.first, tz=own.zone)
    in_year = rows["time"].between(begin, pd.Timestamp(own.last, tz=own.zone)) & rows["load"].notna()
    names = rng.permutation(sorted(rows["series"][in_year].unique()))
    if given.series:
        rows, names = rows[rows["series"].isin(names[: given.series])], names[: given.series]
    results, summed_means = replay(rows, own, given.home)
    ours, actual = ensemble(results), ensemble(results, "actual")

    by_series = {series: part.drop(columns="series") for series, part in rows.groupby("series")}
    looped = pd.DataFrame(
        {series: alone(by_series[series], own, given.home) for series in names[: given.looped]}
    )
    against_default = scaled_errors(actual, ours, looped)
    against_peer = (
        scaled_errors(actual, ours, pooled(rows, own, given)[0][names]) if given.peer else (np.nan,) * 2
    )
    low, high = (ensemble(results, column) for column in ("q05", "q95"))
    covered = 100 * ((low <= actual) & (actual <= high))[actual.notna() & low.notna()].astype(float).mean()
    series_row = [name, len(names), *against_peer, looped.shape[1], *against_default, covered[names].mean()]

    # The plain rivals for the total. A user would fill gaps from the week before to make the sum.
    load = rows.pivot(index="time", columns="series", values="load").asfreq("h")
    filled = load.groupby([load.index.day_of_week, load.index.hour]).ffill().where(load.bfill().notna())
    weather = rows.groupby("time")[list(own.weather)].mean()
    direct = alone(weather.assign(load=filled.sum(axis=1, min_count=1)).reset_index(), own, given.home)
    rivals = {"ours": ours["total"], "summed means": summed_means, "direct": direct}
    errors = pd.DataFrame(rivals).sub(actual["total"], axis=0).abs().dropna()
    percent = 100 * errors.mean() / actual["total"][errors.index].abs().mean()
    ratio = percent["ours"] / percent.drop("ours").min()
    return series_row, [name, f"{len(errors) / len(ours):.0%}", *percent, ratio, covered["total"]]


def replay(rows: pd.DataFrame, own: RealSet, home: str | None) -> tuple[pd.DataFrame, pd.Series]:
    """Return a portfolio's backtest, and the sum of its series' means as they were before reconciliation."""
    sums = []

    def noting(series: list, totals: list, plan: PortfolioPlan) -> None:
        means = [one.figures.values[:, EXPECTED] * one.member[plan.asked_rows] for one in series]
        sums.append(pd.Series(np.nansum(means, axis=0), plan.recent.times[plan.asked_rows]))
        reconcile(series, totals, plan)

    with mock.patch("dayahead.pipeline.portfolio.run.reconcile", noting):
        return dayahead.backtest(rows, own.first, own.last, each="series", home=home, **own.options), sums[0]


def scale(given: argparse.Namespace) -> None:
    """Time whole commands, with one worker and a running server, against a loop over the Python API."""
    rows, peer_rows = [], []
    with scratch_server() as (folder, _):
        for size in given.sizes:
            table, file = made_up(size, MORNINGS[-1]), folder / f"{size}.parquet"
            table.to_parquet(file)
            words = ["forecast", file, "--each", "series", "--cutoff", "gate", "--timezone", MADE_UP.zone]
            words += ["--country", MADE_UP.country, "--known-ahead", "temperature", "--workers", 1]
            words += ["--models", given.models, "--bid", folder / "bid.csv"]
            home = Path(given.home or folder) / str(size)
            # Half of the loop goes before and half after, so that both meet the same machine.
            sample = [
                table[table["series"] == name] for name in table["series"].cat.categories[: given.looped]
            ]
            for own in sample[:1]:
                looped_seconds(own[-2000:])  # which imports the libraries
            seconds = list(map(looped_seconds, sample[::2]))
            first, second = (timed(*words, "--day", day, home=home) for day in MORNINGS)
            seconds += map(looped_seconds, sample[1::2])
            loop, state = (
                size * pd.Series(seconds).mean(),
                sum(path.stat().st_size for path in home.rglob("*.npz")),
            )
            costs = [
                first.cpu_seconds,
                first.cpu_seconds / loop,
                second.cpu_seconds,
                second.cpu_seconds / loop,
            ]
            rows.append([size, loop, *costs, max(first.megabytes, second.megabytes), state / 1e6])
            if given.peer:
                spent = pooled(table, MADE_UP, given)[1]
                peer_rows.append([size, spent["seconds"], spent["seconds"] - spent["fitting"]])
    header = ["Series", "Loop, CPU s", "First morning", "of the loop", "Next morning", "of the loop"]
    print_table([*header, "Peak MB", "State, MB"], rows, 3)
    print_table(["Series", "mlforecast, CPU s", "Without fitting"], peer_rows)


def looped_seconds(rows: pd.DataFrame) -> float:
    start = time.process_time()
    dayahead.forecast(rows.drop(columns="series"), MORNINGS[0], **MADE_UP.options)
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=["accuracy", "scale"])
    parser.add_argument("sets", nargs="*", help=f"any of: {', '.join(SETS)}")
    parser.add_argument("--series", type=int, help="forecast only this many of each set, drawn at random")
    parser.add_argument("--days", type=int, help="test only the last days of the year")
    parser.add_argument("--looped", type=int, default=8, help="series that are also forecast one by one")
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 1000], help="of the large portfolios")
    parser.add_argument("--models", default="default", help="of the large portfolios")
    parser.add_argument("--peer", help="the interpreter that has mlforecast")
    parser.add_argument("--peer-refit-months", type=int, default=1)
    parser.add_argument("--peer-rows", type=int, default=2_000_000, help="the most that it is fitted on")
    parser.add_argument(
        "--home", help="a folder that keeps the runs' work; empty it after a change to the models"
    )
    given = parser.parse_args()
    if unknown := set(given.sets) - set(SETS):
        parser.error(f"unknown set {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", DayaheadWarning)
    if given.part == "scale":
        scale(given)
        return
    series, totals = zip(*(accuracy(name, given) for name in given.sets or SETS), strict=True)
    print("Errors are MAE in percent of mean load. For series they are means over the series.\n")
    header = [
        "Set",
        "Series",
        "Ours",
        "mlforecast",
        "Looped",
        "Ours on those",
        "Default on those",
        "Coverage",
    ]
    print_table(header, series)
    print_table(
        ["Total of", "Scored", "Ours", "Summed means", "Direct", "Over the better", "Coverage"], totals, 3
    )


if __name__ == "__main__":
    main()
