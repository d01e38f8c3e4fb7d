"""Boosted trees on all slots together, which correct the ridge regression."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from dayahead.features import earlier_price
from dayahead.features.inputs import Singles, blocks
from dayahead.models.members.forest import Forest
from dayahead.models.members.stacking import Examples, FeatureTable, Stacked, StackedSettings
from dayahead.view import View

LEVELS = (
    f"{earlier_price.LABEL}: level",
    *(f"{which} day" for which in ("newest", "2nd newest", "3rd newest", "like")),
    *(f"week's {statistic}" for statistic in ("mean", "median", "low", "high")),
    *("same weekday", "same weekday's mean", "newest day, hour before", "newest day, hour after"),
)
# Limits are set by judgement; the rest was chosen with benchmarks/tuning.py.
# Given many inputs that are the same all day, trees learn to recognise single days.
DAY_INPUTS = ("last value", "level", "volatility", "day off", "newest day off", "Christmas week", "lead")
HUBER_WIDTH = 0.5  # in typical errors; beyond it the loss is the absolute error
BINS, BIN_SAMPLE = 31, 2000
INPUTS_A_TREE = 0.3


class BoostSettings(StackedSettings):
    trees: int = Field(ge=1, le=5000)
    leaves: int = Field(ge=2, le=256)
    learning_rate: float = Field(gt=0, le=1)
    sample: int = Field(ge=500)
    min_leaf: int = Field(ge=1)


@dataclass(frozen=True)
class Trees:
    regressor: Forest
    threads: Any = None  # not needed by a forest of arrays

    def predict(self, table: FeatureTable) -> np.ndarray:
        return self.regressor.predict(_flat(table))


class Boost(Stacked[BoostSettings]):
    Settings = BoostSettings
    stored = (*Stacked.stored, Trees)

    def learn(self, examples: Examples, view: View) -> Trees:
        settings, y = self.settings, examples.y.ravel()
        # Drawing by weight is faster than fitting with weights.
        weight = (examples.chance[:, None] * examples.importance).ravel() + 1e-12
        drawn = view.rng().random(len(y)) < settings.sample * weight / weight.sum()
        forest = Forest.grown(
            _flat(examples.table)[drawn],
            y[drawn],
            max(round(settings.trees * getattr(settings.effort, view.target)), 1),
            objective="huber",
            alpha=HUBER_WIDTH * float(np.abs(y).mean()) + 1e-9,
            boost_from_average=False,
            learning_rate=settings.learning_rate,
            num_leaves=settings.leaves,
            min_data_in_leaf=settings.min_leaf,
            max_bin=BINS,
            bin_construct_sample_cnt=BIN_SAMPLE,
            feature_fraction=INPUTS_A_TREE,
        )
        return Trees(forest)


def _flat(table: FeatureTable) -> Singles:
    """Return a line for each slot of each row. Trees cannot subtract, so levels are relative to ridge's."""
    forecast = table.slot["anchor"] + table.slot["ridge"]
    rows, slots = forecast.shape
    own = [values - forecast if name in LEVELS else values for name, values in table.slot.items()]
    own += [forecast, forecast - forecast.mean(axis=1, keepdims=True), np.tile(np.arange(slots), (rows, 1))]
    own += [forecast - table.day["last value"][:, None]]
    shared = [table.day[name] for name in DAY_INPUTS]
    shared += [table.day["weekday"].argmax(axis=1), table.day["season"][:, :2], blocks(forecast, 1)]
    own += [np.broadcast_to(values[:, None], (rows, slots)) for values in np.column_stack(shared).T]
    return np.stack(own, dtype=np.float32).reshape(-1, rows * slots).T
