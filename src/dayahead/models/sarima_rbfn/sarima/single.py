"""`sarima`: candidates with daily and weekly seasons, on the series as a whole."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dayahead.models.base import Detail, Stepper
from dayahead.models.sarima_rbfn.sarima import diagnostics
from dayahead.models.sarima_rbfn.sarima.common import (
    DIFFERENCED_DAYS,
    CandidateModel,
    CandidateSettings,
    Start,
)
from dayahead.models.sarima_rbfn.sarima.estimation import Fits, Recursion, candidate_weights, estimate
from dayahead.models.sarima_rbfn.sarima.identification import identification_details, identified_order
from dayahead.models.sarima_rbfn.sarima.orders import EQUATIONS, selected_order
from dayahead.models.sarima_rbfn.transform import Transform
from dayahead.view import Floats, View

Differences = Annotated[tuple[Literal[1, 24, 168], ...], Field(min_length=1)]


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


class _Walk:
    """All the fits, moving through the horizon together."""

    def __init__(self, view: View, transform: Transform, candidates: list[Fits], combine: str) -> None:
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

    def fit(self, view: View) -> list[Start]:
        settings, days = self.settings, view.y[-self.history_days :]
        transformed = settings.transform(days, view.target).forward(days)
        orders = [EQUATIONS[number].for_slots(view.slots) for number in settings.equations]
        orders += [identified_order(transformed, hours, settings.terms) for hours in settings.identify]
        reach = (len(days) - DIFFERENCED_DAYS) * view.slots
        lags = [lag for lag in view.lags if lag <= reach][: settings.selected_lags]
        if lags:
            orders.append(selected_order(lags, view.slots))
        return [Start(fits.order, fits.coefs) for fits in self._estimate(view, list(map(Start, orders)))[1]]

    def forecast(self, view: View, fitted: list[Start]) -> Floats:
        flat = self._walk(view, fitted).run(view.lead * view.slots)
        return flat.reshape(view.lead, view.slots)[view.gap :]

    def stepper(self, view: View, fitted: list[Start]) -> Stepper:
        return self._walk(view, fitted)

    def explain(self, view: View, fitted: list[Start]) -> list[Detail]:
        candidates = self._estimate(view, fitted)[1]
        longest = int(np.argmax(candidates[0].scored))
        return [
            *identification_details([start.order for start in fitted], view.slots),
            *diagnostics.describe(candidates, longest, season=7 * view.slots, lags=2 * view.slots),
        ]

    def _walk(self, view: View, fitted: list[Start]) -> _Walk:
        return _Walk(view, *self._estimate(view, fitted), self.settings.combine)

    def _estimate(self, view: View, starts: list[Start]) -> tuple[Transform, list[Fits]]:
        """A row per window."""
        days = view.y[-self.history_days :]
        transform = self.settings.transform(days, view.target)
        scored = self.settings.scored_days(len(days)) * view.slots
        series = np.broadcast_to(transform.forward(days).ravel(), (len(scored), days.size))
        run_in = self.settings.run_in_days * view.slots
        return transform, [estimate(start.order, series, scored, run_in, start.coefs) for start in starts]
