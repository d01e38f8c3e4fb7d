"""Work out time zones from what the user names and from a file's offsets."""

import re
from functools import cache, lru_cache
from zoneinfo import available_timezones

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dayahead.errors import InputError

_ABBREVIATIONS = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8},
    **{"pdt": -7, "aest": 10, "aedt": 11, "acst": 9.5, "acdt": 10.5, "awst": 8, "nzst": 12, "nzdt": 13},
}
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(\d{1,2})(?::?([0-5]\d))?(?:\[[\w/+-]+\]| \(?[a-z][a-z ]+)?")
# The database has fixed zones only for whole hours; these places keep the other offsets all year.
_PART_HOURS = {
    270: "Asia/Kabul",
    330: "Asia/Kolkata",
    345: "Asia/Kathmandu",
    390: "Asia/Yangon",
    570: "Australia/Darwin",
}
_TRIED_FIRST = (
    *("Europe/Brussels", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "America/Halifax", "Australia/Sydney", "Australia/Adelaide"),
    "Pacific/Auckland",
)


def offset_minutes(text: str) -> int | None:
    """Return the minutes east of UTC for `+10:00`, `UTC-5`, `Z` or `CEST`."""
    plain = text.strip("() ").lower().replace("−", "-")
    if plain in _ABBREVIATIONS:
        return int(60 * _ABBREVIATIONS[plain])
    match = _OFFSET.fullmatch(plain)
    if match is None or int(match[2]) > 14:
        return None
    return (60 * int(match[2]) + int(match[3] or 0)) * (-1 if match[1] == "-" else 1)


def fixed_zone(minutes: int) -> str | None:
    if minutes % 60 or not -720 <= minutes <= 840:
        return _PART_HOURS.get(minutes)
    return f"Etc/GMT{-minutes // 60:+d}" if minutes else "UTC"  # these names count westwards


@cache
def _all_zones() -> dict[str, str]:
    return {name.lower(): name for name in sorted(available_timezones() - {"localtime", "Factory"})}


def zone_name(text: str, flag: str = "--timezone") -> str:
    """Return the IANA name for what `--timezone` was given: a name in any case, or an offset."""
    plain = text.strip()
    if plain.upper() in ("UTC", "Z"):
        return "UTC"
    if plain in _TRIED_FIRST:
        return plain
    minutes = offset_minutes(plain) if re.search(r"\d", plain) else None
    name = _all_zones().get(plain.lower()) if minutes is None else fixed_zone(minutes)
    if name is None:
        raise InputError(
            f"{flag} {text!r} is unknown; use an IANA name such as Europe/Madrid, or an offset such as UTC+10"
        )
    return name


def zone_label(zone: str) -> str:
    """Return a zone's name for messages, where the sign of `Etc/GMT-10` would mislead."""
    match = re.fullmatch(r"Etc/GMT([-+]\d+)", zone)
    return f"fixed UTC{-int(match[1]):+d}" if match else zone


def in_utc(minutes: NDArray[np.int64]) -> pd.DatetimeIndex:
    """Convert minutes since 1970 to instants."""
    return pd.DatetimeIndex((minutes * 60_000_000).view("datetime64[us]"), tz="UTC")


def as_minutes(times: pd.DatetimeIndex) -> NDArray[np.int64]:
    """Return the nearest minutes since 1970: of the instant if zone-aware, else of the clock time."""
    return (times.as_unit("s").asi8 + 30) // 60


def offsets_at(instants: NDArray[np.int64], zone: str) -> NDArray[np.int64]:
    """Return a zone's minutes east of UTC. Of many instants, only those on days of a change are looked up."""
    days = instants // 1440
    if len(days) < 1000 or 4 * np.ptp(days) > len(days):
        return _looked_up(instants, zone)
    at_midnight = _looked_up(1440 * np.arange(days.min(), days.max() + 2), zone)
    days -= days.min()
    offsets, changing = at_midnight[days], (np.diff(at_midnight) != 0)[days]
    offsets[changing] = _looked_up(instants[changing], zone)
    return offsets


def _looked_up(instants: NDArray[np.int64], zone: str) -> NDArray[np.int64]:
    return (
        _offsets(instants.astype(np.int64).tobytes(), zone).copy()
        if len(instants) < 5000
        else _converted(instants, zone)
    )


@lru_cache(maxsize=32)
def _offsets(instants: bytes, zone: str) -> NDArray[np.int64]:
    """Remember short answers, since a portfolio's meters all ask about the same days."""
    return _converted(np.frombuffer(instants, np.int64), zone)


def _converted(instants: NDArray[np.int64], zone: str) -> NDArray[np.int64]:
    return as_minutes(in_utc(instants).tz_convert(zone).tz_localize(None)) - instants


def zone_fitting(instants: NDArray[np.int64], offsets: NDArray[np.int64]) -> str | None:
    """Find a zone that has these offsets at these instants: the fixed one if they never change."""
    if (offsets == offsets[0]).all() and (fixed := fixed_zone(int(offsets[0]))):
        return fixed

    def fits(zone: str, every: int) -> bool:
        at, wanted = instants[::every], offsets[::every]
        wrong = offsets_at(at, zone) != wanted
        # An interval that ends at a clock change may still carry the old offset.
        return bool((offsets_at(at[wrong] - 1, zone) == wanted[wrong]).all())

    for zones in (lambda: _TRIED_FIRST, lambda: _all_zones().values()):
        for zone in zones():
            if fits(zone, 1 + len(instants) // 50) and fits(zone, 1):
                return zone
    return None
