"""The view: all that a model may know, as day-by-slot matrices that end at the cut-off."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dayahead.core.calendar import Calendar
from dayahead.core.names import Target

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class View:
    """The data that a model may use for one forecast. It is read-only and free of NaN.

    Rows are consecutive days, and row 0 is the same day in every matrix and in the calendar. A column keeps
    its wall-clock time across clock changes. Rows begin when the delivery day does, which in Ontario's
    summer is 01:00 on the civil clock.

        | history: len(y) rows | gap: not yet published | horizon: to forecast |
    """

    target: Target
    day: date  # the first delivery day
    y: Floats  # (days, slots)
    observed: NDArray[np.bool_]  # like y; False where cleaning supplied the value
    gap: int
    horizon: int
    calendar: Calendar  # history, gap and horizon
    past: Mapping[str, Floats] = field(default_factory=dict)  # the other target and further columns, each
    # as far as it is published: it can be a few rows shorter than y, or reach into the gap
    ahead: Mapping[str, Floats] = field(default_factory=dict)  # known ahead: history, gap and horizon
    lags: tuple[int, ...] = ()  # selected lags of y in slots, best first; empty with too little history
    cross_lags: tuple[int, ...] = ()  # selected lags of the other target, likewise
    # Of columns in `ahead`:
    # To the first delivery day: False where a value was supplied, as before a young column began.
    known: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    # Issued ones as they stood 1, 2, ... days further from delivery. Each ends on that day of the horizon.
    older_issues: Mapping[str, tuple[Floats, ...]] = field(default_factory=dict)
    outside: tuple[str, ...] = ()  # those that are someone else's forecast of the target
    # The inputs selected for the first day's lead, best first: a series and its lag in slots.
    selected: tuple[tuple[str, int], ...] = ()

    @property
    def slots(self) -> int:
        return self.y.shape[1]

    @property
    def lead(self) -> int:
        """The number of days from the end of history to the end of the horizon."""
        return self.gap + self.horizon

    @property
    def other(self) -> Floats | None:
        """The other target, if the source has it: price where the target is load, and the reverse."""
        name = "price" if self.target == "load" else "load"
        return self.past.get(name, self.ahead.get(name))

    def rng(self, stream: int = 0) -> np.random.Generator:
        """Return a random generator whose seed depends only on the delivery day and `stream`."""
        return np.random.default_rng([self.day.toordinal(), stream])

    def at_lead(self, lead: int) -> "View":
        """Return the view for learning one lead: each row of an issued column is as old as its input."""
        days_ahead = lead - self.gap - 1
        if days_ahead < 1 or not self.older_issues:
            return self
        aged = {name: issues[days_ahead - 1] for name, issues in self.older_issues.items()}
        whole = {name: np.vstack([values, self.ahead[name][len(values) :]]) for name, values in aged.items()}
        return replace(self, ahead={**self.ahead, **whole})

    def rewind(self, days: int) -> "View":
        """Return the view as it stood `days` earlier."""
        if days == 0:
            return self
        ahead = {name: values[:-days] for name, values in self.ahead.items()}
        older = {name: tuple(issue[:-days] for issue in issues) for name, issues in self.older_issues.items()}
        for name, issues in older.items():
            ahead[name] = with_horizon(ahead[name][: -len(issues)], issues)
        return replace(
            self,
            day=date.fromordinal(self.day.toordinal() - days),
            y=self.y[:-days],
            observed=self.observed[:-days],
            calendar=self.calendar[:-days],
            past={name: values[:-days] for name, values in self.past.items()},
            ahead=ahead,
            known={name: values[:-days] for name, values in self.known.items()},
            older_issues=older,
        )

    def since(self, row: int) -> "View":
        """Return the view without the days before that row."""

        def later(columns: Mapping[str, NDArray]) -> dict[str, NDArray]:
            return {name: values[row:] for name, values in columns.items()}

        return replace(
            self,
            y=self.y[row:],
            observed=self.observed[row:],
            calendar=self.calendar[row:],
            past=later(self.past),
            ahead=later(self.ahead),
            known=later(self.known),
            older_issues={
                name: tuple(issue[row:] for issue in own) for name, own in self.older_issues.items()
            },
        )

    def digest(self) -> str:
        """Return a hash that is equal for two views exactly when a model cannot tell them apart."""
        return self._digest

    @cached_property
    def _digest(self) -> str:
        matrices = [self.y, self.observed, self.calendar.holiday, *self.past.values(), *self.ahead.values()]
        matrices += [issue for issues in self.older_issues.values() for issue in issues]
        matrices += self.known.values()
        layout = (self.target, self.day, self.gap, self.horizon, self.lags, self.cross_lags, self.outside)
        names = (list(self.past), list(self.ahead), [matrix.shape for matrix in matrices])
        digest = hashlib.sha256(repr((layout, self.selected, self.calendar.country, names)).encode())
        for matrix in matrices:
            digest.update(np.ascontiguousarray(matrix).data)
        return digest.hexdigest()[:24]


def with_horizon(to_first_day: Floats, older_issues: tuple[Floats, ...]) -> Floats:
    """Return an issued column as one cut-off sees it: each later day is from the issue of its own lead."""
    return np.vstack([to_first_day, *(issue[-1:] for issue in older_issues)])


@dataclass(frozen=True)
class ViewKey:
    """Makes a view hashable by its digest, so that a family's models can share cached work."""

    digest: str
    view: View = field(compare=False)
