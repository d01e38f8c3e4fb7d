"""Compares the ensemble with simple baselines and with other people's forecasts."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dayahead.core.names import ENSEMBLE
from dayahead.evaluation.panel import Panel
from dayahead.models.registry import MODELS


class Comparison(NamedTuple):
    """Two MAEs, on the intervals that both forecasts have."""

    ours: float
    theirs: float
    days: int
    intervals: int


def is_baseline(model: str) -> bool:
    return model in MODELS and model.startswith("naive-")


def best_baseline(ranked: Iterable[str]) -> str | None:
    return next(filter(is_baseline, ranked), None)


def compared(panel: Panel, other: str) -> Comparison | None:
    """Compare the ensemble with another model, or return None if they share no interval."""
    if not {ENSEMBLE, other} <= panel.forecasts.keys():
        return None
    errors = np.abs([panel.forecasts[ENSEMBLE] - panel.actual, panel.forecasts[other] - panel.actual])
    shared = ~np.isnan(errors).any(axis=0)
    if not shared.any():
        return None
    ours, theirs = errors[:, shared].mean(axis=1).tolist()
    return Comparison(ours, theirs, len(np.unique(panel.days[shared])), int(shared.sum()))
