"""Puts readings on a regular grid: sorted, without repeats, at one resolution."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core import flags
from dayahead.view import Floats

Ints = NDArray[np.int64]


@dataclass(frozen=True)
class Grid:
    start: int  # minutes since 1970
    step: int
    size: int

    @property
    def minutes(self) -> Ints:
        return self.start + self.step * np.arange(self.size)

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex((self.minutes * 60_000_000).view("datetime64[us]"), tz="UTC")


@dataclass
class FlaggedValues:
    values: Floats
    codes: NDArray[np.int8]  # positions in flags.ALL

    def mark(self, where: slice | NDArray, flag: str) -> None:
        self.codes[where] = flags.ALL.index(flag)


class UniqueReadings(NamedTuple):
    """One reading per instant, in order."""

    starts: Ints
    lengths: Ints
    values: Floats
    revised: NDArray[np.bool_]
    repeats: int

    def only(self, kept: NDArray[np.bool_]) -> "UniqueReadings":
        if kept.all():
            return self
        starts, lengths, values, revised, repeats = self
        return UniqueReadings(starts[kept], lengths[kept], values[kept], revised[kept], repeats)


def distinct(rows: pd.DataFrame) -> UniqueReadings:
    """Sort the readings and drop blanks. Of several readings for one instant, keep the last."""
    values = rows["value"].to_numpy(np.float64)
    stamps = pd.DatetimeIndex(rows["time"]).as_unit("us").asi8
    order = np.flatnonzero(np.isfinite(values))
    order = order[np.argsort(stamps[order], kind="stable")]
    starts, values = stamps[order] // 60_000_000, values[order]
    lengths = rows["minutes"].to_numpy(np.int64)[order]
    repeated = starts[1:] == starts[:-1]
    if not repeated.any():
        return UniqueReadings(starts, lengths, values, np.zeros(len(starts), bool), 0)
    keep = np.append(~repeated, True)
    revised = np.isin(starts[keep], starts[1:][repeated & (values[1:] != values[:-1])])
    return UniqueReadings(starts[keep], lengths[keep], values[keep], revised, int(repeated.sum()))


def on_grid(readings: UniqueReadings, grid: Grid) -> FlaggedValues:
    """Return the time-weighted mean in each interval. A reading longer than the step is repeated."""
    starts, lengths, values, revised = readings.starts, readings.lengths, readings.values, readings.revised
    coarse = lengths > grid.step
    cells = (starts - grid.start) // grid.step
    weights = lengths
    spans = (starts + lengths - 1 - grid.start) // grid.step - cells + 1
    if (spans > 1).any():
        source = np.repeat(np.arange(len(starts)), spans)
        cells = cells[source] + np.arange(len(source)) - np.repeat(np.cumsum(spans) - spans, spans)
        edge = grid.start + cells * grid.step
        weights = np.minimum((starts + lengths)[source], edge + grid.step) - np.maximum(starts[source], edge)
        values, revised, coarse = values[source], revised[source], coarse[source]
    covered = np.bincount(cells, weights, grid.size)
    # Dividing the weights first leaves a lone reading exactly as it was.
    means = np.bincount(cells, values * (weights / covered[cells]), grid.size).astype(np.float64)
    column = FlaggedValues(np.where(covered > 0, means, np.nan), np.zeros(grid.size, np.int8))
    column.mark(cells[revised], flags.REVISED)
    column.mark(cells[coarse], flags.COARSE)
    column.mark(covered < grid.step, flags.PARTIAL)
    column.mark(covered == 0, flags.MISSING)
    return column


def runs(mask: NDArray[np.bool_]) -> Ints:
    """Return the start and stop of each stretch of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def shifted(values: Floats, by: int) -> Floats:
    """Return the value `by` intervals before each one, or NaN."""
    return np.concatenate([np.full(by, np.nan), values])[: len(values)]


def median_of_three(a: Floats, b: Floats, c: Floats) -> Floats:
    """Return the middle value at each place, or one of the others where some are NaN."""
    return np.fmax(np.fmin(a, b), np.fmin(np.fmax(a, b), c))
