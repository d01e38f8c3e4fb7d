"""A robust ridge regression for each slot and lead, whose coefficients follow the days since the fit."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from pydantic import Field

from dayahead.features import price_levels
from dayahead.features.column_ranking import MIN_COLUMN_DAYS, ColumnStats, completeness
from dayahead.features.day_types import Rows, turn_of_the_year
from dayahead.features.days_off import DaysOff, SundayLikeness
from dayahead.features.earlier_price import EarlierPrice
from dayahead.features.inputs import MEMORY_DAYS, Inputs, Singles, inputs
from dayahead.features.interactions import design
from dayahead.features.joint_effect import JointEffect
from dayahead.features.scaling import Basis, floored
from dayahead.features.weighting import sample_weights
from dayahead.models.attribution import attribution
from dayahead.models.base import Detail, Model
from dayahead.models.members.price_gap import GapFit
from dayahead.models.members.regression import Regression, regress
from dayahead.schema import Strict
from dayahead.view import Floats, View, ViewKey

# Limits are set by judgement; the rest was chosen with benchmarks/tuning.py.
# Errors of neighbouring slots and days move together, those of prices most, which weakens the evidence.
CAUTION = {"load": 1.6, "price": 3.5}
# In mean errors. A load's large errors are holidays and weather, which teach; a price's are spikes.
HUBER_WIDTH = {"load": 1.8, "price": 1.0}
GAP_SHARE = 0.45  # the weight of the linear model of the gap to an earlier price, where there is one
ERROR_DAYS = 180  # over which the typical error is taken
LEAST_PAST_DAYS = 2  # before a training day's newest
MAX_LEADS_A_DAY = 2  # of a longer horizon, the learners see each training day with about this many leads


class RidgeSettings(Strict):
    history_days: int = Field(ge=14, le=7300)
    half_life_days: float = Field(ge=7)
    seasonal_focus: float = Field(ge=0, lt=1)
    relevance_rounds: int = Field(ge=0, le=20)


@dataclass(frozen=True)
class TrainingSet:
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
    gap: GapFit | None = None  # where an earlier auction's price is known

    def finished(self, view: View, corrections: list[tuple[Inputs, Floats]]) -> Floats:
        """Turn a correction for each day of the horizon into the forecast, in the target's unit."""
        days = []
        for at, (rows, correction) in enumerate(corrections):
            if view.target == "price" and self.recent_errors:
                recent = rows.scale[-1:].apply(view.y[None, : -price_levels.DAYS - 1 : -1])[0]
                anchor, typical = rows.anchor[-1], self.recent_errors[at]
                correction = price_levels.drawn_to_levels(anchor + correction, recent, typical) - anchor
            days.append(rows.restore(correction))
        return floored(np.array(days), view)

    def corrections(self, view: View) -> list[tuple[Inputs, Floats]]:
        """Return, for each day of the horizon, inputs that end with its row and its anchor's correction."""
        return _corrections(self, ViewKey(view.digest(), view))


@lru_cache(maxsize=2)
def _corrections(fit: RidgeFit, key: ViewKey) -> list[tuple[Inputs, Floats]]:
    unneeded = max(fit.days - key.view.lead - MEMORY_DAYS, 0)
    view, found = key.view.since(unneeded), []
    for lead, regression in zip(leads(view), fit.regressions, strict=True):
        since, rows = _rows_from(max(fit.days - unneeded, lead), view, fit.basis, lead)
        rows = _within_training_range(rows, key.view, lead)
        x = design(rows, fit.basis.ahead)[0]
        weight = view.observed[since].T * completeness(view, fit.basis.columns, since, lead)
        found.append((rows, regression.adapted(x, rows.correction(view.y[since]).T, weight)))
    return found


def _within_training_range(rows: Inputs, view: View, lead: int) -> Inputs:
    """Cap the turn-of-the-year inputs at the largest value in training, so that none is extrapolated."""
    seen = turn_of_the_year(view.calendar.day_of_year[lead + LEAST_PAST_DAYS : len(view.y)])
    bounded = {name: np.minimum(rows.day[name], bell.max(initial=0)) for name, bell in seen.items()}
    return replace(rows, day=rows.day | bounded)


def fit_ridge(view: View, settings: RidgeSettings) -> tuple[RidgeFit, list[TrainingSet]]:
    """Return the month's regression and its training sets. Models with equal settings share one fit."""
    own = RidgeSettings(**{key: getattr(settings, key) for key in RidgeSettings.model_fields})
    return _fit_ridge(ViewKey(view.digest(), view), own)


@lru_cache(maxsize=2)
def _fit_ridge(key: ViewKey, settings: RidgeSettings) -> tuple[RidgeFit, list[TrainingSet]]:
    view = key.view
    basis, regressions, errors, training_sets = Basis.of(view), [], [], []
    for lead in leads(view):
        regression, training = fit_lead(view, basis, lead, settings)
        regressions.append(regression)
        missed = (training.inputs.correction(view.y[training.rows]) - training.left_out)[-ERROR_DAYS:]
        errors.append(np.abs(missed).sum(axis=0) / (len(missed) + 1))
        count = -(-len(training.rows) * min(MAX_LEADS_A_DAY, view.horizon) // view.horizon)
        kept = np.sort(view.rng(lead).permutation(len(training.rows))[:count])
        training_sets.append(TrainingSet(training.rows[kept], training.inputs[kept], training.left_out[kept]))
    return RidgeFit(len(view.y), basis, regressions, errors, GapFit.learn(view, basis)), training_sets


def leads(view: View) -> range:
    return range(view.gap + 1, view.lead + 1)


def fit_lead(view: View, basis: Basis, lead: int, settings: RidgeSettings) -> tuple[Regression, TrainingSet]:
    known, rows = _rows_from(lead + LEAST_PAST_DAYS, view, basis, lead)
    weight = sample_weights(view, known, settings.half_life_days, settings.seasonal_focus)
    weight = weight * view.observed[known].T * completeness(view, basis.columns, known, lead)
    regression, left_out = regress(
        design(rows, basis.ahead)[0],
        rows.correction(view.y[known]).T,
        weight.astype(np.float32),
        settings.relevance_rounds,
        CAUTION[view.target],
        HUBER_WIDTH[view.target],
    )
    return regression, TrainingSet(known, rows, left_out.T)


def _rows_from(first: int, view: View, basis: Basis, lead: int) -> tuple[Rows, Inputs]:
    """Return the visible days from `first` on, and their inputs followed by the forecast day's."""
    known = np.arange(first, len(view.y))
    return known, inputs(view, basis, np.append(known, len(view.y) - 1 + lead), lead)


class Ridge(Model[RidgeSettings]):
    Settings = RidgeSettings
    family = "ridge"
    young_columns = True
    stored = (
        RidgeFit,
        Regression,
        Basis,
        ColumnStats,
        JointEffect,
        DaysOff,
        SundayLikeness,
        EarlierPrice,
        GapFit,
    )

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
        return fit_ridge(view, self.settings)[0]

    def forecast(self, view: View, fitted: RidgeFit) -> Floats:
        forecast = fitted.finished(view, fitted.corrections(view))
        return fitted.gap.mixed_into(forecast, view, GAP_SHARE) if fitted.gap else forecast

    def explain(self, view: View, fitted: RidgeFit) -> list[Detail]:
        parts = attribution(lambda changed: self.forecast(changed, fitted), view)
        return [*parts, *_further_columns(view, fitted.basis)]


def _further_columns(view: View, basis: Basis) -> list[Detail]:
    def use(name: str) -> str:
        if name not in basis.columns and name not in basis.past:
            return f"not used: it had under {MIN_COLUMN_DAYS} days of values on the 1st of the month"
        kind = "known ahead" if name in basis.columns else "its past"
        return f"{kind}, {'in detail' if name in basis.detailed else 'in brief'}"

    names = list(dict.fromkeys([*basis.columns, *view.ahead, *view.past]))
    table = {"Column": names, "Use": [use(name) for name in names]}
    caption = "Columns known ahead are in the order of what each adds. All also act through a joint effect."
    return [Detail("Further columns", "table", table, caption)] if names else []
