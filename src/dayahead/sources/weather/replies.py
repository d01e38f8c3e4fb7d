"""Open-Meteo's JSON replies."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dayahead.sources.transport.rows import BadFile, excerpt
from dayahead.sources.weather.model_runs import MODEL, Hours
from dayahead.view import Floats

SERIES_NAME = re.compile(rf"(?P<variable>\w+?)_previous_day(?P<lead>[1-7])(?:_{MODEL})?")
# Requests leave units at °C and km/h, but a saved reply may have others.
CONVERSIONS: dict[str, Callable[[Floats], Floats]] = {
    "°F": lambda degrees: (degrees - 32) / 1.8,
    "m/s": lambda speed: speed * 3.6,
    "mp/h": lambda speed: speed * 1.609344,
    "kn": lambda speed: speed * 1.852,
}


@dataclass(frozen=True)
class Cell:
    """One place's part of a reply."""

    number: int  # the place's position in the request
    latitude: float  # of the model's grid cell
    longitude: float
    leads: dict[int, pd.DataFrame]  # a column for each variable, indexed by the hour since 1970


def series_name(variable: str, lead: int) -> str:
    return f"{variable}_previous_day{lead}"


def cells(reply: bytes) -> list[Cell]:
    """Parse a reply, in which one place comes as an object and several as a list."""
    try:
        tree = json.loads(reply)
    except (ValueError, RecursionError):
        raise BadFile("is damaged or cut short (not whole JSON)") from None
    if isinstance(tree, dict) and tree.get("error"):
        raise BadFile("is an error, not data")
    try:
        return [_cell(item, number) for number, item in enumerate(tree if isinstance(tree, list) else [tree])]
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        raise BadFile("is not Open-Meteo's hourly data") from None


def reason(status: int, body: bytes) -> str:
    """Return the service's own words for a refusal. A gateway's page has none."""
    try:
        return excerpt(str(json.loads(body)["reason"]), 1000).rstrip(".")
    except (ValueError, LookupError, TypeError):
        return ""


def limit_lasts(body: bytes) -> float | None:
    """Return the seconds until a rate limit is lifted, from its name. The service sends no Retry-After."""
    named = reason(429, body).partition(" ")[0]
    return {"Minutely": 61.0, "Hourly": 3_600.0, "Daily": 86_400.0}.get(named)


def _cell(item: dict[str, Any], position: int) -> Cell:
    hourly, units = item["hourly"], item.get("hourly_units", {})
    hours = _hours(hourly["time"], int(item.get("utc_offset_seconds", 0)))
    by_lead: dict[int, dict[str, Floats]] = {}
    for name, values in hourly.items():
        if match := SERIES_NAME.fullmatch(name):
            numbers = np.array(values, dtype=np.float64)
            convert = CONVERSIONS.get(units.get(name))
            by_lead.setdefault(int(match["lead"]), {})[match["variable"]] = (
                convert(numbers) if convert else numbers
            )
    leads = {lead: pd.DataFrame(columns, index=hours) for lead, columns in by_lead.items()}
    number = int(item.get("location_id", position))
    return Cell(number, float(item.get("latitude", np.nan)), float(item.get("longitude", np.nan)), leads)


def _hours(stamps: list[Any], offset: int) -> Hours:
    """Return stamps as hours since 1970. ISO stamps all have the one offset, whatever daylight saving did."""
    if stamps and isinstance(stamps[0], str):
        seconds = np.array(stamps, dtype="datetime64[s]").astype(np.int64) - offset
    else:
        seconds = np.array(stamps, dtype=np.int64)
    if seconds.ndim != 1 or (seconds % 3600).any() or (np.diff(seconds) <= 0).any():
        raise ValueError("not whole hours in order")
    return seconds // 3600
