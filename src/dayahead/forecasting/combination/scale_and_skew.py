"""Estimates each interval's error scale above its forecast and below it, which gives intervals their skew."""

import numpy as np

from dayahead.core.clock import DAY_MINUTES
from dayahead.core.names import Target
from dayahead.forecasting.combination.error_predictors import ErrorSample, input_predictors, predictors
from dayahead.forecasting.combination.quantiles import tamed_sizes
from dayahead.view import Floats

# Each predictor's coefficient on the logarithm of an error's size, then on its skew (more above the forecast,
# less below). Fitted by benchmarks/tune_intervals.py. The lead's is 1 by design: it is the measured growth.
COEFFICIENTS: dict[Target, dict[str, tuple[float, float]]] = {
    "load": {
        "hour": (1.00, 0.00),
        "lead": (1.00, 0.00),
        "errors lately": (0.36, 0.00),
        "errors lately at the hour": (0.22, 0.00),
        "crowded level": (-0.13, 0.00),
        "disagreement": (0.06, 0.00),
        "unusual": (0.06, 0.01),
        "weekend": (-0.08, 0.00),
        "holiday": (0.18, -0.02),
        "beside a holiday": (0.17, 0.00),
        "last saw a holiday": (0.01, 0.00),
        "year's end": (0.22, 0.00),
    },
    "price": {
        "hour": (0.46, 0.04),
        "lead": (1.00, 0.00),
        "errors lately": (0.18, 0.07),
        "errors lately at the hour": (0.25, 0.04),
        "level": (-0.06, -0.02),
        "extreme level": (-0.22, 0.03),
        "crowded level": (-0.36, 0.07),
        "near zero": (-0.41, 0.09),
        "below zero": (-0.22, 0.27),
        "disagreement": (0.07, -0.01),
        "change": (0.11, 0.00),
        "unusual": (0.10, -0.06),
        "above usual": (-0.05, -0.02),
        "ramp": (0.10, 0.10),
        "swing": (0.20, -0.01),
        "weekend": (-0.01, -0.10),
        "holiday": (0.10, -0.03),
        "beside a holiday": (-0.01, 0.01),
        "last saw a holiday": (0.09, 0.07),
        "year's end": (0.10, 0.13),
    },
}
# The window corrects these predictors' effects for the series at hand, and learns those of its inputs.
CORRECTED = ("hour", "lead", "errors lately", "level", "extreme level", "disagreement", "weekend")
# Set by judgement.
INPUT_SIZE = 0.5  # about as much as those predictors vary
SIZE_PRIOR_DAYS, SKEW_PRIOR_DAYS = 15, 60  # the days of errors that no correction counts as
MAX_SURPRISE = 6  # in expected errors
ROUNDS = 2


def scales(sample: ErrorSample) -> tuple[Floats, Floats]:
    """Return each row's error scale below the forecast and above it, up to a common factor."""
    found, effects = predictors(sample), COEFFICIENTS[sample.record.spec.target]
    size, skew = (np.column_stack([found[name] for name in effects]) @ np.array(list(effects.values()))).T
    own = np.column_stack(
        [*(found[name] for name in CORRECTED), *(INPUT_SIZE * x for x in input_predictors(sample))]
    )
    side, past = np.where(sample.errors > 0, 1, -1), sample.past
    surprise = np.abs(sample.errors) / np.exp(size[past] + side * skew[past])
    more_size, more_skew = _correction(own[past], side, surprise, DAY_MINUTES // sample.record.spec.minutes)
    size, skew = size + own @ more_size, skew + own @ more_skew
    return np.exp(size - skew), np.exp(size + skew)


def _correction(own: Floats, side: Floats, surprise: Floats, slots: int) -> tuple[Floats, Floats]:
    """Return corrections to size and skew from a ridge-penalised gamma regression with a log link."""
    with_constant = np.column_stack([np.ones(len(own)), own])
    design = np.hstack([with_constant, with_constant * side[:, None]])
    penalty = np.full((2, with_constant.shape[1]), [[SIZE_PRIOR_DAYS * slots], [SKEW_PRIOR_DAYS * slots]])
    penalty[:, 0] = 1
    inverse = np.linalg.inv(design.T @ design + np.diag(penalty.ravel()))
    surprise, effects = surprise / tamed_sizes(surprise).mean(), np.zeros(design.shape[1])
    for _ in range(ROUNDS):
        residuals = np.minimum(surprise * np.exp(-design @ effects), MAX_SURPRISE) - 1
        effects += inverse @ (design.T @ residuals - penalty.ravel() * effects)
    size, skew = effects.reshape(2, -1)[:, 1:]
    return size, skew
