"""Cleans all of a source's columns into one table."""

import numpy as np
import pandas as pd

from dayahead.cleaning.faults import FILE_MEMORY_DAYS, MARKET_MEMORY_DAYS, blank_faults
from dayahead.cleaning.gaps import fill_gaps
from dayahead.cleaning.grid import FlaggedValues, Grid, Ints, UniqueReadings, distinct, on_grid
from dayahead.cleaning.resampling import spread
from dayahead.cleaning.sentinels import are_sentinels
from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES, day_of, day_start, wall_minutes
from dayahead.core.market import Market
from dayahead.core.names import MINUTES, TARGETS
from dayahead.errors import InputError
from dayahead.settings import CleaningSettings
from dayahead.sources.base import Readings
from dayahead.sources.registry import FILES

MAX_YEARS = 100


def clean(readings: Readings, market: Market, settings: CleaningSettings) -> tuple[pd.DataFrame, list[str]]:
    """Return a table of `time` in UTC, the value columns and a flag for each, with notes for the user."""
    names = sorted(readings.columns, key=lambda name: TARGETS.index(name) if name in TARGETS else 2)
    columns = {name: rows for name in names if len((rows := distinct(readings.columns[name])).starts)}
    if not columns:
        raise InputError(f"{market.title} holds no values. Check the source and the dates.")
    values, marks, notes = {}, {}, []
    for name in [name for name in map(flags.flag_column, columns) if name in columns]:
        del columns[name]
        notes.append(f"{name}: left out, as cleaning's flags go under that name. Rename it to keep it.")
    grid = _grid(list(columns.values()), market)
    days = wall_minutes(grid.times, market.clock) // DAY_MINUTES if columns.keys() - TARGETS else None
    for name, rows in columns.items():
        own_days = None if name in TARGETS else days
        judged = name == "load" and settings.load_faults
        column = _laid_out(rows, grid, own_days, sentinels=judged or name not in TARGETS)
        if np.isnan(column.values).all():
            notes.append(f"{name}: left out, as it holds only placeholders such as -999.")
            continue
        if judged:
            blank_faults(column, grid, FILE_MEMORY_DAYS if market.operator == FILES else MARKET_MEMORY_DAYS)
        fill_gaps(column, grid, market.civil_clock, settings, own_days)
        if market.operator == FILES:
            notes += _price_notes(rows) if name == "price" else _fault_notes(name, column)
        values[name] = column.values
        marks[flags.flag_column(name)] = pd.Categorical.from_codes(column.codes, flags.ALL)
        if rows.repeats:
            notes.append(f"{name}: {rows.repeats:,} repeated readings dropped, keeping the last of each.")
    return pd.DataFrame({"time": grid.times, **values, **marks}), notes


def _laid_out(rows: UniqueReadings, grid: Grid, days: Ints | None, *, sentinels: bool) -> FlaggedValues:
    """Put one column on the grid. `days` is given for an input, whose readings may be days apart."""
    placeholder = are_sentinels(rows.values) if sentinels else np.zeros(len(rows.values), dtype=bool)
    sparse = (rows.lengths > 60) & (days is not None)
    column = on_grid(rows.only(~placeholder & ~sparse), grid)
    if days is not None and (sparse & ~placeholder).any():
        spread(column, rows.only(sparse & ~placeholder), grid, days)
    cells = (rows.starts[placeholder] - grid.start) // grid.step
    column.mark(cells[np.isnan(column.values[cells])], flags.SENTINEL)
    return column


def _fault_notes(name: str, column: FlaggedValues) -> list[str]:
    counts = np.bincount(column.codes, minlength=len(flags.ALL))
    found = [
        f"{count:,} {flag}"
        for flag in (*flags.FAULTS, flags.RETRACTED)
        if (count := counts[flags.ALL.index(flag)])
    ]
    if not found:
        return []
    if name != "load":
        return [f"{name}: placeholders such as -999 were taken for gaps ({found[0]})."]
    return [
        f"load: readings were taken for faults ({', '.join(found)}). "
        "If they are real, set load_faults = false under [cleaning]."
    ]


def _price_notes(rows: UniqueReadings) -> list[str]:
    """Name a price such as -999, which is kept because some markets really clear there."""
    odd = rows.values[are_sentinels(rows.values)]
    if not len(odd):
        return []
    return [
        f"price: {odd[-1]:g} or the like is kept as real ({len(odd):,} in all). "
        "If it is a placeholder, empty it."
    ]


def _grid(columns: list[UniqueReadings], market: Market) -> Grid:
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
