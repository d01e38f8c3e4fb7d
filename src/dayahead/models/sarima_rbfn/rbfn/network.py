"""Radial basis function networks (equations 11 and 12), several random initialisations at once."""

from dataclasses import dataclass

import numpy as np

from dayahead.view import Floats

# Set by judgement.
PENALTIES = np.array([1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3])  # ridge, per training sample
INPUT_LIMIT = 1.25  # far outside the training range of [-1, 1], the output is arbitrary


def gaussians(inputs: Floats, centres: Floats, spread: float) -> Floats:
    """Return the activations, (centres, samples). As in MATLAB, they are 0.5 at the distance `spread`."""
    squares = centres @ (-2.0 * inputs.T)
    squares += np.vecdot(centres, centres)[:, None]
    squares += np.vecdot(inputs, inputs)
    squares *= -np.log(2.0) / spread**2
    return np.exp(squares, out=squares)


@dataclass(frozen=True)
class RbfNetwork:
    """The mean of the initialisations, which is itself one network with all their neurons."""

    low: Floats  # of each input in training; with `span`, maps that range to [-1, 1]
    span: Floats
    centres: Floats
    spread: float
    weights: Floats
    bias: float
    validation_error: float  # root mean square, of a single initialisation

    def predict(self, inputs: Floats) -> Floats:
        scaled = np.clip(2.0 * (inputs - self.low) / self.span - 1.0, -INPUT_LIMIT, INPUT_LIMIT)
        return self.weights @ gaussians(scaled, self.centres, self.spread) + self.bias


def train(
    inputs: Floats,
    targets: Floats,
    *,
    neurons: int,
    spread: float,
    initialisations: int,
    validation_share: float,
    rng: np.random.Generator,
) -> RbfNetwork:
    """Train several networks, each with its own random split and centres, and return their mean.

    The output weights are ridge regression, with the penalty that does best on the part held out.
    """
    count = len(targets)
    held = max(1, round(validation_share * count))
    neurons = min(neurons, count - held)
    low, span = inputs.min(axis=0), np.ptp(inputs, axis=0)
    span = np.where(span > 1e-9, span, np.inf)  # an input that never varied says nothing
    scaled = 2.0 * (inputs - low) / span - 1.0
    centres, weights, biases, errors = [], [], [], []
    for _ in range(initialisations):
        shuffled = rng.permutation(count)
        x, y = scaled[shuffled], targets[shuffled]
        hidden = gaussians(x, x[held : held + neurons], spread)
        means, level = hidden[:, held:].mean(axis=1), y[held:].mean()
        hidden -= means[:, None]
        y -= level
        fitting = hidden[:, held:]
        values, vectors = np.linalg.eigh(fitting @ fitting.T)
        options = (
            (fitting @ y[held:]) @ vectors / (values + PENALTIES[:, None] * (count - held))
        ) @ vectors.T
        misses = ((options @ hidden[:, :held] - y[:held]) ** 2).mean(axis=1)
        best = options[misses.argmin()]
        centres.append(x[held : held + neurons])
        weights.append(best / initialisations)
        biases.append(level - best @ means)
        errors.append(misses.min())
    bias, error = float(np.mean(biases)), float(np.sqrt(np.mean(errors)))
    return RbfNetwork(low, span, np.vstack(centres), spread, np.concatenate(weights), bias, error)
