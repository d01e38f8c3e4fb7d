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
    som = MiniSom(
        side, side, slots, side / 4, topology="hexagonal", activation_distance=_distances, random_seed=seed
    )
    # Within an epoch the neighbourhood depends on the winning cell alone, and it is a third of the work.
    som.neighborhood = cache(som.neighborhood)
    som.random_weights_init(profiles)
    som.train(profiles, settings.epochs, random_order=True, use_epochs=True)
    return som.get_weights().reshape(-1, slots)


def _distances(profile: Floats, cells: Floats) -> Floats:
    """Return squared distances, which pick the same cell as MiniSom's own in less time."""
    differences = cells - profile
    return np.vecdot(differences, differences)


def most_similar(cells: Floats, profiles: Floats, forecast: Floats, count: int) -> Ints:
    """Return `count` rows of `profiles`: first those in the forecast's cell, then in the nearest cells."""
    cell_of_day = np.argmin((cells**2).sum(axis=1) - 2 * profiles @ cells.T, axis=1)
    by_cell = _distances(forecast, cells)[cell_of_day]
    return np.lexsort((_distances(forecast, profiles), by_cell))[:count]
