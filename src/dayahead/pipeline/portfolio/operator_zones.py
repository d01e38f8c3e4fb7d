"""An operator's load zones as a portfolio, for `--each zone`."""

from dataclasses import replace
from pathlib import Path
from typing import Protocol, cast

import pandas as pd

from dayahead.core.load_zones import load_zones
from dayahead.core.names import OPERATOR
from dayahead.core.notices import Notice, Topic
from dayahead.errors import DayaheadError, InputError
from dayahead.pipeline.ingest.download import Downloads, order_for, routes_of
from dayahead.pipeline.ingest.gather import between
from dayahead.pipeline.request import Request
from dayahead.sources.base import Order, PortfolioReadings, Readings, is_url
from dayahead.sources.registry import connector


class ZoneConnector(Protocol):
    def parse_zones(self, files: list[Path], order: Order) -> Readings:
        """Return what `parse` would, with a column for each zone."""


def zone_series(request: Request, downloads: Downloads, raw: Path) -> PortfolioReadings:
    """Return each zone's load, with the operator's forecast of it where there is one."""
    assert request.market is not None
    loads, forecasts = _by_zone(request, "load", downloads, raw), Readings({})
    try:
        if OPERATOR in downloads:
            forecasts = _by_zone(request, OPERATOR, downloads, raw)
    except DayaheadError as error:
        # A folder that lacks the forecast is the user's choice.
        topic = Topic.MISSING_INPUT if is_url(request.options.mirror or "https://") else Topic.NOTE
        forecasts.notes.append(Notice(f"The run went on without {OPERATOR}: {error}", topic))
    series = {zone: Readings({"load": rows}) for zone, rows in loads.columns.items()}
    for zone in series.keys() & forecasts.columns.keys():
        series[zone].columns[OPERATOR] = forecasts.columns[zone]
    absent = [zone.name for zone in load_zones(request.market.operator) if zone.name not in series]
    unreadable = dict.fromkeys(absent, "the operator's files have no load for it.")
    return PortfolioReadings(series, unreadable, notes=[*loads.notes, *forecasts.notes])


def zone_places(operator: str) -> pd.DataFrame | None:
    """Return a table like that of `--groups`, which gives each zone the weather of its largest city."""
    rows = [(zone.name, *next(iter(zone.cities.values()))[:2]) for zone in load_zones(operator)]
    return pd.DataFrame(rows, columns=["series", "latitude", "longitude"]) if rows else None


def _by_zone(request: Request, name: str, downloads: Downloads, raw: Path) -> Readings:
    if isinstance(download := downloads[name], DayaheadError):
        raise download
    order = order_for(request, name, download.route or routes_of(request, name)[0], raw)
    module = connector(order.market)
    if not hasattr(module, "parse_zones"):
        raise InputError(
            f"{order.market.operator} does not give {name} by zone. Change the route, or drop --each."
        )
    found = cast(ZoneConnector, module).parse_zones(download.files, order)
    columns = {
        zone: between(rows, order.first, order.last, order.market) for zone, rows in found.columns.items()
    }
    return replace(found, columns=columns, notes=[*download.notes, *found.notes])
