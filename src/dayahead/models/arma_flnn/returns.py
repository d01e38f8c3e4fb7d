"""Log returns that stay defined at and below zero."""

from dataclasses import dataclass

import numpy as np

from dayahead.view import Floats

# A typical return is this share of the range of tanh and of the trigonometric expansion. Set by judgement.
TYPICAL_RETURN = 1 / 6


def soft_log(values: Floats, knee: float) -> Floats:
    """Return the logarithm above the knee and its tangent below. Negative values are mirrored."""
    size = np.abs(values) / knee
    return np.sign(values) * (np.minimum(size, 1) + np.log(np.maximum(size, 1)))


def soft_exp(logs: Floats, knee: float) -> Floats:
    size = np.abs(logs)
    return np.sign(logs) * knee * np.minimum(size, 1) * np.exp(np.maximum(size - 1, 0))


@dataclass(frozen=True)
class ReturnScale:
    """Maps values to levels, whose differences are log returns that mostly lie between -1 and 1."""

    knee: float
    unit: float

    @classmethod
    def of(cls, values: Floats, knee_share: float) -> "ReturnScale":
        knee = knee_share * float(np.abs(values).mean()) or 1.0
        typical = float(np.abs(np.diff(soft_log(values.ravel(), knee))).mean())
        return cls(knee, max(typical, 1e-3) / TYPICAL_RETURN)

    def levels(self, values: Floats) -> Floats:
        return soft_log(values, self.knee) / self.unit

    def values(self, levels: Floats) -> Floats:
        return soft_exp(levels * self.unit, self.knee)
