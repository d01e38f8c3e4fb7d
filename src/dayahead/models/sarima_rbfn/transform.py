"""Variance-stabilising transforms for the SARIMA and RBFN models."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dayahead.core.names import Target
from dayahead.schema import Strict
from dayahead.view import Floats

Kind = Literal["none", "log", "asinh"]

MAD_TO_SIGMA = 1.4826
# The margin, and the shares in `Transform.of`, were set by judgement.
MARGIN = 0.5  # how far past the range of its history a forecast may go, as a share of that range


@dataclass(frozen=True)
class Transform:
    """Maps y to (y - centre) / scale, and takes the asinh of that if `bent`."""

    centre: float
    scale: float
    bent: bool
    low: float
    high: float

    @classmethod
    def of(cls, history: Floats, kind: Kind) -> "Transform":
        """Fit a transform. "log" is an asinh that bends near zero, so it takes negative values too."""
        if kind == "log":
            centre, scale = 0.0, 0.2 * float(np.abs(history).mean())
        else:
            centre = float(np.median(history))
            deviations = np.abs(history - centre)
            # The floor matters where most values are equal, as when prices sit at zero.
            scale = max(MAD_TO_SIGMA * float(np.median(deviations)), 0.25 * float(deviations.mean()))
        low, high = float(history.min()), float(history.max())
        margin = MARGIN * (high - low)
        return cls(centre, scale or 1.0, kind != "none", low - margin, high + margin)

    def forward(self, values: Floats) -> Floats:
        scaled = (values - self.centre) / self.scale
        return np.arcsinh(scaled) if self.bent else scaled

    def backward(self, values: Floats) -> Floats:
        """Undo the transform, within bounds, since sinh would turn a stray forecast into an absurd one."""
        low, high = self.forward(np.array([self.low, self.high]))
        bounded = np.clip(values, low, high)
        return self.centre + self.scale * (np.sinh(bounded) if self.bent else bounded)


class TransformSettings(Strict):
    load_transform: Kind
    price_transform: Kind

    def transform(self, history: Floats, target: Target) -> Transform:
        return Transform.of(history, self.load_transform if target == "load" else self.price_transform)
