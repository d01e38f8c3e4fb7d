"""The mean of a few small networks that share their layers between the slots of a day."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field, PositiveInt

from dayahead.features.inputs import Singles
from dayahead.models.members import network
from dayahead.models.members.stacking import Examples, FeatureTable, Stacked, StackedSettings
from dayahead.view import View

# Set by judgement.
MAX_DEVIATIONS = 6.0
WHITENING_DAMPER = 0.3
FULL_TRAINING_DAYS = 1000  # with fewer, training is cut short in proportion


class StackedMlpSettings(StackedSettings):
    networks: int = Field(ge=1, le=32)
    widths: tuple[PositiveInt, PositiveInt, PositiveInt]
    steps: int = Field(ge=10, le=100_000)
    learning_rate: float = Field(gt=0, le=0.1)
    weight_decay: float = Field(ge=0, le=5)
    dropout: float = Field(ge=0, le=0.9)
    input_noise: float = Field(ge=0, le=2)


@dataclass(frozen=True)
class Whitener:
    """Decorrelates the inputs, to bring out the differences between neighbouring hours and days."""

    mean: Singles
    spread: Singles
    rotation: Singles

    @classmethod
    def of(cls, sample: Singles, least_spread: float) -> "Whitener":
        mean, spread = sample.mean(axis=0), sample.std(axis=0) + least_spread
        plain = cls(mean, spread, np.eye(len(mean), dtype=np.float32))(sample).astype(np.float64)
        variances, axes = np.linalg.eigh(plain.T @ plain / len(plain))
        gains = (variances + WHITENING_DAMPER) ** -0.5
        gains /= max(np.sqrt(np.mean(gains**2 * variances)), 0.1)
        return cls(mean, spread, (axes * gains @ axes.T).astype(np.float32))

    def __call__(self, values: Singles) -> Singles:
        standard = np.clip((values - self.mean) / self.spread, -MAX_DEVIATIONS, MAX_DEVIATIONS)
        return (standard.reshape(-1, len(self.mean)) @ self.rotation).reshape(values.shape)


@dataclass(frozen=True)
class NetworkEnsemble:
    for_day: Whitener
    for_slot: Whitener
    unit: float
    weights: list[network.Weights]

    def predict(self, table: FeatureTable) -> np.ndarray:
        day, slot = _matrices(table)
        day, slot = _with_constant(self.for_day(day)), self.for_slot(slot)
        return self.unit * np.mean([network.predict(weights, day, slot) for weights in self.weights], axis=0)


class Mlp(Stacked[StackedMlpSettings]):
    Settings = StackedMlpSettings
    stored = (*Stacked.stored, NetworkEnsemble, Whitener, network.Weights)
    random_splits = True

    def learn(self, examples: Examples, view: View) -> NetworkEnsemble:
        settings = self.settings
        day, slot = _matrices(examples.table)
        for_day, for_slot = Whitener.of(day, 0.1), Whitener.of(slot.reshape(-1, slot.shape[2])[::5], 0.02)
        unit = 1.5 * float(np.abs(examples.y).mean())
        steps = settings.steps * getattr(settings.effort, view.target)
        plan = network.Training(
            settings.widths,
            round(steps * min(1, len(view.y) / FULL_TRAINING_DAYS)) + 1,
            settings.learning_rate,
            settings.weight_decay,
            settings.dropout,
            settings.input_noise,
        )
        data = (_with_constant(for_day(day)), for_slot(slot), examples.y / (unit or 1), examples.importance)
        seeds = view.rng().spawn(settings.networks)
        weights = [network.train(*data, examples.chance, plan, rng) for rng in seeds]
        return NetworkEnsemble(for_day, for_slot, unit, weights)


def _matrices(table: FeatureTable) -> tuple[Singles, Singles]:
    day = np.column_stack(list(table.day.values())).astype(np.float32)
    return day, np.stack(list(table.slot.values()), axis=2, dtype=np.float32)


def _with_constant(day: Singles) -> Singles:
    return np.column_stack([day, np.ones(len(day), np.float32)])
