"""The load zones of North American operators, from `conf/load_zones.toml`, and the markets of New York's."""

import tomllib
from collections.abc import Mapping
from datetime import time
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from dayahead.core.market import Market
from dayahead.errors import InputError

# NYISO usually posts tomorrow's prices at about 09:35, and must by 11:00.
NEW_YORK_PRICE = {"unit": "USD/MWh", "published_days_after": -1, "published_at": time(11)}
EVERY_ZONE = "ZONES"  # as a market's area, where its load is wanted zone by zone
ZONES_SUFFIX = "-zones"  # after its name, so that the zones and the whole market keep separate records
WHOLE_AREAS = {"nyiso": ("", "NYISO"), "pjm": ("RTO", "PJM-RTO", "PJM RTO")}  # by operator
# Preliminary load does not come by zone, so nothing stands in for the days that PJM's metered load lags.
DAYS_UNTIL_PUBLISHED = {"pjm": 3}


class LoadZone(NamedTuple):
    name: str
    title: str
    cities: dict[str, list[float]]
    market: str = ""
    forecast: list[str] = []


@cache
def load_zones(operator: str) -> tuple[LoadZone, ...]:
    """Return an operator's zones, which together make up its load. Most operators have none."""
    table = tomllib.loads((files("dayahead.conf") / "load_zones.toml").read_text("utf-8"))
    return tuple(LoadZone(name, **row) for name, row in table.get(operator, {}).items())


def has_zones(market: Market) -> bool:
    """Return whether a market is an operator's whole area, whose load can be had zone by zone."""
    return market.area.upper() in WHOLE_AREAS.get(market.operator, ()) and "load" in market.series


def by_zone(market: Market) -> Market:
    """Return the market whose downloads are every zone's load and the operator's forecasts of them."""
    if not has_zones(market):
        raise InputError(f"{market.name} has no zones within it. Give {market.operator}, or drop --each.")
    load = market.series["load"]
    delay = max(load.published_days_after, DAYS_UNTIL_PUBLISHED.get(market.operator, 0))
    series = {"load": load.model_copy(update={"published_days_after": delay})}
    # A market whose own settings split it is never run whole, so it keeps its name.
    name = market.name if market.each else market.name + ZONES_SUFFIX
    return market.model_copy(update={"name": name, "area": EVERY_ZONE, "series": series})


def name_in_settings(market: Market) -> str:
    """Return the name by which a command asks for a market, which `by_zone` may have changed."""
    renamed = market.area == EVERY_ZONE and not market.each
    return market.name.removesuffix(ZONES_SUFFIX) if renamed else market.name


def new_york_markets(state: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the settings of each zone's market: the state's, with the zone's load, price and weather."""
    return {
        zone.market: {
            **state,
            "title": f"New York zone {zone.market[-1].upper()}, {zone.title} (NYISO)",
            "area": zone.name,
            "places": [
                {"name": name, "latitude": latitude, "longitude": longitude, "weight": weight}
                for name, (latitude, longitude, weight) in zone.cities.items()
            ],
            "series": {
                "load": state["series"]["load"] | {"label": f"{zone.title} load"},
                "price": NEW_YORK_PRICE | {"label": f"{zone.title} day-ahead LBMP"},
            },
        }
        for zone in load_zones("nyiso")
    }
