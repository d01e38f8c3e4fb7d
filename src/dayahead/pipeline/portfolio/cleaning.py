"""Cleans a portfolio's series. Inputs that many series share, such as the weather, are cleaned once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from dayahead.cleaning.input_screening.rejecting import Verdict, screen
from dayahead.cleaning.series import clean
from dayahead.core import flags
from dayahead.core.notices import from_records, to_records
from dayahead.forecasting.issues import as_at_cutoffs
from dayahead.pipeline.ingest.availability import input_notices, lacking_inputs
from dayahead.pipeline.portfolio.groups import Membership
from dayahead.pipeline.portfolio.plan import PortfolioPlan, Timeline, flagged
from dayahead.sources.base import Readings
from dayahead.storage.keys import digest
from dayahead.view import Floats

# Set by judgement.
WILD_FACTOR, WILD_AFTER_DAYS = 100, 7  # times the highest reading so far, once that many days had any load
ACCEPTED_DAYS, WILD_MEMORY_DAYS = 7, 14  # so many wild days within so many make a new level
REMEMBERED_INPUTS = 8  # sets of columns; it bounds the memory where every series has its own


@dataclass(frozen=True)
class Meter:
    """One series as it was read."""

    name: str
    columns: dict[str, pd.DataFrame]  # as in `Readings`
    membership: Membership
    factor: float = 1.0  # from its own unit to the plan's
    ceiling: Floats | None = None  # by day: the size at which a series would dwarf the portfolio


@dataclass(frozen=True)
class SharedInputs:
    """The cleaned columns of one place, on the plan's timeline."""

    columns: pd.DataFrame
    notices: list[dict[str, str]]  # on those that were late or rejected, as `to_records` gives them

    @classmethod
    def of(cls, columns: dict[str, pd.DataFrame], plan: PortfolioPlan) -> "SharedInputs":
        cleaned = _CleanedColumns.of(columns, plan)
        return cls(cleaned.series, to_records(cleaned.notices(plan.days, plan)))


@dataclass
class _CleanedColumns:
    series: pd.DataFrame  # on the plan's timeline
    verdicts: list[Verdict] = field(default_factory=list)
    _notices: dict[tuple[date, ...], list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: dict[str, pd.DataFrame], plan: PortfolioPlan) -> "_CleanedColumns":
        readings, limits = as_at_cutoffs(Readings(columns), plan.spec), plan.settings.cleaning
        if not any(np.isfinite(rows["value"].to_numpy()).any() for rows in readings.columns.values()):
            return cls(pd.DataFrame({"time": plan.timeline.times}))
        series = clean(readings, plan.market, limits)[0]
        series, verdicts = screen(series, readings, plan.spec, limits, ages_only=plan.only_cleans)
        return cls(plan.timeline.aligned(series), verdicts)

    def notices(self, days: Sequence[date], plan: PortfolioPlan) -> list[str]:
        """Return the notices on the inputs that those days should have had, and did not."""
        if not days or plan.only_cleans or not set(self.series) - {"time", "load", "load_flag"}:
            return []
        if tuple(days) not in self._notices:
            lacking = lacking_inputs(self.series, plan.spec, days)
            self._notices[tuple(days)] = input_notices(self.series, plan.spec, days, lacking, self.verdicts)
        return self._notices[tuple(days)]


@dataclass(frozen=True)
class CleanedMeter:
    series: pd.DataFrame  # on the plan's timeline, with all its inputs
    own: tuple[_CleanedColumns, ...]
    shared: SharedInputs | None
    wild: Floats  # by day: the median size of its readings, if they were set aside as far too high

    def notices(self, days: Sequence[date], plan: PortfolioPlan) -> list[str]:
        """Return the notices on its inputs, for the days on which a model forecast it."""
        shared = from_records(self.shared.notices) if self.shared and days else []
        return [*(notice for part in self.own for notice in part.notices(days, plan)), *shared]


class MeterCleaner:
    """Cleans one series after another. A long table often repeats the same temperature for each."""

    def __init__(self, shared: dict[str, SharedInputs], plan: PortfolioPlan) -> None:
        self.shared, self.plan = shared, plan
        self._inputs: dict[str, _CleanedColumns] = {}

    def clean(self, meter: Meter) -> CleanedMeter:
        plan, shared = self.plan, self.shared.get(meter.membership.place)
        # Another's forecast of the load is judged against it, and has its unit.
        loads = {name: rows for name, rows in meter.columns.items() if name in ("load", *plan.spec.outside)}
        load = _CleanedColumns.of(loads, plan)
        inputs = self._cleaned_inputs(
            {name: rows for name, rows in meter.columns.items() if name not in loads}
        )
        columns = {} if "load" in load.series else plan.timeline.blank("load")
        for name, values in load.series.items():
            columns[str(name)] = values * meter.factor if values.dtype == np.float64 else values
        wild = np.zeros(plan.timeline.days)
        if plan.settings.cleaning.load_faults:
            kept, wild = _without_wild_days(pd.DataFrame(columns, copy=False), meter.ceiling, plan.timeline)
            columns |= kept
        for other in (inputs.series, *([shared.columns] if shared else [])):
            columns |= {name: other[name] for name in other if name not in columns}
        return CleanedMeter(pd.DataFrame(columns, copy=False), (load, inputs), shared, wild)

    def _cleaned_inputs(self, columns: dict[str, pd.DataFrame]) -> _CleanedColumns:
        parts = (np.asarray(rows[part].values).tobytes() for rows in columns.values() for part in rows)
        if (key := digest(list(columns), *parts)) not in self._inputs:
            self._inputs = dict(list(self._inputs.items())[-REMEMBERED_INPUTS:])
            self._inputs[key] = _CleanedColumns.of(columns, self.plan)
        return self._inputs[key]


def _without_wild_days(
    series: pd.DataFrame, ceiling: Floats | None, timeline: Timeline
) -> tuple[dict[str, Floats | pd.Categorical], Floats]:
    """Return the load without the days that dwarf all before them, and the median size of each such day.

    After a week the new level is accepted, as when a customer has moved in. One that dwarfs the portfolio
    too, as after a change from kW to W, never is.
    """
    values, measured = series["load"].to_numpy(), flags.has_flag(series, "load", flags.MEASURED)
    peaks = np.maximum.reduceat(np.where(measured, np.abs(values), 0), timeline.starts[:-1])
    wild, sizes = np.zeros(timeline.days, bool), np.zeros(timeline.days)
    highest, days, limit = 0.0, 0, np.inf
    for day, peak in enumerate(peaks.tolist()):
        if days >= WILD_AFTER_DAYS and peak > WILD_FACTOR * highest:
            own = np.abs(values[timeline.rows(day)][measured[timeline.rows(day)]])
            before = wild[max(day - WILD_MEMORY_DAYS, 0) : day].sum()
            if ceiling is not None and not before:
                limit = ceiling[day]  # later ceilings hold the wild readings themselves
            if before < ACCEPTED_DAYS or own.mean() > limit:
                wild[day], sizes[day] = True, np.median(own)
                continue
        if peak > 0:
            highest, days = max(highest, peak), days + 1
    if not wild.any():
        return {}, sizes
    rows, codes = wild[timeline.day], series[flags.flag_column("load")].array.codes
    codes = np.where(rows & measured, flags.ALL.index(flags.SPIKE), codes).astype(np.int8)
    return flagged("load", np.where(rows, np.nan, values), codes), sizes
