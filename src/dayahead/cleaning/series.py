"""Cleans all of a source's columns into one table."""

import numpy as np
import pandas as pd

from dayahead.cleaning.faults import blank_faults
from dayahead.cleaning.gaps import fill_gaps
from dayahead.cleaning.grid import Distinct, Grid, distinct, on_grid
from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES, day_of, day_start
from dayahead.core.market import Market
from dayahead.core.names import MINUTES, TARGETS
from dayahead.errors import InputError
from dayahead.settings import CleaningSettings
from dayahead.sources.base import Readings

MAX_YEARS = 100


def clean(readings: Readings, market: Market, settings: CleaningSettings) -> tuple[pd.DataFrame, list[str]]:
    """`time` in UTC at the market's resolution, the value columns, then a flag for each; and notes."""
    names = sorted(readings.columns, key=lambda name: TARGETS.index(name) if name in TARGETS else 2)
    columns = {name: rows for name in names if len((rows := distinct(readings.columns[name])).starts)}
    if not columns:
        raise InputError(f"{market.title} holds no values. Check the source and the dates.")
    values, marks, notes = {}, {}, []
    for name in [name for name in map(flags.flag_column, columns) if name in columns]:
        del columns[name]
        notes.append(f"{name}: left out, as cleaning's flags go under that name. Rename it to keep it.")
    grid = _grid(list(columns.values()), market)
    for name, rows in columns.items():
        column = on_grid(rows, grid)
        if name == "load" and settings.load_faults:
            blank_faults(column, grid)
        fill_gaps(column, grid, market.civil_clock, settings)
        values[name] = column.values
        marks[flags.flag_column(name)] = pd.Categorical.from_codes(column.codes, flags.ALL)
        if rows.repeats:
            notes.append(f"{name}: {rows.repeats:,} repeated readings dropped, keeping the last of each.")
    return pd.DataFrame({"time": grid.times, **values, **marks}), notes


def _grid(columns: list[Distinct], market: Market) -> Grid:
    step = MINUTES[market.resolution]
    first = min(int(rows.starts[0]) for rows in columns)
    end = max(int(rows.starts[-1] + rows.lengths[-1]) for rows in columns)
    begins, ends = (pd.Timestamp(np.datetime64(minute, "m"), tz="UTC") for minute in (first, end))
    if end - first > MAX_YEARS * 366 * DAY_MINUTES:
        raise InputError(
            f"{market.title} spans {begins.year} to {ends.year}, over the limit of {MAX_YEARS} years. "
            "Look for a mistyped date."
        )
    midnight = int(day_start(day_of(begins, market.clock), market.clock).timestamp()) // 60
    start = first - (first - midnight) % step
    return Grid(start, step, -(-(end - start) // step))
