"""Screens the further columns of a cleaned series, and treats each day that fails as blank."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from dayahead.cleaning.grid import Ints
from dayahead.cleaning.input_screening.judging import Fault, Finding, judge
from dayahead.cleaning.input_screening.measures import Bools, InputDays
from dayahead.cleaning.series import clean
from dayahead.core import flags
from dayahead.core.calendar import Calendar
from dayahead.core.clock import DAY_MINUTES, EPOCH, wall_minutes
from dayahead.core.market import Market
from dayahead.core.names import TARGETS
from dayahead.core.spec import ForecastSpec
from dayahead.settings import CleaningSettings
from dayahead.sources.base import Readings
from dayahead.view import Floats

AGE = "age"  # a column of an issued input's readings: the hours from each one's issue to its cut-off
OLDER_ISSUE = "its newest issue is older than usual"
# A price may spike and a temperature cannot, which only their names tell.
PRICE_NAME = re.compile(r"pri[cx]e?|preis|precio|exaa|lb?mp|spot|auction|/mwh", re.IGNORECASE)
TEMPERATURE_NAME = re.compile("temp", re.IGNORECASE)
# Where a series' own clock never changes, its consumers may still live by one of these.
CHANGING_CLOCKS = ("America/New_York", "Europe/Brussels", "Australia/Sydney")
# For how long a shift by one hour is put down to a change of the clocks: until the usual shape has followed.
DAYS_AFTER_CHANGE, DAYS_AFTER_OWN_CHANGE = 21, 4


@dataclass(frozen=True)
class Verdict:
    """Why one day of one column was rejected, or why it was used with a doubt."""

    column: str
    day: date
    reason: str
    rejected: bool = True


def screen(
    series: pd.DataFrame,
    readings: Readings,
    spec: ForecastSpec,
    settings: CleaningSettings,
    *,
    ages_only: bool = False,
) -> tuple[pd.DataFrame, list[Verdict]]:
    """Return the series with its inputs' bad days flagged as rejected, and the verdicts.

    `readings` are those that the series was cleaned from. `spec` says what is visible when, and may be for
    either target. With `ages_only`, only stale issues are rejected.
    """
    names = [
        name
        for name in flags.value_columns(list(series.columns))
        if name not in TARGETS
        and spec.issued_input(name)[0] not in settings.trusted_inputs
        and (spec.is_issued(spec.issued_input(name)[0]) or not ages_only)
        # `step` hands over a day's first values before the rest, by which they would be judged.
        and (spec.cutoff != "step" or _days_ahead(spec, name) >= 0 or not spec.arrives_by_step(name))
    ]
    if not names:
        return series, []
    table, verdicts = _DayTable(series, spec.market), []
    # A temperature is judged last, by the sound days of its dew point.
    for name in sorted(names, key=lambda name: bool(TEMPERATURE_NAME.search(name))):
        findings, older = judge(_input_days(table, readings, spec, name, ages_only))
        verdicts += [Verdict(name, table.day(finding.row), _reason(finding)) for finding in findings]
        verdicts += [Verdict(name, table.day(row), OLDER_ISSUE, rejected=False) for row in older]
        if findings:
            days = table.first + np.array([finding.row for finding in findings])
            table.series = table.series.assign(**_cleaned_without(days, name, table, readings, settings))
    return table.series, verdicts


def to_facts(verdicts: Iterable[Verdict]) -> list[dict[str, object]]:
    """Return verdicts as plain data for JSON."""
    return [vars(verdict) | {"day": verdict.day.isoformat()} for verdict in verdicts]


def from_facts(facts: Iterable[Mapping[str, str]]) -> list[Verdict]:
    """Return the verdicts that `to_facts` wrote."""
    return [
        Verdict(f["column"], date.fromisoformat(f["day"]), f["reason"], bool(f["rejected"])) for f in facts
    ]


class _DayTable:
    """Lays a series out as a row for each delivery day."""

    def __init__(self, series: pd.DataFrame, market: Market) -> None:
        self.series, self.market = series, market
        wall = wall_minutes(pd.DatetimeIndex(series["time"]), market.clock)
        self.days = wall // DAY_MINUTES
        self.first, self.size = int(self.days[0]), int(self.days[-1] - self.days[0]) + 1
        self._hours = wall // 60 - self.first * 24
        self.holiday = Calendar.of(self.day(0), self.size, market.country).holiday
        own = self._clock_changes(market.civil_clock)
        changes = own if own.any() else np.any([self._clock_changes(c) for c in CHANGING_CLOCKS], axis=0)
        self.near_change = _following(changes, DAYS_AFTER_CHANGE)
        # A load keeps its shape on the clock that its consumers live by.
        is_civil = own.any() and np.array_equal(own, self._clock_changes(market.clock))
        self.load_near_change = _following(own, DAYS_AFTER_OWN_CHANGE) if is_civil else self.near_change

    def day(self, row: int) -> date:
        return EPOCH + timedelta(self.first + row)

    def hourly(self, name: str) -> Floats:
        """Return the (days, 24) means of a column's real readings."""
        real = flags.is_measured(self.series, name).to_numpy()
        return _means(self._hours[real], self.series[name].to_numpy()[real], self.size * 24).reshape(-1, 24)

    def ages(self, rows: pd.DataFrame) -> Floats:
        """Return the mean age of each day's readings, or NaN if they have no issue times."""
        if AGE not in rows:
            return np.full(self.size, np.nan)
        at = self.days_of(rows) - self.first
        inside = (at >= 0) & (at < self.size)
        return _means(at[inside], rows[AGE].to_numpy()[inside], self.size)

    def days_of(self, rows: pd.DataFrame) -> Ints:
        return wall_minutes(pd.DatetimeIndex(rows["time"]), self.market.clock) // DAY_MINUTES

    def _clock_changes(self, clock: str) -> Bools:
        noons = (self.first - 1 + np.arange(self.size + 1)) * DAY_MINUTES + DAY_MINUTES // 2
        offsets = wall_minutes(pd.DatetimeIndex(noons.astype("datetime64[m]"), tz="UTC"), clock) - noons
        changed: Bools = np.diff(offsets) != 0
        return changed | np.append(changed[1:], False)  # far from Greenwich, noon there is another day's


def _input_days(
    table: _DayTable, readings: Readings, spec: ForecastSpec, name: str, ages_only: bool
) -> InputDays:
    plain, days_ahead = spec.issued_input(name)[0], _days_ahead(spec, name)
    target = column.forecast_of if (column := spec.market.columns.get(plain)) else None
    is_outside = target is not None and target in table.series and days_ahead >= 0
    # The first forecast to see a day of the input is made `days_ahead` days before that day's own.
    unpublished = -_days_ahead(spec.model_copy(update={"target": target}), target) if target else 0
    dew_point = name.replace("temperature", "dew_point")
    has_dew_point = (
        dew_point != name and dew_point in table.series and _days_ahead(spec, dew_point) >= days_ahead
    )
    return InputDays(
        table.first,
        np.full((table.size, 24), np.nan) if ages_only else table.hourly(name),
        table.ages(readings.columns[name]),
        table.load_near_change if target == "load" else table.near_change,
        table.holiday,
        is_ahead=days_ahead >= 0,
        is_price=target == "price" or (target is None and bool(PRICE_NAME.search(plain))),
        is_temperature=bool(TEMPERATURE_NAME.search(plain)),
        dew_point=table.hourly(dew_point) if has_dew_point else None,
        actuals=table.hourly(target) if target and is_outside else None,
        actuals_delay=days_ahead + unpublished,
    )


def _days_ahead(spec: ForecastSpec, name: str) -> int:
    """Return how many days beyond the first delivery day a column is visible. The past is negative."""
    return (spec.last_visible_day(name, EPOCH) - EPOCH).days


def _reason(finding: Finding) -> str:
    if finding.fault not in (Fault.RANGE, Fault.STEP, Fault.DISTANCE):
        return str(finding.fault)
    own, usual = (" to ".join(map(_number, ends)) for ends in (finding.own_range, finding.usual_range))
    return f"{finding.fault} ({own}, against {usual} in the weeks before)"


def _number(value: float) -> str:
    return f"{value:z,.0f}" if abs(value) >= 100 else f"{value:z.3g}"


def _cleaned_without(
    days: Ints, name: str, table: _DayTable, readings: Readings, settings: CleaningSettings
) -> dict[str, object]:
    """Clean a column again without those days' readings, so that no filled value draws on them."""
    rows, flag = readings.columns[name], flags.flag_column(name)
    kept = Readings({name: rows[~np.isin(table.days_of(rows), days)]})
    again = clean(kept, table.market, settings)[0].set_index("time").reindex(table.series["time"])
    marks = again[flag].fillna(flags.MISSING).mask(np.isin(table.days, days), flags.REJECTED)
    return {name: again[name].to_numpy(), flag: marks.array}


def _following(marked: Bools, days: int) -> Bools:
    """Mark also that many days after each marked one."""
    return np.convolve(marked, np.ones(days + 1))[: len(marked)] > 0


def _means(groups: Ints, values: Floats, size: int) -> Floats:
    counts = np.bincount(groups, minlength=size)
    return np.bincount(groups, values, size) / np.where(counts > 0, counts, np.nan)
