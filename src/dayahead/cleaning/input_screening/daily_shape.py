"""Finds the days whose daily shape fits the usual one far better when it is moved by whole hours."""

import numpy as np
from numpy.typing import NDArray

from dayahead.view import Floats

HOURS = np.array([0, 1, 23, *range(2, 23)])  # no shift, an hour either way, then the rest
# Chosen with `benchmarks/faults.py alarms --tuning`.
HALF_LIFE_DAYS = 14
SHRINKAGE, LEAST_VARIANCE = 0.2, 0.003  # of the covariance, towards a sphere
MIN_DAYS = 10
_STEPS = 23
# For each hourly change and each shift, the change that takes its place. The day is taken as a circle.
_MOVED = (np.arange(_STEPS)[:, None] + HOURS) % 24


def shapes_of(values: Floats) -> Floats:
    """Return each day's 23 hourly changes, centred and of length one. A flat or incomplete day is NaN."""
    changes = np.diff(values, axis=1)
    changes -= changes.mean(axis=1, keepdims=True)  # a front that warms or cools all day is no shift
    return changes / np.linalg.norm(changes, axis=1, keepdims=True)


def misfits(shapes: Floats, earlier: NDArray, model_of_day: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """Return each day's misfit for each shift in `HOURS`, and how irregular its usual shape is, from 0 to 1.

    The misfit is the squared Mahalanobis distance from the earlier days, so that the ways in which days
    usually differ, such as a weekend's later morning, count for little. `earlier` is (models, 23, days),
    oldest day first and NaN where a day is not to be learned from.
    """
    present = ~np.isnan(earlier[:, 0])
    weights = present * 0.5 ** (np.arange(present.shape[1])[::-1] / HALF_LIFE_DAYS)
    weights = (weights / (weights.sum(axis=1, keepdims=True) + 1e-12))[:, None].astype(np.float32)
    earlier = np.where(present[:, None], earlier, 0)
    mean = (earlier * weights).sum(axis=2, keepdims=True)
    covariance = ((earlier - mean) * weights) @ (earlier - mean).mT
    variance = np.trace(covariance, axis1=1, axis2=2)
    sphere = np.eye(_STEPS) * ((SHRINKAGE * variance + LEAST_VARIANCE) / _STEPS)[:, None, None]
    precision = np.linalg.inv((covariance + sphere).astype(np.float32))[model_of_day]

    circle = np.hstack([shapes, (shapes[:, :1] + shapes[:, -1:]) / 2], dtype=np.float32)
    moved = circle[:, _MOVED]
    moved /= np.sqrt(np.einsum("dsh,dsh->dh", moved, moved))[:, None]
    moved -= mean[model_of_day]
    distances = np.einsum("dsh,dsh->dh", moved, precision @ moved)
    variance[present.sum(axis=1) < MIN_DAYS] = np.nan
    return distances, variance[model_of_day]
