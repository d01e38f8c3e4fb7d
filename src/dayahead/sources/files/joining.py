"""Join the readings of several files into one source."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from dayahead.core.names import TARGETS
from dayahead.errors import InputError
from dayahead.sources.base import Readings
from dayahead.sources.energy import is_energy, per
from dayahead.sources.files.draft import Draft
from dayahead.sources.files.table.names import quoted
from dayahead.sources.files.time.steps import check_years
from dayahead.sources.files.time.zones import as_minutes, offsets_at, zone_label
from dayahead.sources.files.values.row_labels import area_code, several_areas

Part = tuple[str, Readings]  # a file's name and what it holds


def check_one_area(drafts: list[Draft]) -> None:
    """Refuse files of different areas. A country's load may go with a zone's price, as DK with DK1."""
    placed = [
        (draft.area, set(draft.choice.targets)) for draft in drafts if draft.area and draft.choice.targets
    ]
    areas = {(area_code(area), frozenset(targets)): (column, area) for (column, area), targets in placed}
    for ((one, ones), (column, area)), ((other, others), (same, elsewhere)) in combinations(areas.items(), 2):
        if one == other or column != same:
            continue
        if ones & others:
            names = dict.fromkeys(name for _, name in areas.values())
            raise InputError(f"the set of files {several_areas(column, list(names))}")
        if not (one.startswith(other) or other.startswith(one)):
            raise InputError(
                f"the set of files holds the load of one area and the price of another, {quoted(area)} and "
                f"{quoted(elsewhere)}; if that is meant, give one of the two with --with"
            )


def apart_from_forecasts(parts: list[Part]) -> tuple[list[Part], list[str]]:
    """Rename columns without issue times that share a forecast's name, as they may be hindsight."""
    forecast = {name for _, readings in parts for name, rows in readings.columns.items() if "issued" in rows}
    apart, notes = [], []
    for file, readings in parts:
        plain = [name for name, rows in readings.columns.items() if name in forecast and "issued" not in rows]
        columns = {
            f"{name}_plain" if name in plain else name: rows for name, rows in readings.columns.items()
        }
        apart.append((file, replace(readings, columns=columns)))
        notes += [
            f"{file}: its {name} has no issue times, so it is kept apart as {name}_plain." for name in plain
        ]
    return apart, notes


def join(parts: list[Part]) -> Readings:
    """Join the files, later ones revising earlier. Those with a target set the clock and the country."""
    if len(parts) == 1:
        return parts[0][1]
    leading = [part for part in parts if set(part[1].columns) & set(TARGETS)] or parts
    products = {readings.price_product: file for file, readings in parts if readings.price_product}
    if len(products) > 1:
        told = " and ".join(f"{product} in {file}" for product, file in products.items())
        raise InputError(f"the prices are different products, {told}; give the files of one")
    joined = Readings({})
    for name in dict.fromkeys(name for _, readings in parts for name in readings.columns):
        holders = [(file, readings) for file, readings in parts if name in readings.columns]
        holders = _in_one_unit(name, holders, joined.notes)
        _check_same_series(name, holders)
        joined.columns[name] = pd.concat(
            [readings.columns[name] for _, readings in holders], ignore_index=True
        )
        units = {readings.units[name]: file for file, readings in holders if name in readings.units}
        if len(units) > 1:
            told = " and ".join(f"in {unit} in {file}" for unit, file in units.items())
            raise InputError(f"the {name} is {told}; convert one, or choose other columns with --column")
        joined.units |= dict.fromkeys([name], *units) if units else {}
    times = pd.DatetimeIndex(
        [end for rows in joined.columns.values() for end in rows["time"].agg(["min", "max"])]
    )
    first, last = as_minutes(times.dropna().sort_values()[[0, -1]])
    try:
        check_years(first, last)
    except InputError as error:
        raise InputError(f"the set of files {error}") from None
    joined.clock = _one_clock(leading, first, last)
    joined.civil_clock = next((readings.civil_clock for _, readings in leading if readings.civil_clock), None)
    joined.country = next((readings.country for _, readings in leading if readings.country), None)
    return joined


def _in_one_unit(name: str, holders: list[Part], notes: list[str]) -> list[Part]:
    """Convert energy per interval to mean power where another file holds power."""
    units = {readings.units.get(name) for _, readings in holders}
    alike = []
    for file, readings in holders:
        unit = readings.units.get(name, "")
        if is_energy(unit) and unit[:-1] in units:
            readings = Readings({name: per(readings.columns[name], 60)}, units={name: unit[:-1]})
            notes.append(f"{file}: {name} converted from {unit} per interval to mean {unit[:-1]}.")
        alike.append((file, readings))
    return alike


def _one_clock(parts: list[Part], first: int, last: int) -> str | None:
    clocks = {readings.clock: file for file, readings in reversed(parts) if readings.clock}
    days = np.arange(first, last + 1, 1440)
    if len({offsets_at(days, zone).tobytes() for zone in clocks}) > 1:
        told = ", ".join(f"{file} on {zone_label(zone)}" for zone, file in clocks.items())
        raise InputError(
            f"the files are on different clocks ({told}); choose the delivery day's with --timezone"
        )
    return next((readings.clock for _, readings in parts if readings.clock), None)


def _check_same_series(name: str, holders: list[Part]) -> None:
    """Refuse files whose values for the same times differ too much to be revisions."""
    for (earlier, one), (later, other) in zip(holders, holders[1:], strict=False):
        old, new = one.columns[name], other.columns[name]
        if not (old["time"].min() <= new["time"].max() and new["time"].min() <= old["time"].max()):
            continue
        same = [column for column in old if column != "value"]
        both = old.dropna().drop_duplicates(same).merge(new.dropna(), on=same)
        apart = (both["value_x"] - both["value_y"]).abs() > 0.1 * both["value_x"].abs()
        if len(both) > 48 and apart.mean() > 0.5:
            raise InputError(
                f"{earlier} and {later} give quite different values of {quoted(name)} for the same times; "
                "give the files of one area, unpacking any archive first, or rename the column in one of them"
            )
