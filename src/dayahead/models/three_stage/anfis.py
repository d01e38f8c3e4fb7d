"""Trains many ANFIS (first-order Sugeno fuzzy systems) side by side, by Jang's hybrid rule.

Each input has two Gaussian memberships, low and high, and there is a rule for every combination.
Inputs are (system, sample, input) and standardised, targets (system, sample).
"""

from typing import NamedTuple

import numpy as np

from dayahead.models.three_stage.settings import AnfisSettings
from dayahead.view import Floats


class FuzzySystems(NamedTuple):
    centres: Floats  # (system, 1, input, 2)
    log_widths: Floats  # likewise
    consequents: Floats  # (system, rule, input + 1)

    def predict(self, inputs: Floats) -> Floats:
        strengths = _strengths(_memberships(self, inputs)[1])
        return ((strengths @ self.consequents) * _with_constant(inputs)).sum(axis=2)


def train_systems(inputs: Floats, targets: Floats, settings: AnfisSettings) -> FuzzySystems:
    """Train the systems. Each epoch moves the memberships downhill, then solves for the consequents."""
    centres = np.tile([-1.0, 1.0], (len(inputs), 1, inputs.shape[2], 1))
    systems = FuzzySystems(centres, np.zeros_like(centres), np.empty(0))
    systems = with_consequents(systems, inputs, targets, settings.penalty)
    for _ in range(settings.epochs):
        by_centre, by_width = gradients(systems, inputs, targets)
        length = np.sqrt((by_centre**2 + by_width**2).sum(axis=(2, 3), keepdims=True))
        step = settings.step / (length + 1e-9)
        moved = systems._replace(
            centres=systems.centres - step * by_centre, log_widths=systems.log_widths - step * by_width
        )
        systems = with_consequents(moved, inputs, targets, settings.penalty)
    return systems


def with_consequents(systems: FuzzySystems, inputs: Floats, targets: Floats, penalty: float) -> FuzzySystems:
    """Fit the consequents by ridge regression, in its dual form as they outnumber the samples."""
    strengths, extended = _strengths(_memberships(systems, inputs)[1]), _with_constant(inputs)
    kernel = (strengths @ strengths.mT) * (extended @ extended.mT) + penalty * np.eye(inputs.shape[1])
    dual = np.linalg.solve(kernel, targets[..., None])
    return systems._replace(consequents=strengths.mT @ (dual * extended))


def gradients(systems: FuzzySystems, inputs: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Return the gradients of half the sum of squared errors, by the centres and by the log widths."""
    distance, high = _memberships(systems, inputs)
    strengths, rules = _strengths(high), _with_constant(inputs) @ systems.consequents.mT
    output = (strengths * rules).sum(axis=2, keepdims=True)
    is_high = np.arange(rules.shape[2])[:, None] >> np.arange(inputs.shape[2]) & 1
    by_log_high = (output - targets[..., None]) * (strengths * (rules - output)) @ is_high.astype(np.float64)
    pull = by_log_high[..., None] * [-1, 1] * distance
    by_centre = pull.sum(axis=1, keepdims=True) / np.exp(systems.log_widths)
    return by_centre, (pull * distance).sum(axis=1, keepdims=True)


def _memberships(systems: FuzzySystems, inputs: Floats) -> tuple[Floats, Floats]:
    """Return the distances from the centres in widths, and high / (low + high) without a risk of 0 / 0."""
    distance = (inputs[..., None] - systems.centres) / np.exp(systems.log_widths)
    return distance, 0.5 + 0.5 * np.tanh((distance[..., 0] ** 2 - distance[..., 1] ** 2) / 4)


def _strengths(high: Floats) -> Floats:
    """Return normalised strengths, (system, sample, rule). A rule with bit i set wants input i high."""
    strengths = np.ones((1, *high.shape[:2]))
    for share in np.moveaxis(high, 2, 0):
        strengths = np.concatenate([strengths * (1 - share), strengths * share])
    return np.ascontiguousarray(np.moveaxis(strengths, 0, 2))


def _with_constant(inputs: Floats) -> Floats:
    return np.concatenate([inputs, np.ones((*inputs.shape[:2], 1))], axis=2)
