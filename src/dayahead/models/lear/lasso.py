"""One lasso for each column of a response, all on the same inputs, each with its penalty by AIC."""

from dataclasses import dataclass

import numpy as np

from dayahead.models.lear.path import follow_path
from dayahead.view import Floats


@dataclass(frozen=True)
class Lassos:
    coefficients: Floats  # (responses, inputs)
    intercepts: Floats
    alphas: Floats  # the penalties on scikit-learn's scale, where the squared error is a mean

    def predict(self, inputs: Floats) -> Floats:
        return self.coefficients @ inputs + self.intercepts


def fit_lassos(x: Floats, y: Floats) -> Lassos:
    """Chooses each penalty on inputs of unit length, then applies it to the inputs as they are.

    The two scales differ, which makes the second lasso far denser than the one that AIC chose. The
    published forecasts were made this way, with the variance of y as the noise variance.
    """
    rows = len(x)
    x_mean, y_mean = x.mean(axis=0), y.mean(axis=0)
    x, y = x - x_mean, y - y_mean
    gram, xy, totals = x.T @ x, y.T @ x, (y * y).sum(axis=0)
    lengths = np.sqrt(np.diag(gram))
    # Centring leaves rounding error in a constant input, which must not be scaled up.
    varies = lengths > 1e-9 * np.sqrt(rows) * np.abs(x_mean)
    shrink = np.divide(1.0, lengths, out=np.zeros_like(lengths), where=varies)
    unit_gram, unit_xy = gram * np.outer(shrink, shrink), xy * shrink
    floors = _least_rss(unit_gram, unit_xy, totals) if rows > len(gram) else np.zeros_like(totals)

    coefficients, penalties = np.zeros_like(xy), np.zeros_like(totals)
    for i, total in enumerate(totals):
        penalties[i] = follow_path(
            unit_gram, unit_xy[i], 0.0, total, total / rows, floors[i], coefficients[i]
        )
        follow_path(gram, xy[i] * varies, penalties[i], total, 0.0, 0.0, coefficients[i])
    return Lassos(coefficients, y_mean - coefficients @ x_mean, penalties / rows)


def _least_rss(gram: Floats, xy: Floats, totals: Floats) -> Floats:
    """What least squares leaves. The trace of ridge is there because weekday dummies are collinear."""
    solution = np.linalg.solve(gram + 1e-9 * np.eye(len(gram)), xy.T)
    return np.maximum(totals - (solution.T * xy).sum(axis=1), 0.0)
