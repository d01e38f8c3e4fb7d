"""The first two stages, as they would have been run on any day of a view."""

import numpy as np

from dayahead.models.grey_hybrid.grey import residual_forecast
from dayahead.models.grey_hybrid.settings import GreyHybridSettings
from dayahead.models.grey_hybrid.shape import daily_shape
from dayahead.view import Floats, View


class Stages:
    """An `origin` is a number of visible rows; step 0 from it is the row of that number."""

    def __init__(self, view: View, settings: GreyHybridSettings) -> None:
        self.view, self.settings = view, settings
        self._done: dict[int, tuple[Floats, Floats]] = {}

    def window(self, origin: int) -> Floats:
        return self.view.y[origin - self.settings.days : origin]

    def shape(self, origin: int) -> Floats:
        return self._run(origin)[0]

    def initial(self, origin: int) -> Floats:
        """Shape plus grey forecast, for each day of the gap and the horizon."""
        return self._run(origin)[1]

    def error_rates(self, step: int) -> Floats:
        """Per slot, of the latest initial forecasts made as far ahead; zero if none can be checked yet."""
        y, settings = self.view.y, self.settings
        rows = range(max(len(y) - settings.error_days, settings.days + step), len(y))
        if not rows:
            return np.zeros(self.view.slots)
        actual = y[rows.start :]
        errors = np.abs(np.array([self.initial(row - step)[step] for row in rows]) - actual).sum(axis=0)
        # A ratio of sums stays finite where a price is zero.
        return errors / np.maximum(np.abs(actual).sum(axis=0), 1e-9)

    def _run(self, origin: int) -> tuple[Floats, Floats]:
        if origin not in self._done:
            window, settings = self.window(origin), self.settings
            shape = daily_shape(window, settings.shape, settings.degree)
            self._done[origin] = (
                shape,
                shape + residual_forecast(window - shape, self.view.lead, settings.lift),
            )
        return self._done[origin]
