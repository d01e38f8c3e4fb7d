"""How far an interval's actual value is likely to lie above its forecast, and how far below."""

import numpy as np

from dayahead.core.clock import DAY_MINUTES
from dayahead.forecasting.combination.effects import EFFECTS
from dayahead.forecasting.combination.quantiles import tamed_sizes
from dayahead.forecasting.combination.signs import Sample, input_signs, signs
from dayahead.view import Floats

# The window corrects these signs' effects for the series at hand, and learns those of its inputs.
CORRECTED = ("hour", "lead", "errors lately", "level", "extreme level", "disagreement", "weekend")
INPUT_SIZE = 0.5  # about as much as those signs vary
SIZE_PRIOR_DAYS, LEAN_PRIOR_DAYS = 15, 60  # the days of errors that no correction counts as
MAX_SURPRISE = 6  # in expected errors
ROUNDS = 2


def scales(sample: Sample) -> tuple[Floats, Floats]:
    """Below and above, for every row of the sample, up to a common factor."""
    found, effects = signs(sample), EFFECTS[sample.record.spec.target]
    size, lean = (np.column_stack([found[name] for name in effects]) @ np.array(list(effects.values()))).T
    own = np.column_stack(
        [*(found[name] for name in CORRECTED), *(INPUT_SIZE * x for x in input_signs(sample))]
    )
    side, past = np.where(sample.errors > 0, 1, -1), sample.past
    surprise = np.abs(sample.errors) / np.exp(size[past] + side * lean[past])
    more_size, more_lean = _correction(own[past], side, surprise, DAY_MINUTES // sample.record.spec.minutes)
    size, lean = size + own @ more_size, lean + own @ more_lean
    return np.exp(size - lean), np.exp(size + lean)


def _correction(own: Floats, side: Floats, surprise: Floats, slots: int) -> tuple[Floats, Floats]:
    """A ridge-penalised gamma regression with a log link, by Fisher scoring."""
    with_constant = np.column_stack([np.ones(len(own)), own])
    design = np.hstack([with_constant, with_constant * side[:, None]])
    penalty = np.full((2, with_constant.shape[1]), [[SIZE_PRIOR_DAYS * slots], [LEAN_PRIOR_DAYS * slots]])
    penalty[:, 0] = 1
    inverse = np.linalg.inv(design.T @ design + np.diag(penalty.ravel()))
    surprise, effects = surprise / tamed_sizes(surprise).mean(), np.zeros(design.shape[1])
    for _ in range(ROUNDS):
        residuals = np.minimum(surprise * np.exp(-design @ effects), MAX_SURPRISE) - 1
        effects += inverse @ (design.T @ residuals - penalty.ravel() * effects)
    size, lean = effects.reshape(2, -1)[:, 1:]
    return size, lean
