"""Several files as one source."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dayahead.core.names import TARGETS
from dayahead.errors import InputError
from dayahead.sources.base import Readings
from dayahead.sources.files.areas import several_areas
from dayahead.sources.files.draft import Draft
from dayahead.sources.files.names import key, quoted
from dayahead.sources.files.steps import check_years
from dayahead.sources.files.zones import as_minutes, offsets_at, zone_label

Part = tuple[str, Readings]  # a file's name and what it holds


def check_one_area(drafts: list[Draft]) -> None:
    areas = {key(draft.area[1]): draft.area for draft in drafts if draft.area and draft.choice.targets}
    if len({name for name, _ in areas.values()}) == 1 < len(areas):
        names, values = zip(*areas.values(), strict=True)
        raise InputError(f"the set of files {several_areas(names[0], list(values))}")


def apart_from_forecasts(parts: list[Part]) -> tuple[list[Part], list[str]]:
    """Values with no issue time may be hindsight, so they never join forecasts. Also gives notes."""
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
    """Later files revise earlier ones. Those with a target say what the clock and the country are."""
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
    """A revision is close to what it revises. Two areas, or two stations, are not."""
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
                "give the files of one area, or rename the column in one of them"
            )
