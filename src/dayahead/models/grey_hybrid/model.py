"""The model `grey-hybrid`: a daily shape plus a grey forecast, corrected where it was lately wrong."""

from typing import NamedTuple

import numpy as np

from dayahead.models.base import Detail, Model
from dayahead.models.grey_hybrid.grey import InitialForecasts
from dayahead.models.grey_hybrid.network import CorrectionNetwork, train
from dayahead.models.grey_hybrid.settings import PAPER_NETWORK_DAYS, GreyHybridSettings
from dayahead.view import Floats, View


class Parts(NamedTuple):
    """The stages of one forecast. All but the shape are (horizon, slots)."""

    shape: Floats
    initial: Floats
    error_rates: Floats
    corrected: Floats  # in every slot; the initial forecast where there is no network


class GreyHybrid(Model[GreyHybridSettings]):
    Settings = GreyHybridSettings
    univariate = True

    @property
    def min_days(self) -> int:
        return self.settings.days

    @property
    def history_days(self) -> int:
        # The two weeks cover the longest gap and horizon, at which past errors are measured.
        return max(self.settings.network.days, self.settings.days + self.settings.error_days) + 14

    def fit(self, view: View) -> CorrectionNetwork | None:
        """Train the month's network, or return None if it is to be trained each day."""
        network = self.settings.network
        if network.retrain == "daily" or len(view.y) < self._least_days(view):
            return None
        return train(InitialForecasts(view, self.settings), max(network.days, self._least_days(view)))

    def forecast(self, view: View, fitted: CorrectionNetwork | None) -> Floats:
        return self._combined(self.parts(view, fitted))

    def parts(self, view: View, fitted: CorrectionNetwork | None) -> Parts:
        stages, origin, steps = InitialForecasts(view, self.settings), len(view.y), range(view.gap, view.lead)
        initial = stages.initial(origin)[view.gap :]
        network = fitted or self._daily_network(stages)
        corrected = np.array([network.corrected(stages, step) for step in steps]) if network else initial
        rates = np.array([stages.error_rates(step) for step in steps])
        return Parts(stages.shape(origin), initial, rates, corrected)

    def explain(self, view: View, fitted: CorrectionNetwork | None) -> list[Detail]:
        parts, hours = self.parts(view, fitted), (np.arange(view.slots) * 24 / view.slots).tolist()
        final = self._combined(parts)[0]
        stages = {"Shape": parts.shape, "Shape and grey model": parts.initial[0], "Corrected": final}
        curves = {name: values.round(2).tolist() for name, values in stages.items()}
        rates = {"Hour": hours, "Error rate (%)": (100 * parts.error_rates[0]).round(1).tolist()}
        caption = (
            f"The network corrected {np.count_nonzero(final != parts.initial[0])} of {view.slots} slots; "
            f"the threshold is {100 * self.settings.tolerable_error:g}%."
        )
        return [
            Detail("Stages of the first day's forecast", "line", {"Hour": hours, **curves}),
            Detail("Recent error of shape and grey model", "bar", rates, caption),
        ]

    def _combined(self, parts: Parts) -> Floats:
        return np.where(parts.error_rates > self.settings.tolerable_error, parts.corrected, parts.initial)

    def _least_days(self, view: View) -> int:
        """Return the days that training needs: a window, and five forecasts at every step ahead."""
        return self.settings.days + PAPER_NETWORK_DAYS // 2 + view.lead - 1

    def _daily_network(self, stages: InitialForecasts) -> CorrectionNetwork | None:
        network, days = self.settings.network, self._least_days(stages.view)
        return train(stages, max(days, network.days) if network.retrain == "daily" else days)
