"""Converts between the units of load, and between those of a price."""

import re

LOAD = re.compile(r"(?P<prefix>[kMG]?)W(?P<energy>h?)")
PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
PRICE = re.compile(r"(?P<currency>[^/\s]+) ?/ ?(?P<prefix>[kM])Wh")
SYMBOLS = {"€": "EUR", "£": "GBP"}
DOLLARS = ("USD", "AUD", "CAD", "NZD", "SGD")
CENTS = ("CT", "C", "CENT", "CENTS")


def load_factor(unit: str, wanted: str, minutes: int) -> float | None:
    """Return what a load in `unit` is multiplied by to be in `wanted`, or None if either is no unit of load.

    An energy is that of an interval of `minutes`.
    """
    own, other = (_watts(name, minutes) for name in (unit, wanted))
    return own / other if own and other else None


def price_factor(unit: str, wanted: str) -> float | None:
    """Return what a price in `unit` is multiplied by to be in `wanted`, or None if the currencies differ."""
    own, other = PRICE.fullmatch(unit), PRICE.fullmatch(wanted)
    if not own or not other:
        return None
    first, second = (SYMBOLS.get(match["currency"], match["currency"].upper()) for match in (own, other))
    names = {"$" if name in DOLLARS and "$" in (first, second) else name for name in (first, second)}
    if len(names) > 1 and not (names & {*CENTS} and names <= {*CENTS, "EUR", "$", *DOLLARS}):
        return None
    return (
        PREFIXES[other["prefix"]] / PREFIXES[own["prefix"]] * 100.0 ** ((second in CENTS) - (first in CENTS))
    )


def factor(target: str, unit: str, wanted: str, minutes: int) -> float | None:
    """Return what a target's values in `unit` are multiplied by to be in `wanted`, if anything."""
    if unit.casefold() == wanted.casefold():
        return 1.0
    return load_factor(unit, wanted, minutes) if target == "load" else price_factor(unit, wanted)


def prefix_ratio(unit: str, other: str) -> float:
    """Return how much larger one unit of load is than another by its prefix alone; 1 if either is unknown."""
    first, second = LOAD.fullmatch(unit), LOAD.fullmatch(other)
    return PREFIXES[first["prefix"]] / PREFIXES[second["prefix"]] if first and second else 1.0


def _watts(unit: str, minutes: int) -> float | None:
    match = LOAD.fullmatch(unit)
    return PREFIXES[match["prefix"]] * (60 / minutes if match["energy"] else 1) if match else None
