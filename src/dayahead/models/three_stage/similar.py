"""Similar days, from a hexagonal self-organising map of daily profiles."""

import numpy as np

from dayahead.models.three_stage.settings import SomSettings
from dayahead.models.three_stage.signals import Ints
from dayahead.view import Floats

FINAL_RADIUS = 0.5  # of the neighbourhood, in cells


def train_map(profiles: Floats, settings: SomSettings, rng: np.random.Generator) -> Floats:
    """(cell, slot): the profile that each cell stands for.

    Kohonen's batch rule: each epoch moves a cell to the mean of the days that fell in it and around it.
    """
    row, column = np.divmod(np.arange(settings.side**2), settings.side)
    places = column + row % 2 / 2 + 1j * row * 3**0.5 / 2
    apart = np.abs(places[:, None] - places)
    cells = profiles[rng.integers(len(profiles), size=len(places))]
    for radius in np.geomspace(settings.side / 2, FINAL_RADIUS, settings.epochs):
        # The floor gives a cell far from every day their mean.
        pull = np.exp(-0.5 * (apart / radius) ** 2)[:, _homes(cells, profiles)] + 1e-12
        cells = pull @ profiles / pull.sum(axis=1, keepdims=True)
    return cells


def _homes(cells: Floats, profiles: Floats) -> Ints:
    return np.argmin((cells**2).sum(axis=1) - 2 * profiles @ cells.T, axis=1)


def most_similar(cells: Floats, profiles: Floats, forecast: Floats, count: int) -> Ints:
    """Rows of `profiles`: those in the forecast's cell, then those in the next nearest cells."""
    by_cell = ((cells - forecast) ** 2).sum(axis=1)[_homes(cells, profiles)]
    by_day = ((profiles - forecast) ** 2).sum(axis=1)
    return np.lexsort((by_day, by_cell))[:count]
