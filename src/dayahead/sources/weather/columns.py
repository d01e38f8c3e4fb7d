"""From each place's hourly series to a market's weather columns, on its own intervals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from dayahead.core.clock import EPOCH, intervals, wall_minutes
from dayahead.core.market import ColumnSpec, Place
from dayahead.core.names import MINUTES, TARGETS
from dayahead.sources.base import Order, Readings, reading_rows
from dayahead.sources.transport.mirror import is_folder
from dayahead.sources.transport.spans import covering, gap_notice, named
from dayahead.sources.weather import model_runs
from dayahead.view import Floats

# A generic turbine's share of its capacity against wind in m/s, rounded off as for a region of farms.
POWER_CURVE = {3: 0.0, 5: 0.1, 7: 0.33, 9: 0.63, 11: 0.87, 13: 0.97, 15: 1.0, 22: 1.0, 28: 0.0}
RADIATION = "shortwave_radiation"  # the mean of the hour before its stamp; the rest are instants
LONG_HOLE_DAYS = 3  # set by judgement

Tables = Mapping[tuple[Place, int], pd.DataFrame]  # by place and lead, as in `replies.Cell`


def wind_power(kilometres_an_hour: Floats) -> Floats:
    """Return a turbine's share of its capacity. Apply it before averaging places, as it is not linear."""
    return np.interp(kilometres_an_hour / 3.6, list(POWER_CURVE), list(POWER_CURVE.values()))


@dataclass(frozen=True)
class WeatherColumn:
    label: str
    kind: str  # of place
    variable: str  # the service's name
    transform: Callable[[Floats], Floats] = np.asarray


COLUMNS = {
    "temperature": WeatherColumn("Temperature forecast (°C)", "city", "temperature_2m"),
    "dew_point": WeatherColumn("Dew point forecast (°C)", "city", "dew_point_2m"),
    "radiation": WeatherColumn("Radiation forecast (W/m²)", "city", RADIATION),
    "wind_speed": WeatherColumn("Wind speed forecast (km/h)", "city", "wind_speed_10m"),
    "wind_power": WeatherColumn(
        "Wind farms' share of capacity, from 100 m wind", "wind", "wind_speed_100m", wind_power
    ),
    "solar_radiation": WeatherColumn("Radiation forecast at solar farms (W/m²)", "solar", RADIATION),
}


def variables(kind: str) -> list[str]:
    return [column.variable for column in COLUMNS.values() if column.kind == kind]


def readings(tables: Tables, order: Order) -> Readings:
    """Return the weather columns that have any value in the order's days."""
    first = max(order.first, model_runs.ARCHIVE_FIRST - timedelta(1))
    minutes = MINUTES[order.market.resolution]
    times = intervals(first, max(0, (order.last - first).days + 1), order.market.clock, minutes)
    middles = wall_minutes(times, "UTC") + minutes / 2
    found = Readings({})
    for name, column in COLUMNS.items():
        # An hour's mean radiation stands for its middle, half an hour before its stamp.
        at = (middles + 30 * (column.variable == RADIATION)) / 60
        issues = [_issue(tables, order, column, lead, times, at) for lead in model_runs.leads(order.horizon)]
        if any(map(len, issues)):
            found.columns[name] = pd.concat(issues, ignore_index=True)
            targets = TARGETS if column.kind == "city" else ("price",)
            found.described[name] = ColumnSpec(label=column.label, targets=targets)
    found.notes += [*_what_is_lacking(tables, order, found), *_long_holes(tables, order, found)]
    return found


def _what_is_lacking(tables: Tables, order: Order, found: Readings) -> list[str]:
    places = order.market.places
    kinds = {place.kind for place in places}
    absent = [name for name, column in COLUMNS.items() if column.kind in kinds and name not in found.columns]
    served = {
        place
        for (place, _), table in tables.items()
        if table.reindex(columns=variables(place.kind)).notna().any(axis=None)
    }
    used_kinds = {COLUMNS[name].kind for name in found.columns}
    unserved = [place.name for place in places if place.kind in used_kinds and place not in served]
    notes: list[str] = []
    if absent:
        text = f"The run went on without {', '.join(absent)}, for which the weather has no values."
        notes.append(gap_notice(order, text, newest=not is_folder(order)))
    if unserved:
        notes.append(f"The weather has no values at {', '.join(unserved)}; the other places stand in.")
    return notes


def _long_holes(tables: Tables, order: Order, found: Readings) -> list[str]:
    """Name the stretches of days that the service gave as blanks, at every place and lead of a column."""
    holes: dict[str, list[str]] = {}
    for name in found.columns:
        kind, variable = COLUMNS[name].kind, COLUMNS[name].variable
        own = [
            table[variable]
            for (place, _), table in tables.items()
            if place.kind == kind and variable in table
        ]
        hours = pd.concat(own)
        counts = hours.groupby(hours.index // 24).count()
        blank = [EPOCH + timedelta(number) for number in counts.index[counts == 0].tolist()]
        # The archive's first weeks lack some variables for good.
        blank = [day for day in blank if max(order.first, model_runs.ARCHIVE_WHOLE) <= day <= order.last]
        stretches = [span.days() for span in covering(blank, len(blank), widest_gap=1)]
        if days := [day for stretch in stretches if len(stretch) >= LONG_HOLE_DAYS for day in stretch]:
            holes.setdefault(named(days), []).append(name)
    return [
        f"The weather has no {', '.join(names)} for {days}. Blank days are asked for again once a week."
        for days, names in holes.items()
    ]


def _issue(
    tables: Tables, order: Order, column: WeatherColumn, lead: int, times: pd.DatetimeIndex, at: Floats
) -> pd.DataFrame:
    """Return one lead's rows. A value between two stamps is issued when the later of them is."""
    before, after = np.floor(at).astype(np.int64), np.ceil(at).astype(np.int64)
    total, weights = np.zeros(len(at)), np.zeros(len(at))
    for place in order.market.places:
        table = tables.get((place, lead))
        if place.kind == column.kind and table is not None and column.variable in table:
            hourly = table[column.variable]
            left, right = (hourly.reindex(stamps).to_numpy() for stamps in (before, after))
            values = column.transform(left + (at - before) * (right - left))
            known = np.isfinite(values)
            total[known] += place.weight * values[known]
            weights[known] += place.weight
    known = weights > 0
    issued = pd.DatetimeIndex(model_runs.issued(after[known], lead).astype("datetime64[h]"), tz="UTC")
    means = (total[known] / weights[known]).round(3)
    return reading_rows(times[known], MINUTES[order.market.resolution], means, issued)
