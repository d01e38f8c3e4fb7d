"""`sarima-vss`: a daily series for each slot, with a weekly season."""

from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from dayahead.models.base import Detail
from dayahead.models.sarima_rbfn.sarima import diagnostics
from dayahead.models.sarima_rbfn.sarima.common import MIN_DAYS, CandidateModel, CandidateSettings, Start
from dayahead.models.sarima_rbfn.sarima.estimation import Fits, Recursion, candidate_weights, estimate
from dayahead.models.sarima_rbfn.sarima.orders import weekly_order
from dayahead.models.sarima_rbfn.transform import Transform
from dayahead.view import Floats, View

# The limits keep every polynomial within the least history.
Terms = Annotated[int, Field(ge=0, le=6)]
SeasonalTerms = Annotated[int, Field(ge=0, le=2)]
Differences = Annotated[int, Field(ge=0, le=1)]
Numbers = tuple[Terms, Differences, Terms, SeasonalTerms, Differences, SeasonalTerms]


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

    def fit(self, view: View) -> list[Start]:
        cold = [Start(weekly_order(*numbers)) for numbers in self.settings.orders]
        return [Start(fits.order, fits.coefs) for fits in self._estimate(view, cold)[1]]

    def forecast(self, view: View, fitted: list[Start]) -> Floats:
        transform, candidates = self._estimate(view, fitted)
        paths = transform.backward(
            np.array([Recursion(fits, view.lead).run(view.lead) for fits in candidates])
        )
        combined = (paths * candidate_weights(candidates, self.settings.combine)[:, None]).sum(axis=0)
        return combined.reshape(view.lead, -1, view.slots).mean(axis=1)[view.gap :]

    def explain(self, view: View, fitted: list[Start]) -> list[Detail]:
        candidates = self._estimate(view, fitted)[1]
        peak = int(view.y[-MIN_DAYS:].mean(axis=0).argmax())
        row = int(np.argmax(candidates[0].scored)) + peak
        subject = f"Peak slot ({peak + 1} of {view.slots})"
        return diagnostics.describe(candidates, row, season=14, lags=21, subject=subject)

    def _estimate(self, view: View, starts: list[Start]) -> tuple[Transform, list[Fits]]:
        """A row per window and slot, the slots running fastest."""
        days = view.y[-self.history_days :]
        transform = self.settings.transform(days, view.target)
        windows = self.settings.scored_days(len(days))
        series = np.tile(transform.forward(days).T, (len(windows), 1))
        scored, run_in = np.repeat(windows, view.slots), self.settings.run_in_days
        return transform, [estimate(start.order, series, scored, run_in, start.coefs) for start in starts]
