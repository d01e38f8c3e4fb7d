"""Where a portfolio's series come from: files, a DataFrame, or a market that has several."""

from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import pandas as pd

from dayahead.core.clock import day_of
from dayahead.core.load_zones import WHOLE_AREAS
from dayahead.core.spec import ForecastSpec
from dayahead.errors import InputError
from dayahead.pipeline.ingest.download import Downloads
from dayahead.pipeline.portfolio.groups import Groups, read_groups
from dayahead.pipeline.portfolio.operator_zones import zone_places, zone_series
from dayahead.pipeline.request import Request
from dayahead.sources import demo_portfolio
from dayahead.sources.base import PortfolioReadings
from dayahead.sources.registry import SIMULATED


def _simulated(request: Request, downloads: Downloads, raw: Path) -> PortfolioReadings:
    """As in a real portfolio, the readings end where the present, or the last forecast's cut-off, does."""
    market, last = request.market, request.last
    assert market is not None and last is not None
    if not market.each:
        raise InputError(f"{market.name} has one series. For a simulated portfolio, give demo-portfolio.")
    if last < demo_portfolio.OPENING:
        raise InputError(f"{market.name} opens on {demo_portfolio.OPENING}. Choose a later day.")
    end = last + timedelta(request.options.days - 1)
    read_to = end
    if request.kind != "clean":
        visible = ForecastSpec(market=market, target="load", cutoff=request.cutoff).last_visible_day(
            "load", last
        )
        read_to = min(end, max(day_of(request.now, market.clock) - timedelta(1), visible))
    with_weather = request.options.weather != "off"
    return demo_portfolio.simulate(market, read_to, end if with_weather else None, request.options.days)


# For each operator whose markets have several series: a function that returns them from the downloads.
MARKET_SERIES: dict[str, Callable[[Request, Downloads, Path], PortfolioReadings]] = {
    SIMULATED: _simulated,
    **dict.fromkeys(WHOLE_AREAS, zone_series),
}


def series_of(
    request: Request, downloads: Downloads, raw: Path, frame: pd.DataFrame | None = None
) -> PortfolioReadings:
    """Return the readings of every series. `frame` stands for the files where the API was given one."""
    market = request.market
    if frame is not None or request.files:
        from dayahead.sources.files import read_portfolio

        keep = () if request.options.with_files else request.named_columns
        how = request.options.read.model_copy(update={"keep": keep})
        source = request.files if frame is None else frame
        return read_portfolio(source, how, default_zone=market.clock if market else None)
    assert market is not None
    if market.operator not in MARKET_SERIES:
        raise InputError(f"{market.name} has one series of load, so --each has nothing to split. Drop it.")
    return MARKET_SERIES[market.operator](request, downloads, raw)


def groups_of(request: Request, table: pd.DataFrame | None = None) -> Groups:
    """Return the groups of `--groups`, of a table that the API was given, or of the market."""
    if table is None and request.options.groups is None and request.market:
        operator = request.market.operator
        table = demo_portfolio.groups() if operator == SIMULATED else zone_places(operator)
    return read_groups(request.options.groups if table is None else table, request.options.read.each)
