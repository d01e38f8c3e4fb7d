"""Europe's bidding zones, as the settings of a market each. `conf/zones.toml` explains its keys."""

import tomllib
from datetime import date, time
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from dayahead.core.names import EXAA, OPERATOR

ENTSOE, ENERGY_CHARTS = "entsoe", "energy-charts"
AUCTION_CLOCK = "Europe/Brussels"
QUARTER_HOURS_FROM = date(2025, 10, 1)
# A neighbour's farms move the price only as far as the lines between the zones carry their output.
NEIGHBOUR_WEIGHT = 0.2  # set by judgement

# What the routes of a further column may ask of either service. `wind` is onshore plus offshore.
LOAD_FORECAST, SOLAR = "load-forecast", "solar"
WIND, WIND_ONSHORE, WIND_OFFSHORE = "wind", "wind-onshore", "wind-offshore"

# The deadlines of Regulation 543/2013. Load is due an hour after each interval.
PRICE_DUE = {"published_days_after": -1, "published_at": time(13)}
LOAD_DUE = {"published_days_after": 1, "published_at": time(2)}
LOAD_FORECAST_DUE = {"published_days_after": -1, "published_at": time(10)}
WIND_AND_SOLAR_DUE = {"published_days_after": -1, "published_at": time(18)}
# EXAA clears Germany and Austria at 10:15, and has no deadline. The other zones take Germany's price.
EXAA_DUE = {"published_days_after": -1, "published_at": time(10, 30)}
EXAA_ZONES = ("de-lu", "at")

Table = dict[str, Any]
Places = dict[str, list[float]]  # by name: latitude, longitude and weight


class BiddingZone(NamedTuple):
    name: str
    title: str
    eic: str
    clock: str
    cities: Places
    wind: Places = {}
    solar: Places = {}
    neighbours: list[str] = []
    bzn: str = ""
    open: bool = False
    national: bool = False
    fine_load: bool = False
    offshore: bool = False
    coupled: bool = True
    fine_prices: str = "15min"
    currency: str = "EUR"
    delivery_clock: str = AUCTION_CLOCK
    issue_time: time = time(11, 15)
    closing_time: time | None = None

    @property
    def country(self) -> str:
        return self.name[:2]


@cache
def bidding_zones() -> dict[str, BiddingZone]:
    """Return the zones of `conf/zones.toml`, by name."""
    rows = tomllib.loads((files("dayahead.conf") / "zones.toml").read_text("utf-8"))
    return {name: BiddingZone(name, **rows[name]) for name in sorted(rows)}


def zone_markets() -> dict[str, Table]:
    """Return the settings of each zone's market, by name."""
    return {name: _market(zone) for name, zone in bidding_zones().items()}


def _market(zone: BiddingZone) -> Table:
    neighbours = [bidding_zones()[name] for name in zone.neighbours]
    return {
        "title": zone.title,
        "operator": ENTSOE,
        "area": zone.eic,
        "clock": zone.delivery_clock,
        "civil_clock": zone.clock,
        "issue_clock": AUCTION_CLOCK,
        "issue_time": zone.issue_time,
        "closing_time": time(12) if zone.coupled else zone.closing_time,
        "resolution": "1h",
        "eras": [{"start": QUARTER_HOURS_FROM, "resolution": zone.fine_prices}] if zone.coupled else [],
        "country": zone.country.upper(),
        "series": {"load": _load(zone), "price": _price(zone)},
        "columns": _columns(zone, neighbours),
        "places": _places(zone, neighbours),
        "credit": _credit(zone),
    }


def _load(zone: BiddingZone) -> Table:
    return {
        "label": f"Total load, {zone.name.upper()}",
        "unit": "MW",
        "resolution": None if zone.fine_load else "1h",
        "routes": _power_routes(zone),
        **LOAD_DUE,
    }


def _price(zone: BiddingZone) -> Table:
    keyless = [{"operator": ENERGY_CHARTS, "area": zone.bzn}] if zone.bzn else []
    return {
        "label": f"Day-ahead price, {zone.name.upper()}",
        "unit": f"{zone.currency}/MWh",
        "routes": [{"operator": ENTSOE}, *keyless],
        **PRICE_DUE,
    }


def _power_routes(zone: BiddingZone, product: str = "") -> list[Table]:
    """Return the routes to load or a forecast. Energy-Charts has them for whole countries only."""
    keyless = [{"operator": ENERGY_CHARTS, "area": zone.country, "product": product}] if zone.national else []
    return [{"operator": ENTSOE, "area": zone.eic, "product": product}, *keyless]


def _columns(zone: BiddingZone, neighbours: list[BiddingZone]) -> Table:
    def for_price(label: str, where: BiddingZone, product: str, due: Table) -> Table:
        return {"label": label, "routes": _power_routes(where, product), "targets": ["price"], **due}

    columns = {
        OPERATOR: {
            "label": "The operator's load forecast",
            "routes": _power_routes(zone, LOAD_FORECAST),
            "forecast_of": "load",
            **LOAD_FORECAST_DUE,
        }
    }
    if zone.wind:
        product = WIND if zone.offshore else WIND_ONSHORE
        columns["wind_forecast"] = for_price("Wind forecast", zone, product, WIND_AND_SOLAR_DUE)
    if zone.solar:
        columns["solar_forecast"] = for_price("Solar forecast", zone, SOLAR, WIND_AND_SOLAR_DUE)
    for other in neighbours:
        name, label = f"load_forecast_{other.name.replace('-', '_')}", f"Load forecast, {other.name.upper()}"
        columns[name] = for_price(label, other, LOAD_FORECAST, LOAD_FORECAST_DUE)
    if zone.coupled:
        where = zone if zone.name in EXAA_ZONES else bidding_zones()[EXAA_ZONES[0]]
        columns[EXAA] = {
            "label": f"EXAA's 10:15 auction, {where.name.upper()}",
            "routes": [{"operator": ENTSOE, "area": where.eic, "product": EXAA}],
            "targets": ["price"],
            "forecast_of": "price" if where is zone else None,
            **EXAA_DUE,
        }
    return columns


def _places(zone: BiddingZone, neighbours: list[BiddingZone]) -> list[Table]:
    """Return the zone's weather places, and each neighbour's largest region of wind and of solar."""
    own = {"city": zone.cities, "wind": zone.wind, "solar": zone.solar}
    places = [_place(kind, name, *row) for kind, rows in own.items() for name, row in rows.items()]
    for other in neighbours:
        for kind, rows in (("wind", other.wind), ("solar", other.solar)):
            if rows:
                name, (latitude, longitude, weight) = max(rows.items(), key=lambda row: row[1][2])
                places.append(_place(kind, name, latitude, longitude, weight * NEIGHBOUR_WEIGHT))
    return places


def _place(kind: str, name: str, latitude: float, longitude: float, weight: float) -> Table:
    return {"name": name, "latitude": latitude, "longitude": longitude, "weight": weight, "kind": kind}


def _credit(zone: BiddingZone) -> str:
    if not zone.bzn:
        return "Data: ENTSO-E Transparency Platform."
    terms = (
        "are from Bundesnetzagentur | SMARD.de (CC BY 4.0)"
        if zone.open
        else "for this zone, and anything derived from them, are for private and internal use only"
    )
    return f"Data: ENTSO-E Transparency Platform or Energy-Charts.info (CC BY 4.0), whose prices {terms}."
