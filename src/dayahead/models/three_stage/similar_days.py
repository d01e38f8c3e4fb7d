"""Finds similar days with a hexagonal self-organising map of daily profiles."""

from functools import cache

import numpy as np
from minisom import MiniSom

from dayahead.models.three_stage.settings import SomSettings
from dayahead.models.three_stage.signals import Ints
from dayahead.view import Floats


def train_map(profiles: Floats, settings: SomSettings, rng: np.random.Generator) -> Floats:
    """Train the map, and return the profile that each cell stands for, as (cell, slot)."""
    side, slots, seed = settings.side, profiles.shape[1], int(rng.integers(2**31))
    # The first radius, a quarter of the map, was set by judgement.
    som = MiniSom(side, side, slots, sigma=side / 4, topology="hexagonal", random_seed=seed)
    # Within an epoch the neighbourhood depends on the winning cell alone, and it is a third of the work.
    som.neighborhood = cache(som.neighborhood)
    som.random_weights_init(profiles)
    som.train(profiles, settings.epochs, random_order=True, use_epochs=True)
    return som.get_weights().reshape(-1, slots)


def most_similar(cells: Floats, profiles: Floats, forecast: Floats, count: int) -> Ints:
    """Return `count` rows of `profiles`: first those in the forecast's cell, then in the nearest cells."""
    cell_of_day = np.argmin((cells**2).sum(axis=1) - 2 * profiles @ cells.T, axis=1)
    by_cell = ((cells - forecast) ** 2).sum(axis=1)[cell_of_day]
    by_day = ((profiles - forecast) ** 2).sum(axis=1)
    return np.lexsort((by_day, by_cell))[:count]
