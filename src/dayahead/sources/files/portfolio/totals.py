"""Recognise a total and subtotals among a portfolio's series, so that nothing is counted twice."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from dayahead.core.notices import Notice, Topic
from dayahead.sources.base import Readings
from dayahead.sources.energy import is_energy
from dayahead.sources.files.table.names import quoted, vocabulary, words
from dayahead.sources.files.values.units import without_power_unit
from dayahead.sources.files.values.vocabulary import says_total

Floats = NDArray[np.float64]

# All were set by judgement.
EXACT, EXACT_SHARE = 0.001, 0.2  # this close in this share of hours; in the rest a meter may have a gap
CLOSE, CLOSE_SHARE = 0.01, 0.8  # as when each meter is rounded
NEAR = 0.25  # a series that is named as a total may also hold losses and unmetered use
LEAST_HOURS = 12
UNEXPLAINED = 0.02  # of a series' norm; if other series explain all but this, it may be their sum
MOST_SEARCHED = 2000  # series; the search for subtotals takes the cube of their number
_BESIDE_TOTAL = vocabulary("grand load demand consumption usage energy meters sites of the")
_SCALES = {"W": 1e-3, "M": 1e3, "G": 1e6}  # to kW, by the unit's first letter


def find_totals(series: Mapping[str, Readings]) -> tuple[list[str], list[str]]:
    """Return the names of the series that are totals of the others, and notes on that."""
    named = [name for name in series if _only_says_total(name)]
    if len(named) > 1:  # each would hide the other, so each is compared with the meters alone
        meters = {name: readings for name, readings in series.items() if name not in named}
        found = {name: find_total(meters | {name: series[name]}) for name in named}
        if totals := [name for name in named if found[name][0] == name]:
            return totals, [note for _, notes in found.values() for note in notes]
    total, notes = find_total(series)
    return [total] if total else [], notes


def find_total(series: Mapping[str, Readings]) -> tuple[str | None, list[str]]:
    """Return the name of the series that is the sum of the others, if one is, and notes on that."""
    if len(series) < 2:
        return None, []
    first, count = _span(series)
    everything, sizes = np.zeros(count), {}
    for name, readings in series.items():
        energy = np.nan_to_num(_hourly_energy(readings, first, count))
        everything += energy
        sizes[name] = np.abs(energy).sum() / max(np.count_nonzero(energy), 1)
    largest = sorted(sizes, key=lambda name: -sizes[name])
    notes: list[str] = []
    # Where some meters export, the total need not be the largest.
    for name in dict.fromkeys([*filter(says_total, largest), *largest[:5]]):
        own = _hourly_energy(series[name], first, count)
        rest = everything - own
        both = (np.abs(own) > 0) & (np.abs(rest) > 1e-9 * np.abs(own))
        if both.sum() < LEAST_HOURS:
            continue
        own, rest = own[both], rest[both]
        apart = np.abs(own - rest) / np.abs(own).mean()
        if _fits(own, rest) and (
            says_total(name) or (len(series) > 2 and np.ptp(own) > CLOSE * np.abs(own).mean())
        ):
            return name, [
                f"{quoted(name)} is the sum of the other series, so it is not counted as one of them."
            ]
        near = np.median(apart) < NEAR
        # A total may hold meters that the source lacks, but cannot be far below those that it has.
        above = _only_says_total(name) and np.abs(own).sum() > np.abs(rest).sum()
        if says_total(name) and name == largest[0] and (near or above):
            text = (
                f"{quoted(name)} is taken for a total by its name and size, and is not counted as a series. "
                f"It is typically {np.median(apart):.0%} away from the sum of the others."
            )
            return name, [Notice(text, Topic.ASSUMPTION)]
        if _only_says_total(name) or (
            len(series) > 3 and near and np.median(np.abs(own / rest - np.median(own / rest))) < CLOSE
        ):
            text = (
                f"{quoted(name)} may be a total, but is not the sum of the others, so it counts "
                "as a series. If it is one, remove it."
            )
            notes.append(Notice(text, Topic.SUSPECT_DATA))
    return None, notes


def find_subtotals(series: Mapping[str, Readings]) -> dict[str, list[str]]:
    """Return each series that is the sum of some of the others, with those. One sum of all is no subtotal."""
    if not 3 < len(series) <= MOST_SEARCHED:
        return {}
    names, energy = list(series), _fullest_hours(series)
    if energy.shape[1] < len(names) + LEAST_HOURS:  # with so few hours, any series is a mix of the others
        return {}
    sums = dict(_sums(energy))
    everything = np.delete(energy, list(sums), axis=0).sum(axis=0)
    wholes = [whole for whole in sums if _fits(energy[whole], everything)]
    return {names[at]: [names[part] for part in parts] for at, parts in sums.items() if at not in wholes[:1]}


def _fullest_hours(series: Mapping[str, Readings]) -> Floats:
    """Return each series' kWh, as a row, in a sample of the hours in which most series have readings."""
    first, count = _span(series)
    present = np.zeros(count)
    for readings in series.values():
        present += np.abs(_hourly_energy(readings, first, count)) > 0
    shuffled = np.random.default_rng(0).permutation(count)
    hours = shuffled[np.argsort(-present[shuffled], kind="stable")][: 2 * len(series) + 200]
    hours = hours[present[hours] > 0]
    return np.nan_to_num([_hourly_energy(readings, first, count)[hours] for readings in series.values()])


def _sums(energy: Floats) -> Iterator[tuple[int, list[int]]]:
    """Yield each row that is a sum of others, with those.

    Each row is regressed on the smaller ones, through a Cholesky factor that grows by a row at a time.
    """
    gram = energy @ energy.T
    inverse = np.zeros_like(gram)  # of the factor
    basis: list[int] = []
    for row in np.argsort(gram.diagonal(), kind="stable").tolist():
        size = len(basis)
        projection = inverse[:size, :size] @ gram[basis, row]
        weights = projection @ inverse[:size, :size]
        unexplained = gram[row, row] - projection @ projection
        if unexplained < UNEXPLAINED**2 * gram[row, row]:
            signs = np.where(np.abs(np.abs(weights) - 1) < 0.25, np.sign(weights), 0)
            sides = [[basis[at] for at in np.flatnonzero(signs == sign)] for sign in (1, -1)]
            # A sum may be smaller than one of its parts, if another part exports.
            (whole, *more), parts = sorted([[row, *sides[1]], sides[0] or [row]], key=len)
            varies = np.ptp(energy[whole]) > CLOSE * np.abs(energy[whole]).mean()
            if not more and parts[1:] and varies and _fits(energy[whole], energy[parts].sum(axis=0)):
                yield whole, parts
                continue
        if unexplained > 1e-9 * gram[row, row]:
            inverse[size, : size + 1] = np.append(-weights, 1) / np.sqrt(unexplained)
            basis.append(row)


def _fits(own: Floats, rest: Floats) -> bool:
    used = own != 0
    if used.sum() < LEAST_HOURS:
        return False
    apart = np.abs(own - rest)[used] / np.abs(own[used]).mean()
    return bool((apart < EXACT).mean() > EXACT_SHARE or (apart < CLOSE).mean() > CLOSE_SHARE)


def _span(series: Mapping[str, Readings]) -> tuple[int, int]:
    """Return the first hour of any series, and the number of hours to the last."""
    spans = np.array([(hours.min(), hours.max()) for hours in map(_hour_of_rows, series.values())])
    return int(spans.min()), int(np.ptp(spans)) + 1


def _only_says_total(name: str) -> bool:
    return says_total(name) and all(
        says_total(word) for word in words(without_power_unit(name)) - _BESIDE_TOTAL
    )


def _hour_of_rows(readings: Readings) -> NDArray[np.int64]:
    return readings.columns["load"]["time"].to_numpy("datetime64[us]").astype(np.int64) // 3_600_000_000


def _hourly_energy(readings: Readings, first: int, count: int) -> Floats:
    """Return the kWh of each hour from `first`: blank if a reading is, and 0 outside the series."""
    rows, unit = readings.columns["load"], readings.units.get("load") or "kW"
    energy = rows["value"].to_numpy() * (1 if is_energy(unit) else rows["minutes"].to_numpy() / 60)
    return np.bincount(_hour_of_rows(readings) - first, energy * _SCALES.get(unit[0], 1), count).astype(
        np.float64
    )
