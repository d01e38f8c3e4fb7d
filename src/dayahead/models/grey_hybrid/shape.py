"""Fits a smooth daily shape to several days by least squares, which is the same as fitting their mean."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dayahead.models.grey_hybrid.settings import Form
from dayahead.view import Floats

# Candidates for the Fourier series' base frequency, in cycles a day. Set by judgement.
CYCLES = np.linspace(0.5, 1.5, 101)


def daily_shape(days: Floats, form: Form, degree: int) -> Floats:
    mean = days.mean(axis=0)
    if np.ptp(mean) == 0:
        return mean
    if form == "fourier":
        return _fourier(mean, degree)
    if form == "polynomial":
        return _fitted(np.vander(2 * _times(len(mean)) - 1, degree + 1).astype(np.float64), mean)
    if form == "gaussian":
        centres, log_widths = (np.arange(degree) + 0.5) / degree, np.full(degree, -np.log(degree))
        return _nonlinear(mean, _bells, np.concatenate([centres, log_widths]), reach=2.0)
    return _nonlinear(mean, _waves, np.linspace(0.25, degree - 0.75, degree), reach=0.49)


def _times(slots: int) -> Floats:
    """Return the middle of each slot, in days."""
    return (np.arange(slots) + 0.5) / slots


def _waves(times: Floats, cycles: Floats) -> Floats:
    """Return a cosine and a sine for each frequency, which together give a wave of any phase."""
    angles = 2 * np.pi * np.outer(times, cycles)
    return np.hstack([np.cos(angles), np.sin(angles)])


def _bells(times: Floats, parameters: Floats) -> Floats:
    centres, log_widths = np.split(parameters, 2)
    return np.exp(-(((times[:, None] - centres) / np.exp(log_widths)) ** 2))


def _fitted(basis: Floats, values: Floats) -> Floats:
    return basis @ np.linalg.lstsq(basis, values)[0]


def _fourier_basis(slots: int, degree: int, cycles: float) -> Floats:
    return np.column_stack(
        [np.ones(slots), _waves(_times(slots), np.linspace(cycles, cycles * degree, degree))]
    )


@lru_cache(maxsize=8)
def _orthonormal_bases(slots: int, degree: int) -> Floats:
    return np.linalg.qr(np.stack([_fourier_basis(slots, degree, cycles) for cycles in CYCLES]))[0]


def _fourier(mean: Floats, degree: int) -> Floats:
    """Fit a Fourier series. Its error has several minima in the frequency, so a grid is searched first."""
    explained = (((mean - mean.mean()) @ _orthonormal_bases(len(mean), degree)) ** 2).sum(axis=1)
    best = int(explained.argmax())
    cycles = CYCLES[best]
    if 0 < best < len(CYCLES) - 1:
        left, top, right = explained[best - 1 : best + 2]
        cycles += (CYCLES[1] - CYCLES[0]) * (right - left) / (2 * ((top - left) + (top - right)))
    return _fitted(_fourier_basis(len(mean), degree, cycles), mean)


def _nonlinear(
    mean: Floats, basis: Callable[[Floats, Floats], Floats], start: Floats, reach: float
) -> Floats:
    """Fit a curve's parameters within `reach` of `start`. Its amplitudes follow by least squares."""
    from scipy.optimize import least_squares

    times, spread = _times(len(mean)), np.ptp(mean)
    best = least_squares(
        lambda parameters: (_fitted(basis(times, parameters), mean) - mean) / spread,
        start,
        bounds=(start - reach, start + reach),
        max_nfev=30,
    )
    return _fitted(basis(times, best.x), mean)
