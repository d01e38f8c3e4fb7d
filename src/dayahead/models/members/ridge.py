"""A robust ridge regression for each slot and lead, whose coefficients follow the days since the fit."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
import pandas as pd
from pydantic import Field

from dayahead.features import price_levels
from dayahead.features.columns import MIN_COLUMN_DAYS, Column, completeness
from dayahead.features.day_types import Rows, turn_of_the_year
from dayahead.features.days_off import DaysOff, SundayLikeness
from dayahead.features.effect import Effect
from dayahead.features.inputs import MEMORY_DAYS, Inputs, Singles, attention, inputs
from dayahead.features.products import design
from dayahead.features.scaling import Basis, floored
from dayahead.models.base import Detail, Model
from dayahead.models.members.regression import Regression, regress
from dayahead.schema import Strict
from dayahead.view import Floats, View

# Errors of neighbouring slots and days move together, those of prices most, which weakens the evidence.
CAUTION = {"load": 1.6, "price": 3.5}
# In mean errors. A load's large errors are holidays and weather, which teach; a price's are spikes.
HUBER_WIDTH = {"load": 1.8, "price": 1.0}
ERROR_DAYS = 180  # over which the typical error is taken
LEAST_PAST_DAYS = 2  # before a training day's newest
MAX_LEADS_A_DAY = 2  # of a longer horizon, the learners see each training day with about this many leads


class RidgeSettings(Strict):
    history_days: int = Field(ge=14, le=7300)
    half_life_days: float = Field(ge=7)
    seasonal_focus: float = Field(ge=0, lt=1)
    relevance_rounds: int = Field(ge=0, le=20)


@dataclass(frozen=True)
class Lesson:
    """One lead's training days. `inputs` may have one more row, the day to forecast."""

    rows: Rows
    inputs: Inputs
    left_out: Singles  # (rows, slots): the regression's correction for each day, had it not seen that day


@dataclass(frozen=True, eq=False)
class RidgeFit:
    days: int
    basis: Basis
    regressions: list[Regression]  # for each day of the horizon
    recent_errors: list[Singles] = field(default_factory=list)  # likewise, by slot, of days left out

    def finished(self, view: View, corrections: list[tuple[Inputs, Floats]]) -> Floats:
        """The forecast that a correction for each day of the horizon amounts to."""
        days = []
        for at, (rows, correction) in enumerate(corrections):
            if view.target == "price" and self.recent_errors:
                recent = rows.scale[-1:].apply(view.y[None, : -price_levels.DAYS - 1 : -1])[0]
                anchor, typical = rows.anchor[-1], self.recent_errors[at]
                correction = price_levels.drawn_to_levels(anchor + correction, recent, typical) - anchor
            days.append(rows.restore(correction))
        return floored(np.array(days), view)

    def corrections(self, view: View) -> list[tuple[Inputs, Floats]]:
        """For each day of the horizon: inputs that end with its row, and the correction to its anchor."""
        return _corrections(self, _Same(view.digest(), view))


@dataclass(frozen=True)
class _Same:
    """A view as the key under which the family's models find what one of them has worked out."""

    digest: str
    view: View = field(compare=False)


@lru_cache(maxsize=2)
def _corrections(fit: RidgeFit, same: _Same) -> list[tuple[Inputs, Floats]]:
    unneeded = max(fit.days - same.view.lead - MEMORY_DAYS, 0)
    view, found = same.view.since(unneeded), []
    for lead, regression in zip(leads(view), fit.regressions, strict=True):
        since, rows = _rows_from(max(fit.days - unneeded, lead), view, fit.basis, lead)
        rows = _within_bells_seen(rows, same.view, lead)
        x = design(rows, fit.basis.ahead)[0]
        weight = view.observed[since].T * completeness(view, fit.basis.columns, since, lead)
        found.append((rows, regression.adapted(x, rows.correction(view.y[since]).T, weight)))
    return found


def _within_bells_seen(rows: Inputs, view: View, lead: int) -> Inputs:
    """A series that starts in January has shown only a bell's tail, whose slope says nothing of its peak."""
    seen = turn_of_the_year(view.calendar.day_of_year[lead + LEAST_PAST_DAYS : len(view.y)])
    bounded = {name: np.minimum(rows.day[name], bell.max(initial=0)) for name, bell in seen.items()}
    return replace(rows, day=rows.day | bounded)


def taught(view: View, settings: RidgeSettings) -> tuple[RidgeFit, list[Lesson]]:
    """The month's regression, and what it leaves to learn. Models that agree on its settings share one."""
    own = RidgeSettings(**{key: getattr(settings, key) for key in RidgeSettings.model_fields})
    return _taught(_Same(view.digest(), view), own)


@lru_cache(maxsize=2)
def _taught(same: _Same, settings: RidgeSettings) -> tuple[RidgeFit, list[Lesson]]:
    view = same.view
    basis, regressions, errors, lessons = Basis.of(view), [], [], []
    for lead in leads(view):
        regression, lesson = fit_lead(view, basis, lead, settings)
        regressions.append(regression)
        missed = (lesson.inputs.correction(view.y[lesson.rows]) - lesson.left_out)[-ERROR_DAYS:]
        errors.append(np.abs(missed).sum(axis=0) / (len(missed) + 1))
        count = -(-len(lesson.rows) * min(MAX_LEADS_A_DAY, view.horizon) // view.horizon)
        kept = np.sort(view.rng(lead).permutation(len(lesson.rows))[:count])
        lessons.append(Lesson(lesson.rows[kept], lesson.inputs[kept], lesson.left_out[kept]))
    return RidgeFit(len(view.y), basis, regressions, errors), lessons


def leads(view: View) -> range:
    return range(view.gap + 1, view.lead + 1)


def fit_lead(view: View, basis: Basis, lead: int, settings: RidgeSettings) -> tuple[Regression, Lesson]:
    known, rows = _rows_from(lead + LEAST_PAST_DAYS, view, basis, lead)
    weight = attention(view, known, settings.half_life_days, settings.seasonal_focus) * view.observed[known].T
    weight *= completeness(view, basis.columns, known, lead)
    regression, left_out = regress(
        design(rows, basis.ahead)[0],
        rows.correction(view.y[known]).T,
        weight.astype(np.float32),
        settings.relevance_rounds,
        CAUTION[view.target],
        HUBER_WIDTH[view.target],
    )
    return regression, Lesson(known, rows, left_out.T)


def _rows_from(first: int, view: View, basis: Basis, lead: int) -> tuple[Rows, Inputs]:
    """The visible days from `first` on, and their inputs followed by those of the day to forecast."""
    known = np.arange(first, len(view.y))
    return known, inputs(view, basis, np.append(known, len(view.y) - 1 + lead), lead)


class Ridge(Model[RidgeSettings]):
    Settings = RidgeSettings
    family = "ridge"
    young_columns = True
    stored = (RidgeFit, Regression, Basis, Column, Effect, DaysOff, SundayLikeness)

    @property
    def min_days(self) -> int:
        return 7

    @property
    def history_days(self) -> int:
        return self.settings.history_days

    @property
    def uses_selection(self) -> bool:
        return True

    def fit(self, view: View) -> RidgeFit:
        return taught(view, self.settings)[0]

    def forecast(self, view: View, fitted: RidgeFit) -> Floats:
        return fitted.finished(view, fitted.corrections(view))

    def explain(self, view: View, fitted: RidgeFit) -> list[Detail]:
        regression = fitted.regressions[0]
        rows = _rows_from(len(view.y), view, fitted.basis, view.gap + 1)[1]
        x, names = design(rows, fitted.basis.ahead)
        terms = regression.standardised(x)[:, 0] * regression.coefficients[:, :, 0] * rows.scale.unit[0]
        effects = pd.DataFrame(terms.T, names).groupby(level=0).sum().abs().mean(axis=1).nlargest(12)
        return [
            Detail(
                "What moved the forecast",
                "bar",
                {"Input": effects.index.tolist(), f"Mean effect on {view.target}": effects.tolist()},
                "How far each input pulled the first day, up or down, from a blend of recent like days.",
            ),
            *_further_columns(view, fitted.basis),
        ]


def _further_columns(view: View, basis: Basis) -> list[Detail]:
    def use(name: str) -> str:
        if name not in basis.columns and name not in basis.past:
            return f"not used: it had under {MIN_COLUMN_DAYS} days of values on the 1st of the month"
        kind = "known ahead" if name in basis.columns else "its past"
        return f"{kind}, {'in detail' if name in basis.detailed else 'in brief'}"

    names = list(dict.fromkeys([*basis.columns, *view.ahead, *view.past]))
    table = {"Column": names, "Use": [use(name) for name in names]}
    caption = (
        "Columns known ahead are in the order of what each adds. All also act through their joint effect."
    )
    return [Detail("Further columns", "table", table, caption)] if names else []
