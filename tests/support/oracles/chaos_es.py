"""The local predictor of `chaos-es` in plain NumPy: an explicit embedding, searched in full each step."""

import numpy as np


def predict(series, steps, parameters, fed=None):
    """Feeds back `fed` if given, so that each step can be compared before chaos magnifies rounding."""
    dimension, delay, neighbours, decay, regression = parameters
    lags = delay * np.arange(dimension)
    times = np.arange(lags[-1], len(series) - 1)
    states = series[times[:, None] - lags]
    metric = decay ** np.arange(dimension)
    x = np.concatenate([series, np.empty(steps)])
    result = np.empty(steps)
    for step, now in enumerate(range(len(series) - 1, len(x) - 1)):
        squared = (states - x[now - lags]) ** 2 @ metric
        order = np.argpartition(squared, neighbours)
        near, edge = order[:neighbours], squared[order[neighbours]]
        weights = (1 - squared[near] / edge) ** 2 if regression in (1, 3) else None
        images = series[times[near] + 1]
        if regression in (2, 3):
            images = x[now] + images - series[times[near]]
        result[step] = np.average(images, weights=weights)
        x[now + 1] = result[step] if fed is None else fed[step]
    return result
