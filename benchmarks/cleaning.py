"""Cleaning NSW against a bare pandas.read_csv of the same files, and how the cost grows with the data."""

import tracemalloc
from collections.abc import Callable

import pandas as pd
import pyarrow as pa

import dayahead
from common import cpu_seconds, data_path, print_table


def peak_megabytes(work: Callable[[], object]) -> float:
    """Python's and NumPy's allocations, plus Arrow's."""
    pool = pa.proxy_memory_pool(usual := pa.default_memory_pool())
    pa.set_memory_pool(pool)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1] + pool.max_memory()
    tracemalloc.stop()
    pa.set_memory_pool(usual)
    POOLS.append(pool)
    return peak / 1e6


POOLS: list[pa.MemoryPool] = []  # a pool must outlive the buffers taken from it


def main() -> None:
    folder = data_path("aemo")
    files = sorted(folder.glob("*_NSW1.csv"))

    def cleaning(first: str, last: str) -> Callable[[], object]:
        return lambda: dayahead.read("nsw", first, last, mirror=folder)

    bare = cpu_seconds(lambda: [pd.read_csv(path) for path in files])
    ours = cpu_seconds(cleaning("2008-01-01", "2026-07-19"))
    print_table(
        ["NSW since 2008", "read_csv, s", "clean, s", "Ratio"],
        [[f"{len(files)} files", bare, ours, ours / bare]],
    )
    small, large = cleaning("2011-01-01", "2011-12-31"), cleaning("2011-01-01", "2020-12-31")
    rows = [
        [name, (one := measure(small)), (ten := measure(large)), ten / one]
        for name, measure in (("CPU s", cpu_seconds), ("Peak MB", peak_megabytes))
    ]
    print_table(["", "One year", "Ten years", "Ratio"], rows)


if __name__ == "__main__":
    main()
