"""Cuts the view that a model gets out of a cleaned series, by the spec's rules of what is visible."""

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core import flags
from dayahead.core.calendar import Calendar
from dayahead.core.clock import DAY_MINUTES, EPOCH, day_of, day_start, intervals, row_offset, wall_minutes
from dayahead.core.renamed import takes_released_keywords
from dayahead.core.spec import ForecastSpec
from dayahead.errors import NotEnoughHistory
from dayahead.forecasting.bridging import MAX_PRICE_GAP_DAYS, SOURCE_DAYS, bridge_gaps, bridge_shutdown
from dayahead.view import Floats, View, with_horizon

# Set by judgement.
# A further column whose data ends more than this before the target's is left out.
MAX_DAYS_BEHIND = 7
# Where a day's end is absent, this much of the last value's distance from the day before lasts each slot.
LAST_STEP_FADE = 0.8


@dataclass(frozen=True)
class _Rows:
    """A column's visible days. `first` counts days since 1970."""

    first: int
    values: Floats
    observed: NDArray[np.bool_]

    @property
    def end(self) -> int:
        return self.first + len(self.values)


@dataclass
class _Columns:
    """The further columns of a view, under its names for them."""

    past: dict[str, Floats] = field(default_factory=dict)
    ahead: dict[str, Floats] = field(default_factory=dict)
    known: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    older_issues: dict[str, tuple[Floats, ...]] = field(default_factory=dict)


@takes_released_keywords
def first_day_needed(spec: ForecastSpec, day: date, history_days: int) -> date:
    """Return the first day of history. It counts back from the 1st, so a month's days share one fit."""
    unpublished = day - spec.last_visible_day(spec.target, day)
    return day.replace(day=1) - unpublished - timedelta(history_days + spec.max_stale_days)


def input_names(series: pd.DataFrame, spec: ForecastSpec) -> list[str]:
    """Return the columns other than the target that its forecast may use, an issued one only once."""
    names = [name for name in flags.value_columns(list(series.columns)) if spec.uses(name)]
    return sorted(name for name in names if name != spec.target and not spec.issued_input(name)[1])


class History:
    """A cleaned series, laid out for one forecast spec on the civil or the market's clock."""

    @takes_released_keywords
    def __init__(
        self, series: pd.DataFrame, spec: ForecastSpec, civil: bool = True, young: bool = False
    ) -> None:
        """Lay the series out. With `young`, a column known ahead is shown however short its history."""
        self.young = young
        self.spec = spec
        self.clock = spec.market.civil_clock if civil else spec.market.clock
        self.slots = DAY_MINUTES // spec.minutes
        self.times = pd.DatetimeIndex(series["time"]).tz_convert("UTC").as_unit("us")
        self._wall = wall_minutes(self.times, self.clock)
        names = [name for name in flags.value_columns(list(series.columns)) if spec.uses(name)]
        self.further = input_names(series, spec)
        self._values = {name: series[name].to_numpy(np.float64) for name in names}
        self._measured = {name: flags.is_measured(series, name).to_numpy() for name in names}
        self._retractions = flags.retractions(series, "load") if "load" in names else []
        self._reaches: dict[date, dict[str, int]] = {}

    def view(self, day: date, history_days: int) -> View:
        """Return what is known for `day`, from `history_days` before the 1st of its month."""
        spec = self.spec
        target = self._target_rows(day, history_days)
        columns = self._further_columns(day, target)
        days_in_view = _number(day) + spec.horizon - target.first
        return View(
            target=spec.target,
            day=day,
            y=_frozen(target.values),
            observed=_frozen(target.observed),
            gap=_number(day) - target.end,
            horizon=spec.horizon,
            calendar=Calendar.of(EPOCH + timedelta(target.first), days_in_view, spec.market.country),
            past=columns.past,
            ahead=columns.ahead,
            known=columns.known,
            older_issues=columns.older_issues,
            outside=tuple(name for name in spec.outside if name in columns.ahead),
        )

    def reach(self, day: date) -> dict[str, int]:
        """Return how many days of the horizon each column that should be known ahead really covers."""
        if day not in self._reaches:  # each model asks, and so does each view
            due = [name for name in self.further if self.spec.last_visible_day(name, day) >= day]
            self._reaches = {day: {name: self._reach(name, day) for name in due}}
        return dict(self._reaches[day])

    def _reach(self, name: str, day: date) -> int:
        def days_covered(column: str | None) -> int:
            rows = self._rows(column, day, _number(day) - 1) if column and column in self._values else None
            if rows is None or np.isnan(rows.values[-1]).any():
                return 0
            # A day that was blank or rejected ends the reach, even if later days are there.
            real = rows.observed[1 + self.spec.issued_input(column or name)[1] :].any(axis=1)
            return max(rows.end - _number(day) - int((~np.logical_and.accumulate(real)).sum()), 0)

        if not self.spec.is_issued(name):
            return days_covered(name)
        covered = (days_covered(self.spec.column_at_lead(name, n)) for n in range(self.spec.horizon))
        return next((n for n, days in enumerate(covered) if days <= n), self.spec.horizon)

    def _target_rows(self, day: date, history_days: int) -> _Rows:
        """Return the target's visible days since the last gap that could not be bridged."""
        spec = self.spec
        last_due = spec.last_visible_day(spec.target, day)
        needed = first_day_needed(spec, day, history_days)
        read = self._first_source_day(day, needed) if spec.target == "load" else needed
        rows = self._rows(spec.target, day, _number(read) + 1)
        if rows is None or _number(last_due) + 1 - rows.end > spec.max_stale_days:
            raise NotEnoughHistory(
                f"no {spec.target} data in the {spec.max_stale_days + 1} days up to {last_due}"
            )
        bridge_gaps(rows.values, None if spec.target == "load" else MAX_PRICE_GAP_DAYS)
        holes = np.flatnonzero(np.isnan(rows.values).any(axis=1))
        skip = int(holes[-1]) + 1 if len(holes) else 0
        if skip == len(rows.values):
            raise NotEnoughHistory(f"no whole day of {spec.target} is visible for {day}")
        if spec.target == "load":
            bridge_shutdown(rows.values[skip:], rows.observed[skip:])
        skip = max(skip, (needed - read).days)
        return _Rows(rows.first + skip, rows.values[skip:], rows.observed[skip:])

    def _first_source_day(self, day: date, needed: date) -> date:
        """Return a day some weeks of sound readings before `needed`, since a gap may be open on that one."""
        clock = self.spec.market.clock
        sound = self._as_known("load", int(self.times.searchsorted(self.spec.visible_until("load", day))))[1]
        sources = np.flatnonzero(sound[: self.times.searchsorted(day_start(needed, clock))])
        if not len(sources):
            return needed
        return day_of(self.times[sources[-SOURCE_DAYS * self.slots :][0]], clock) - timedelta(1)

    def _further_columns(self, day: date, target: _Rows) -> _Columns:
        """Return the other columns. One that stops short of the horizon's end counts as past only."""
        settled = _number(day.replace(day=1)) - target.first - MAX_DAYS_BEHIND
        days_before = _number(day) - target.first
        reach, columns = self.reach(day), _Columns()
        for name in self.further:
            is_ahead = reach.get(name) == self.spec.horizon
            if (rows := self._rows(name, day, target.first)) is None:
                continue
            if (values := _aligned(rows, settled, self.young and is_ahead)) is None:
                continue
            if is_ahead:
                columns.ahead[name] = values
                columns.known[name] = _frozen(rows.observed[: days_before + 1])
                if self.spec.is_issued(name) and self.spec.horizon > 1:
                    older = columns.older_issues[name] = self._older_issues(name, day, target.first, values)
                    columns.ahead[name] = _frozen(with_horizon(values, older))
            elif rows.end >= target.end - MAX_DAYS_BEHIND:
                columns.past[name] = values[:days_before]
        return columns

    def _older_issues(self, name: str, day: date, first: int, newest: Floats) -> tuple[Floats, ...]:
        """Return an issued column at each later lead. Holes take the next newer lead's value."""
        issues = [newest]
        for days_ahead in range(1, self.spec.horizon):
            column = self.spec.column_at_lead(name, days_ahead)
            rows = self._rows(column, day, first) if column else None
            assert rows is not None
            stand_in = np.vstack([issues[-1], issues[-1][-1:]])
            issues.append(_frozen(np.where(np.isnan(rows.values), stand_in, rows.values)))
        return tuple(issues[1:])

    def delivery(self, day: date) -> tuple[pd.DatetimeIndex, NDArray[np.int64]]:
        """Return the horizon's real intervals, and the place of each in a flattened forecast."""
        spec = self.spec
        times = intervals(day, spec.horizon, spec.market.clock, spec.minutes)
        return times, self._places(wall_minutes(times, self.clock), day) - (day - EPOCH).days * self.slots

    def measured_at(self, name: str, times: pd.DatetimeIndex) -> Floats:
        """Return the values as they come in during delivery, with NaN where cleaning supplied one."""
        if not self.spec.arrives_by_step(name):
            return np.full(len(times), np.nan)
        at = np.minimum(self.times.searchsorted(times), len(self.times) - 1)
        return np.where((self.times[at] == times) & self._measured[name][at], self._values[name][at], np.nan)

    def _places(self, wall: NDArray[np.int64], day: date) -> NDArray[np.int64]:
        return (wall - row_offset(day, self.spec.market.clock, self.clock)) // self.spec.minutes

    def _as_known(self, name: str, rows: int) -> tuple[Floats, NDArray[np.bool_]]:
        """Return a column's values and which are measured, less the faults that its first `rows` reveal."""
        values, measured = self._values[name], self._measured[name]
        if name == "load" and (revealed := [own for own in self._retractions if own.known <= rows]):
            values, measured = values.copy(), measured.copy()
            for start, stop, _ in revealed:
                values[start:stop], measured[start:stop] = np.nan, False
        return values, measured

    def _rows(self, name: str, day: date, earliest: int) -> _Rows | None:
        """Return a column's visible days from day number `earliest` on, or None if it has no reading."""
        clock = self.spec.market.clock
        last = self.spec.last_visible_day(name, day)
        start = int(self.times.searchsorted(day_start(EPOCH + timedelta(earliest - 1), clock)))
        stop = int(self.times.searchsorted(self.spec.visible_until(name, day)))
        # A filled value depends on the reading that closes its gap, so stop at the last real one.
        values, is_measured = self._as_known(name, stop)
        measured = np.flatnonzero(is_measured[start:stop])
        if not len(measured):
            return None
        seen = slice(start, start + int(measured[-1]) + 1)
        places = self._places(self._wall[seen], day) - earliest * self.slots
        # Clocks that differ can leave the last row short by an hour, or start a row that is not due.
        days = min((places[-1] + 1 + self.slots // 2) // self.slots, (last - EPOCH).days + 1 - earliest)
        inside = (places >= 0) & (places < days * self.slots)
        if days <= 0 or not inside.any():
            return None
        places, size = places[inside], days * self.slots
        counts = np.bincount(places, minlength=size)
        with np.errstate(invalid="ignore"):
            flat = np.bincount(places, values[seen][inside], size) / counts
        observed = np.bincount(places, is_measured[seen][inside], size) > 0
        _bridge_skipped_hour(flat, counts, places)
        _complete_last_row(flat, int(places.max()) + 1, self.slots)
        return _Rows(earliest, flat.reshape(days, self.slots), observed.reshape(days, self.slots))


def _number(day: date) -> int:
    return (day - EPOCH).days


def _bridge_skipped_hour(flat: Floats, counts: NDArray[np.intp], places: NDArray[np.int64]) -> None:
    """Fill the hour that the spring clock change skips with a straight line."""
    skipped = np.flatnonzero(counts[places[0] : places.max()] == 0) + places[0]
    if len(skipped):
        real = np.flatnonzero(counts)
        flat[skipped] = np.interp(skipped, real, flat[real])


def _complete_last_row(flat: Floats, known: int, slots: int) -> None:
    """Complete a partly known last day with the shape of the day before, joined to the last value."""
    if known < len(flat) and known > slots:
        before = flat[known - 1 - slots : len(flat) - slots]
        fade = LAST_STEP_FADE ** np.arange(1, len(before))
        flat[known:] = before[1:] + (flat[known - 1] - before[0]) * fade
    if known < len(flat) and np.isnan(flat[known:]).any():
        flat[known:] = flat[known - 1]


def _aligned(rows: _Rows, settled: int, however_young: bool = False) -> Floats | None:
    """Return a further column without holes, or None if it covers too little of the target's history.

    Holes get the slot's mean. It is taken before the month began, or else from the column's first
    day, so that the month needs one fit.
    """
    values = rows.values
    holes = np.isnan(values)
    if not holes.any():
        return _frozen(values)
    whole = holes.sum(axis=1) == 0
    basis = slice(0, settled if settled >= 7 else len(values))
    enough = whole[basis].sum() >= max(1, min(len(whole[basis]), 365) // 2)
    if not whole[-1] or not (enough or however_young):
        return None
    sample = values[basis][whole[basis]] if whole[basis].any() else values[whole][:1]
    return _frozen(np.where(holes, sample.mean(axis=0), values))


def _frozen(values: NDArray) -> NDArray:
    values.flags.writeable = False
    return values
