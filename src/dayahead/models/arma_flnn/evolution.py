"""Differential evolution of the weights that the filter starts from."""

import numpy as np

from dayahead.models.arma_flnn.kalman import Filter, Tuning
from dayahead.models.arma_flnn.settings import EvolutionSettings
from dayahead.models.arma_flnn.walk import Tape, Wiring, walk
from dayahead.view import Floats


def evolved_weights(
    tape: Tape,
    wiring: Wiring,
    tuning: Tuning,
    shape: tuple[int, int],
    stop: int,
    settings: EvolutionSettings,
    rng: np.random.Generator,
) -> Floats:
    """DE/best/2/bin. A candidate's cost is the mean squared error of the filter that starts from it."""
    if settings.generations == 0:
        return np.zeros(shape)
    from scipy.optimize import differential_evolution

    stop = min(stop, wiring.first + settings.patterns)
    scored = slice(max(wiring.first, stop - settings.scored), stop)

    def cost(candidate: Floats) -> float:
        state = Filter.start(candidate.reshape(shape), tuning.max_variance)
        walk(tape, wiring, state, tuning, wiring.first, stop)
        return float(np.mean(tape.errors[:, scored] ** 2))

    # The filter trusts its start to one standard deviation, so the search keeps within that.
    reach, size = np.sqrt(tuning.max_variance), shape[0] * shape[1]
    best = differential_evolution(
        cost,
        [(-reach, reach)] * size,
        strategy="best2bin",
        maxiter=settings.generations,
        init=rng.uniform(-reach, reach, (settings.population, size)),
        mutation=settings.mutation,
        recombination=settings.crossover,
        tol=0,
        polish=False,
        rng=rng,
    )
    return best.x.reshape(shape)
