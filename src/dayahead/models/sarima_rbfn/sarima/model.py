"""The models `sarima`, on the series as a whole, and `sarima-vss`, on a daily series for each slot."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, field_validator, model_validator

from dayahead.models.base import Detail, Model, Stepper
from dayahead.models.sarima_rbfn.sarima import diagnostics
from dayahead.models.sarima_rbfn.sarima.estimation import Recursion, SarimaFits, candidate_weights, estimate
from dayahead.models.sarima_rbfn.sarima.kernel import Ints
from dayahead.models.sarima_rbfn.sarima.orders import (
    EQUATIONS,
    SarimaOrder,
    identification_details,
    identified_order,
    selected_order,
    weekly_order,
)
from dayahead.models.sarima_rbfn.transform import Transform, TransformSettings
from dayahead.view import Floats, View

MIN_DAYS = 28  # set by judgement
DIFFERENCED_DAYS = 8  # lost to a weekly and a plain difference
Differences = Annotated[tuple[Literal[1, 24, 168], ...], Field(min_length=1)]
# The limits keep every polynomial within the least history.
Terms = Annotated[int, Field(ge=0, le=6)]
SeasonalTerms = Annotated[int, Field(ge=0, le=2)]
DifferenceCount = Annotated[int, Field(ge=0, le=1)]
Numbers = tuple[Terms, DifferenceCount, Terms, SeasonalTerms, DifferenceCount, SeasonalTerms]


class CandidateSettings(TransformSettings):
    windows: tuple[Annotated[int, Field(ge=14, le=1092)], ...] = Field(min_length=1)
    run_in_days: int = Field(ge=0, le=364)
    combine: Literal["mean", "aic", "bic"]

    @property
    def differenced_days(self) -> int:
        return DIFFERENCED_DAYS

    def scored_days(self, days: int) -> Ints:
        """Return the windows, shrunk to the history. All candidates share them, so their AICs compare."""
        return np.minimum(np.array(self.windows, dtype=np.int64), days - self.differenced_days)


S = TypeVar("S", bound=CandidateSettings)


class CandidateModel(Model[S]):
    univariate = True

    @property
    def min_days(self) -> int:
        return MIN_DAYS

    @property
    def history_days(self) -> int:
        settings = self.settings
        return max(MIN_DAYS, max(settings.windows) + settings.run_in_days + settings.differenced_days)


@dataclass(frozen=True)
class WarmStart:
    """A candidate's coefficients on the 1st of the month, from which each day's estimation starts."""

    order: SarimaOrder
    coefs: Floats | None = None  # None starts from scratch


class SarimaSettings(CandidateSettings):
    equations: tuple[Literal[18, 19, 20, 21], ...]
    selected_lags: int = Field(ge=0, le=24)
    identify: tuple[Differences, ...] = ()
    terms: int = Field(default=6, ge=1, le=12)

    @model_validator(mode="after")
    def _has_candidates(self) -> Self:
        if not self.equations and not self.identify:
            raise ValueError("there is no candidate; give equations or identify at least one entry")
        for hours in self.identify:
            if len(set(hours)) < len(hours):
                raise ValueError(f"identify has {list(hours)}; give each difference once")
        return self

    @property
    def differenced_days(self) -> int:
        return max([DIFFERENCED_DAYS, *(math.ceil(sum(hours) / 24) for hours in self.identify)])


class _SarimaStepper:
    """Runs all the fitted candidates through the horizon, and combines their forecasts."""

    def __init__(self, view: View, transform: Transform, candidates: list[SarimaFits], combine: str) -> None:
        self.target, self.transform = view.target, transform
        self.recursions = [Recursion(fits, view.lead * view.slots) for fits in candidates]
        weights = candidate_weights(candidates, combine)
        self.weights = weights.ravel() / weights.sum()

    def _combined(self, predictions: list[Floats]) -> Floats:
        return self.transform.backward(np.concatenate(predictions, axis=-1)) @ self.weights

    def run(self, steps: int) -> Floats:
        return self._combined([recursion.run(steps) for recursion in self.recursions])

    def predict(self) -> float:
        return float(self._combined([recursion.predict() for recursion in self.recursions]))

    def observe(self, values: Mapping[str, float]) -> None:
        actual = self.transform.forward(np.array([values[self.target]]))[0]
        for recursion in self.recursions:
            recursion.advance(actual)


class Sarima(CandidateModel[SarimaSettings]):
    Settings = SarimaSettings
    steps = True

    @property
    def uses_selection(self) -> bool:
        return self.settings.selected_lags > 0

    def fit(self, view: View) -> list[WarmStart]:
        settings, days = self.settings, view.y[-self.history_days :]
        transformed = settings.transform(days, view.target).forward(days)
        orders = [EQUATIONS[number].for_slots(view.slots) for number in settings.equations]
        orders += [identified_order(transformed, hours, settings.terms) for hours in settings.identify]
        reach = (len(days) - DIFFERENCED_DAYS) * view.slots
        lags = [lag for lag in view.lags if lag <= reach][: settings.selected_lags]
        if lags:
            orders.append(selected_order(lags, view.slots))
        return [
            WarmStart(fits.order, fits.coefs)
            for fits in self._estimate(view, list(map(WarmStart, orders)))[1]
        ]

    def forecast(self, view: View, fitted: list[WarmStart]) -> Floats:
        flat = self._stepper(view, fitted).run(view.lead * view.slots)
        return flat.reshape(view.lead, view.slots)[view.gap :]

    def stepper(self, view: View, fitted: list[WarmStart]) -> Stepper:
        return self._stepper(view, fitted)

    def explain(self, view: View, fitted: list[WarmStart]) -> list[Detail]:
        candidates = self._estimate(view, fitted)[1]
        longest = int(np.argmax(candidates[0].scored))
        return [
            *identification_details([start.order for start in fitted], view.slots),
            *diagnostics.describe(candidates, longest, season=7 * view.slots, lags=2 * view.slots),
        ]

    def _stepper(self, view: View, fitted: list[WarmStart]) -> _SarimaStepper:
        return _SarimaStepper(view, *self._estimate(view, fitted), self.settings.combine)

    def _estimate(self, view: View, starts: list[WarmStart]) -> tuple[Transform, list[SarimaFits]]:
        """Fit each candidate, with a row for each window."""
        days = view.y[-self.history_days :]
        transform = self.settings.transform(days, view.target)
        scored = self.settings.scored_days(len(days)) * view.slots
        series = np.broadcast_to(transform.forward(days).ravel(), (len(scored), days.size))
        run_in = self.settings.run_in_days * view.slots
        return transform, [estimate(start.order, series, scored, run_in, start.coefs) for start in starts]


class SarimaVssSettings(CandidateSettings):
    orders: tuple[Numbers, ...] = Field(min_length=1)

    @field_validator("orders")
    @classmethod
    def _differenced(cls, orders: tuple[Numbers, ...]) -> tuple[Numbers, ...]:
        for order in orders:
            if not order[1] and not order[4]:
                raise ValueError(f"{list(order)} has no difference and so no level; set d or D to 1")
        return orders


class SarimaVss(CandidateModel[SarimaVssSettings]):
    Settings = SarimaVssSettings

    def fit(self, view: View) -> list[WarmStart]:
        cold = [WarmStart(weekly_order(*numbers)) for numbers in self.settings.orders]
        return [WarmStart(fits.order, fits.coefs) for fits in self._estimate(view, cold)[1]]

    def forecast(self, view: View, fitted: list[WarmStart]) -> Floats:
        transform, candidates = self._estimate(view, fitted)
        paths = transform.backward(
            np.array([Recursion(fits, view.lead).run(view.lead) for fits in candidates])
        )
        combined = (paths * candidate_weights(candidates, self.settings.combine)[:, None]).sum(axis=0)
        return combined.reshape(view.lead, -1, view.slots).mean(axis=1)[view.gap :]

    def explain(self, view: View, fitted: list[WarmStart]) -> list[Detail]:
        candidates = self._estimate(view, fitted)[1]
        peak = int(view.y[-MIN_DAYS:].mean(axis=0).argmax())
        row = int(np.argmax(candidates[0].scored)) + peak
        subject = f"Peak slot ({peak + 1} of {view.slots})"
        return diagnostics.describe(candidates, row, season=14, lags=21, subject=subject)

    def _estimate(self, view: View, starts: list[WarmStart]) -> tuple[Transform, list[SarimaFits]]:
        """Fit each candidate, with a row for each slot of the first window, then of the next."""
        days = view.y[-self.history_days :]
        transform = self.settings.transform(days, view.target)
        windows = self.settings.scored_days(len(days))
        series = np.tile(transform.forward(days).T, (len(windows), 1))
        scored, run_in = np.repeat(windows, view.slots), self.settings.run_in_days
        return transform, [estimate(start.order, series, scored, run_in, start.coefs) for start in starts]
