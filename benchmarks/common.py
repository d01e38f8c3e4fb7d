"""What the benchmarks share: real data, replays of one model, timing and tables."""

import argparse
import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from dayahead.cleaning.series import clean
from dayahead.core import flags
from dayahead.core.clock import days_between
from dayahead.core.market import Market
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.runner import NO_LAGS, Runner
from dayahead.pipeline.plan import months
from dayahead.settings import load_settings
from dayahead.sources.base import Readings, reading_rows

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("DAYAHEAD_REAL_DATA", ROOT.parent / "shared" / "data"))
sys.path.append(str(ROOT / "tests"))  # for the kernels' plain NumPy versions

STUDIES = {
    "alberta": ("America/Edmonton", "CA-AB"),
    "dk2": ("Europe/Copenhagen", "DK"),
    "new-england-2002": ("America/New_York", "US"),
    "new-england": ("America/New_York", "US"),
    "new-york-2004": ("America/New_York", "US"),
    "new-york-2017": ("America/New_York", "US"),
    "pjm": ("America/New_York", "US"),
    "portugal": ("Europe/Lisbon", "PT"),
    "spain": ("Europe/Madrid", "ES"),
    "spain-load-2023": ("Europe/Madrid", "ES"),
}
EPF_TEST = {
    "NP": (date(2016, 12, 27), date(2018, 12, 24)),
    "PJM": (date(2016, 12, 27), date(2018, 12, 24)),
    "DE": (date(2016, 1, 4), date(2017, 12, 31)),
}
Data = tuple[pd.DataFrame, Market]  # a cleaned series and its market


def data_path(name: str) -> Path:
    if not (DATA / name).exists():
        raise SystemExit(f"{DATA / name} is missing. Set DAYAHEAD_REAL_DATA to the folder of real data.")
    return DATA / name


def study(name: str, known_ahead: Sequence[str] = ()) -> Data:
    frame = pd.read_csv(data_path(f"studies/{name}.csv"))
    return from_frame(frame.assign(time=pd.to_datetime(frame["time"], utc=True)), *STUDIES[name], known_ahead)


def with_exaa(zone: str) -> pd.DataFrame:
    """Return a zone's hourly table, with the price of EXAA's auction for Germany as the column `exaa`."""
    own, early = (pd.read_csv(data_path(f"recent/{name}.csv")) for name in (zone, "early-auctions"))
    own, early = (frame.assign(time=pd.to_datetime(frame["time"], utc=True)) for frame in (own, early))
    return own.merge(early[["time", "exaa_de_lu"]].rename(columns={"exaa_de_lu": "exaa"}), how="left")


def epf(name: str) -> Data:
    """A market of the open price benchmark, with no holiday calendar."""
    frame = pd.read_csv(data_path(f"epf/{name}.csv"), header=0, names=["time", "price", "first", "second"])
    return from_frame(
        frame.assign(time=pd.to_datetime(frame["time"], utc=True)), "UTC", None, ("first", "second")
    )


def from_frame(frame: pd.DataFrame, zone: str, country: str | None, known_ahead: Sequence[str] = ()) -> Data:
    """Hourly values; under `gate`, load is known through yesterday and prices through today."""
    own = {"title": "Study", "clock": zone, "civil_clock": zone, "issue_clock": zone, "country": country}
    market = load_settings().markets["demo"].model_copy(update={**own, "known_ahead": tuple(known_ahead)})
    columns = {name: reading_rows(frame["time"], 60, frame[name]) for name in frame if name != "time"}
    return clean(Readings(columns), market, load_settings().cleaning)[0], market


def mirrored(name: str, first: date, last: date, resolution: str | None = None, **options: Any) -> Data:
    """A market from its folder of operator files, as it stands on `last`."""
    import dayahead

    market = load_settings().markets[name].on(last)
    market = market.model_copy(update={"resolution": resolution or market.resolution})
    mirror = data_path(market.operator)
    series = dayahead.read(name, first, last, mirror=mirror, resolution=market.resolution, **options)
    return series, market


def replay(
    data: Data,
    model: str,
    target: Any,
    days: tuple[date, date] | list[date],
    *,
    cutoff: Any = "midnight",
    horizon: int = 1,
    config: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """One model's `day`, `time`, `forecast` and `actual`, over a (first, last) range or a list of days."""
    series, market = data
    settings = load_settings(config)
    spec = ForecastSpec(
        market=market, target=target, cutoff=cutoff, horizon=horizon, known_ahead=market.known_ahead
    )
    runner = Runner(settings.model(model), series, spec)
    tables = []
    with threadpool_limits(1):
        for month in months(days_between(*days, horizon) if isinstance(days, tuple) else days):
            lags = NO_LAGS
            if runner.model.uses_selection:
                from dayahead.forecasting.ranking import lags_of
                from dayahead.forecasting.selection import select_lags

                lags = lags_of(select_lags(series, spec, month[0], settings.selection), target)
            block = runner.run(month, lags)
            if block.left_out:
                raise SystemExit(f"{model} left out {next(iter(block.left_out.items()))}")
            tables.append(block.forecasts.drop(columns="key"))
    result = pd.concat(tables, ignore_index=True)
    actual = flags.actuals(series, target).tz_convert("UTC").reindex(result["time"])
    return result.assign(actual=actual.to_numpy())


def cpu_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time of several calls, on one BLAS thread."""
    times = []
    with threadpool_limits(1):
        for _ in range(repeats):
            start = time.process_time()
            work()
            times.append(time.process_time() - start)
    return min(times)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 2) -> None:
    print("| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        cells = (f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    print()


def case_arguments(description: str | None, cases: Iterable[str]) -> argparse.Namespace:
    """The command line of a benchmark that replays named cases."""
    names = list(cases)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("cases", nargs="*", help=f"any of: {', '.join(names)}")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--models", default="default")
    parser.add_argument("--keep", type=Path, help="a folder for the result tables")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(names):
        parser.error(f"unknown case {', '.join(sorted(unknown))}")
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    return arguments
