"""Energy-Charts' JSON replies, which name neither their zone nor their resolution."""

import json
import re
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.core.zones import LOAD_FORECAST, SOLAR, WIND_OFFSHORE, WIND_ONSHORE, bidding_zones
from dayahead.sources.base import reading_rows
from dayahead.sources.transport.rows import BadFile, excerpt

DAY_AHEAD = "day-ahead"
PRODUCTION_TYPES = {
    LOAD_FORECAST: "load",
    WIND_ONSHORE: "wind_onshore",
    WIND_OFFSHORE: "wind_offshore",
    SOLAR: "solar",
}
STEPS = (15, 30, 60)
LAST_SECOND = 2**32  # beyond it, a stamp is in other units
LONGEST_TERMS = 500
KEYS = re.compile(rb'"(unix_seconds|license_info|production_types?|forecast_values|price)"\s*:')


class ChartsReply(NamedTuple):
    kind: str  # a product, or "" for a forecast that is not the day-ahead one
    rows: pd.DataFrame
    license: str
    deprecated: bool


def is_reply(opening: bytes) -> bool:
    return opening.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{") and bool(KEYS.search(opening))


def read_reply(data: bytes) -> ChartsReply:
    try:
        reply = json.loads(data)
        kind, given = _series(reply)
        seconds = np.array(reply["unix_seconds"] or [], np.int64)
        values = np.array(given or np.full(len(seconds), np.nan), np.float64)
        if values.ndim != 1 or values.shape != seconds.shape:
            raise ValueError
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise BadFile("is cut short or is not a series of Energy-Charts") from None
    if ((seconds < 0) | (seconds > LAST_SECOND) | (seconds % (min(STEPS) * 60) != 0)).any():
        raise BadFile("has times that are not quarter-hours in Unix seconds")
    known = np.isfinite(values)
    seconds, first = np.unique(seconds[known], return_index=True)
    times = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC")
    rows = reading_rows(times, _lengths(seconds // 60), values[known][first])
    terms = excerpt(str(reply.get("license_info") or ""), LONGEST_TERMS)
    return ChartsReply(kind, rows, terms, reply.get("deprecated") is True)


def areas_named(file_name: str) -> set[str]:
    """Return the zones and countries that stand in a file's name as whole words, in lower case."""
    return set(_area_pattern().findall(re.sub("[^a-z0-9]+", "-", file_name.lower())))


@cache
def _area_pattern() -> re.Pattern[str]:
    zones = bidding_zones().values()
    areas = {"es", "pt", "lu", "uk", *(zone.name for zone in zones), *(zone.country for zone in zones)}
    return re.compile(rf"\b({'|'.join(sorted(areas, key=len, reverse=True))})\b")


def _series(reply: Any) -> tuple[str, Any]:
    if "price" in reply:
        return "price", reply["price"]
    if "production_types" in reply:
        return "load", next((one["data"] for one in reply["production_types"] if one["name"] == "Load"), None)
    kinds = {name: kind for kind, name in PRODUCTION_TYPES.items() if reply["forecast_type"] == DAY_AHEAD}
    return kinds.get(reply["production_type"], ""), reply["forecast_values"]


def _lengths(starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return each interval's minutes. A step counts only if it repeats, so a hole lengthens nothing."""
    far = 10 * max(STEPS)
    steps = np.diff(starts, prepend=starts[:1] - far, append=starts[-1:] + far)
    before, after = steps[:-1], steps[1:]
    repeats = (after == before) | (after == np.append(after[1:], 0))
    lengths = np.where(repeats & np.isin(after, STEPS), after, np.minimum(before, after))
    # An interval begins at a multiple of its length.
    return np.gcd(np.where(np.isin(lengths, STEPS), lengths, max(STEPS)), starts)
