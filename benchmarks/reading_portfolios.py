"""Time and memory to read 1,000 made-up hourly meters of two years, against pandas on the same file."""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv

from common import print_table
from dayahead.sources.base import ReadOptions
from dayahead.sources.files import read_portfolio

ZONE = "Europe/Berlin"
HOURS = pd.date_range("2023-01-01", periods=2 * 8760, freq="h", tz=ZONE)
FILES = {"long.parquet": {"each": "meter"}, "long.csv": {"each": "meter"}, "wide.csv": {"each_column": True}}


def write(path: Path, count: int) -> None:
    """Write the meters with a temperature. In CSV, the times have no offsets."""
    random = np.random.default_rng(0)
    loads = {
        f"meter-{number:04}": random.gamma(4, 1 + number % 50, len(HOURS)).round(3) for number in range(count)
    }
    times = pa.array(HOURS if path.suffix == ".parquet" else HOURS.strftime("%Y-%m-%d %H:%M"))
    common = {"time": times, "temperature": random.normal(10, 5, len(HOURS)).round(1)}
    if path.stem == "wide":
        table = pa.table(common | loads)
    else:
        table = pa.concat_tables(
            pa.table(common | {"meter": pa.repeat(name, len(HOURS)), "kWh": load})
            for name, load in loads.items()
        )
    (pq.write_table if path.suffix == ".parquet" else csv.write_csv)(table, path)


def measure(path: Path, count: int, ours: bool) -> tuple[float, float]:
    """Return the CPU seconds of one reading, and the process's peak memory in MB."""
    start = time.process_time()
    if ours:
        found = read_portfolio([path], ReadOptions.model_validate({"timezone": ZONE, **FILES[path.name]}))
        assert [len(readings.columns["load"]) for readings in found.series.values()] == [len(HOURS)] * count
    else:
        (pd.read_parquet if path.suffix == ".parquet" else pd.read_csv)(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, default=1000)
    count, rows = parser.parse_args().meters, []
    # Each job has a new process, so that its peak is its own.
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        for path in (Path(folder, name) for name in FILES):
            pool.submit(write, path, count).result()
            ours, bare = (pool.submit(measure, path, count, own).result() for own in (True, False))
            rows.append([path.name, path.stat().st_size / 1e6, *ours, *bare])
    print_table(["File", "MB", "CPU s", "Peak MB", "pandas, CPU s", "pandas, peak MB"], rows)


if __name__ == "__main__":
    main()
