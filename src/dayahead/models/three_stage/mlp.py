"""Trains many small tanh networks side by side, by back-propagation with Adam.

A day needs hundreds, and scikit-learn takes longer to set one up than this takes to train it.
Inputs are (network, sample, input), targets (network, sample).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dayahead.models.three_stage.settings import SlotMlpSettings
from dayahead.view import Floats

Singles = NDArray[np.float32]


class SlotNetworks(NamedTuple):
    hidden: Singles  # (network, input, unit)
    hidden_bias: Singles  # (network, 1, unit)
    output: Singles  # (network, unit, 1)
    output_bias: Singles  # (network, 1, 1)

    def activations(self, inputs: Singles) -> Singles:
        return np.tanh(inputs @ self.hidden + self.hidden_bias)

    def predict(self, inputs: Floats) -> Floats:
        outputs = self.activations(inputs.astype(np.float32)) @ self.output + self.output_bias
        return outputs[..., 0].astype(np.float64)


def gradients(networks: SlotNetworks, inputs: Singles, targets: Singles, penalty: float) -> SlotNetworks:
    """Return the gradients of half the squared errors plus half `penalty` times the squared weights."""
    active = networks.activations(inputs)
    error = active @ networks.output + networks.output_bias - targets[..., None]
    back = error * networks.output.mT * (1 - active * active)
    ones = np.ones((1, inputs.shape[1]), dtype=np.float32)
    slopes = (inputs.mT @ back, ones @ back, active.mT @ error, ones @ error)
    return SlotNetworks(*(slope + penalty * weights for slope, weights in zip(slopes, networks, strict=True)))


def train_networks(
    inputs: Floats, targets: Floats, settings: SlotMlpSettings, rng: np.random.Generator
) -> SlotNetworks:
    """Train the networks. The output layer starts at zero, so an untrained one changes nothing."""
    count, _, width = inputs.shape
    # One start for all, so that neighbouring slots get like corrections.
    start = rng.normal(0, 0.5 / width**0.5, (width, settings.hidden)).astype(np.float32)
    shapes = ((count, 1, settings.hidden), (count, settings.hidden, 1), (count, 1, 1))
    networks = SlotNetworks(np.tile(start, (count, 1, 1)), *(np.zeros(shape, np.float32) for shape in shapes))
    means, squares = ([np.zeros_like(weights) for weights in networks] for _ in range(2))
    x, y = (np.ascontiguousarray(values, dtype=np.float32) for values in (inputs, targets))
    for epoch in range(1, settings.epochs + 1):
        rate = settings.learning_rate * (1 - 0.999**epoch) ** 0.5 / (1 - 0.9**epoch)
        slopes = gradients(networks, x, y, settings.penalty)
        for weights, slope, mean, square in zip(networks, slopes, means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.001 * (slope * slope - square)
            weights -= rate * mean / (np.sqrt(square) + 1e-8)
    return networks
