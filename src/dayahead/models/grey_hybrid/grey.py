"""The grey model GM(1,1), fitted to each column of an array, and the initial forecast that it gives."""

import numpy as np
from numpy.typing import NDArray

from dayahead.models.grey_hybrid.settings import GreyHybridSettings
from dayahead.models.grey_hybrid.shape import daily_shape
from dayahead.view import Floats, View

# A forecast may leave the range of its sequence by this share of that range. Set by judgement.
REACH = 0.25


def coefficients(sequences: Floats) -> tuple[Floats, Floats]:
    """Fit a and u of x(k) + a z(k) = u, where z is the mean of neighbouring running sums."""
    values = sequences[1:]
    background = np.cumsum(sequences, axis=0)[1:] - values / 2
    centred = background - background.mean(axis=0)
    a = -(centred * (values - values.mean(axis=0))).sum(axis=0) / (centred**2).sum(axis=0)
    return a, values.mean(axis=0) + a * background.mean(axis=0)


def _continued(sequences: Floats, steps: int) -> Floats:
    """Return the model's values at the last known step and at `steps` more."""
    a, u = coefficients(sequences)
    # (1 - exp(-a)) / a, which tends to 1 for a flat sequence.
    decay = np.divide(-np.expm1(-a), a, out=np.ones_like(a), where=a != 0)
    elapsed = len(sequences) - 2 + np.arange(steps + 1)[:, None]
    return (u - a * sequences[0]) * decay * np.exp(-a * elapsed)


def quasi_exponential(sequences: Floats) -> NDArray[np.bool_]:
    """Return whether each running sum grows by at most half at each step after the third."""
    sums = np.cumsum(sequences, axis=0)
    return np.asarray((sums[3:] <= 1.5 * sums[2:-1]).all(axis=0))


def grey_forecast(sequences: Floats, steps: int) -> Floats:
    """Continue positive sequences. One that is not quasi-exponential is accumulated twice."""
    twice = np.diff(_continued(np.cumsum(sequences, axis=0), steps), axis=0)
    return np.where(quasi_exponential(sequences), _continued(sequences, steps)[1:], twice)


def lifted(residuals: Floats, lift: float) -> Floats:
    """Divide each sequence by its range, and raise it until its least value is at least `lift`."""
    low, spread = residuals.min(axis=0), np.ptp(residuals, axis=0)
    unit = np.where(spread > 0, spread, 1)
    return (residuals - low) / unit + np.maximum(low / unit, lift)


def residual_forecast(residuals: Floats, steps: int, lift: float) -> Floats:
    """Continue sequences of any sign, by raising them above zero and lowering the forecast again."""
    positive = lifted(residuals, lift)
    ahead = grey_forecast(positive, steps) - positive.min(axis=0)
    # An exponential through a few noisy values soon runs away.
    return residuals.min(axis=0) + np.ptp(residuals, axis=0) * np.clip(ahead, -REACH, 1 + REACH)


class InitialForecasts:
    """The daily shape plus the grey forecast, as they would have been made on any day of a view.

    An `origin` is a number of visible rows. Step 0 from it is the row of that number.
    """

    def __init__(self, view: View, settings: GreyHybridSettings) -> None:
        self.view, self.settings = view, settings
        self._done: dict[int, tuple[Floats, Floats]] = {}

    def window(self, origin: int) -> Floats:
        return self.view.y[origin - self.settings.days : origin]

    def shape(self, origin: int) -> Floats:
        return self._run(origin)[0]

    def initial(self, origin: int) -> Floats:
        """Return the shape plus the grey forecast, for each day of the gap and the horizon."""
        return self._run(origin)[1]

    def error_rates(self, step: int) -> Floats:
        """Return each slot's recent relative error at this step, or zeros if none can be checked yet."""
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
