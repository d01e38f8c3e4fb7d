"""Similar days, from a hexagonal self-organising map of daily profiles."""

from functools import cache

import numpy as np

from dayahead.models.three_stage.settings import SomSettings
from dayahead.models.three_stage.signals import Ints
from dayahead.view import Floats


def train_map(profiles: Floats, settings: SomSettings, rng: np.random.Generator) -> Floats:
    """(cell, slot): the profile that each cell stands for."""
    from minisom import MiniSom

    side, slots = settings.side, profiles.shape[1]
    seed = int(rng.integers(2**31))
    som = MiniSom(side, side, slots, sigma=side / 4, topology="hexagonal", random_seed=seed)
    # Within an epoch it depends on the winner alone, and it is a third of the work.
    som.neighborhood = cache(som.neighborhood)
    som.random_weights_init(profiles)
    som.train(profiles, settings.epochs, random_order=True, use_epochs=True)
    return som.get_weights().reshape(-1, slots)


def most_similar(cells: Floats, profiles: Floats, forecast: Floats, count: int) -> Ints:
    """Rows of `profiles`: those in the forecast's cell, then those in the next nearest cells."""
    homes = np.argmin((cells**2).sum(axis=1) - 2 * profiles @ cells.T, axis=1)
    by_cell = ((cells - forecast) ** 2).sum(axis=1)[homes]
    by_day = ((profiles - forecast) ** 2).sum(axis=1)
    return np.lexsort((by_day, by_cell))[:count]
