"""Stages 2 and 3 for one component and day: for each slot, an MLP for load and an ANFIS for price."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dayahead.features.information import above_median, binary_information
from dayahead.models.three_stage.anfis import FuzzySystems, train_systems
from dayahead.models.three_stage.kalman import Cases, KalmanStage
from dayahead.models.three_stage.lags import CandidateLags
from dayahead.models.three_stage.mlp import SlotNetworks, train_networks
from dayahead.models.three_stage.settings import ThreeStageSettings
from dayahead.models.three_stage.signals import Ints
from dayahead.view import Floats

LOAD, PRICE = 0, -1  # their places among the series, with or without the other
ANFIS_INPUTS, ANFIS_LOADS = 4, 2  # as in the paper
# Set by judgement.
MLP_PRICE_LAGS = 3
CLIP = 3.0  # scaled inputs and errors stay within this, so that no one day steers a model

Trainer = Callable[[Floats, Floats], SlotNetworks | FuzzySystems]


@dataclass(frozen=True)
class LaterStages:
    primary: KalmanStage
    days: Ints  # of the cases: the training days, then the day asked
    similar: Ints  # the cases that are similar days
    inputs: CandidateLags
    settings: ThreeStageSettings
    rng: np.random.Generator

    def run(self, first: Cases, target: str) -> Floats:
        """Return the target's forecast after each of the three stages, as (stage, slot)."""
        second = self._load(self._price(first), self.similar)
        # On the similar days alone, a second corrector would find nothing that the first has left.
        third = self._load(second, self._training if self._correcting else self.similar)
        if target == "price":
            third = self._price(third, earlier=second)
        series = LOAD if target == "load" else PRICE
        return np.array([cases.estimate(series)[:, -1] for cases in (first, second, third)])

    @property
    def _correcting(self) -> bool:
        return self.settings.output == "correction"

    @property
    def _training(self) -> Ints:
        return np.arange(len(self.days) - 1)

    def _wanted(self, name: str) -> bool:
        """Return whether a series needs a forecast: the source has it, and it is not known ahead."""
        signals = self.primary.signals
        return name in signals.names and bool(signals.known[signals.names.index(name)] <= self.days[-1])

    def _load(self, cases: Cases, training: Ints) -> Cases:
        if not self._wanted("load"):
            return cases
        signals, settings = self.primary.signals, self.settings.mlp
        daily = np.hstack([signals.temperature, signals.day_types])[self.days]
        columns = [np.broadcast_to(daily, (signals.slots, *daily.shape))]
        if "price" in signals.names:
            columns.append(cases.lagged(PRICE, (0, *self.inputs.mlp["price"][:MLP_PRICE_LAGS])))
        room = settings.inputs - sum(column.shape[2] for column in columns)
        columns.append(cases.lagged(LOAD, (0, *self.inputs.mlp["load"])[:room]))
        inputs = np.concatenate(columns, axis=2)
        return self._revised(
            cases, LOAD, inputs, training, lambda x, y: train_networks(x, y, settings, self.rng)
        )

    def _price(self, cases: Cases, earlier: Cases | None = None) -> Cases:
        """Revise the price from two prices and two loads. Stage 3's loads are those of stages 2 and 3."""
        if not self._wanted("price"):
            return cases
        training = self._training if self._correcting else self._training[-self.settings.recent_days :]
        actual = self.primary.actual(PRICE, self.days[training])

        def best(series: int, name: str, count: int) -> Floats:
            return most_informative(cases.lagged(series, (0, *self.inputs.anfis[name])), actual, count)

        if "load" not in self.primary.signals.names:
            inputs = best(PRICE, "price", ANFIS_INPUTS)
        else:
            if earlier is None:
                loads = best(LOAD, "load", ANFIS_LOADS)
            else:
                loads = np.stack([earlier.estimate(LOAD), cases.estimate(LOAD)], axis=2)
            inputs = np.concatenate([best(PRICE, "price", ANFIS_INPUTS - ANFIS_LOADS), loads], axis=2)
        return self._revised(
            cases, PRICE, inputs, training, lambda x, y: train_systems(x, y, self.settings.anfis)
        )

    def _revised(self, cases: Cases, series: int, inputs: Floats, training: Ints, train: Trainer) -> Cases:
        estimate, actual = cases.estimate(series), self.primary.actual(series, self.days[training])
        if self._correcting:
            errors = actual - estimate[:, training]
            return cases.revised(series, estimate + cross_fitted(inputs, errors, training, train))
        return cases.revised(series, fitted_series(inputs, actual, training, train))


def most_informative(candidates: Floats, actual: Floats, count: int) -> Floats:
    """Keep each slot's `count` candidates with the most mutual information with the `actual` values.

    `candidates` is (slot, case, candidate). `actual` belongs to the cases just before the last.
    """
    inputs = above_median(candidates[:, -1 - actual.shape[1] : -1].transpose(1, 0, 2))
    target = above_median(actual.T)[..., None]
    bits = binary_information((inputs * target).mean(axis=0), inputs.mean(axis=0), target.mean(axis=0))
    best = np.argsort(-bits.round(12), axis=1, kind="stable")[:, None, :count]
    return np.take_along_axis(candidates, best, axis=2)


def _standardised(inputs: Floats, training: Ints) -> Floats:
    seen = inputs[:, training]
    spread = seen.std(axis=1, keepdims=True)
    scaled = (inputs - seen.mean(axis=1, keepdims=True)) / np.where(spread > 1e-9, spread, np.inf)
    return scaled.clip(-CLIP, CLIP)


def fitted_series(inputs: Floats, actual: Floats, training: Ints, train: Trainer) -> Floats:
    """Learn the `actual` values of the `training` cases, as published, and predict every (slot, case)."""
    scaled = _standardised(inputs, training)
    mean, spread = actual.mean(axis=1, keepdims=True), actual.std(axis=1, keepdims=True)
    models = train(scaled[:, training], (actual - mean) / np.maximum(spread, 1e-9))
    return mean + spread * models.predict(scaled)


def cross_fitted(inputs: Floats, errors: Floats, training: Ints, train: Trainer) -> Floats:
    """Learn the `errors` of the `training` cases, and return the expected error of every (slot, case).

    Two models each learn half. A training case gets the answer of the one that has not seen it, so that the
    next stage learns from errors like those to come; other cases get the mean of both. All are shrunk as far
    as the answers on unseen cases were wrong.
    """
    scaled = _standardised(inputs, training)
    size = np.abs(errors).mean(axis=1, keepdims=True)
    targets = (errors / np.maximum(size, 1e-9)).clip(-CLIP, CLIP)
    halves = (slice(0, None, 2), slice(1, None, 2))
    answers = [train(scaled[:, training[half]], targets[:, half]).predict(scaled) for half in halves]
    expected = (answers[0] + answers[1]) / 2
    for half, unseen in zip(halves, reversed(answers), strict=True):
        expected[:, training[half]] = unseen[:, training[half]]
    held_out = expected[:, training]
    trust = np.clip((held_out * targets).sum() / ((held_out**2).sum() + 1e-9), 0, 1)
    return trust * expected * size
