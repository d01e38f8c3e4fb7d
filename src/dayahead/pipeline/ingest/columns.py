"""Records in the market what each further column is, so that every later stage treats it alike."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.market import Market
from dayahead.core.names import TARGETS, Target
from dayahead.core.spec import UNDESCRIBED
from dayahead.errors import InputError
from dayahead.forecasting.issues import issued_columns
from dayahead.pipeline.request import Request
from dayahead.settings import choices
from dayahead.sources.base import Readings


def described(market: Market, request: Request, readings: Readings, series: pd.DataFrame) -> Market:
    """Return the market with only the columns that have data.

    Each records the cut-off of its issues, and the target that it is a forecast of, if any.
    """
    present = flags.value_columns(list(series.columns))
    _check_named(request, present)
    columns = {name: own for name, own in (readings.described | market.columns).items() if name in present}
    for name in (name for name in issued_columns(readings) if name in present):
        columns[name] = columns.get(name, UNDESCRIBED).model_copy(update={"as_of": request.issues_cutoff})
    for name in (name for name in request.options.compare if name in present):
        own = columns.get(name, UNDESCRIBED)
        columns[name] = own.model_copy(
            update={"forecast_of": own.forecast_of or _nearest_target(series, name, readings.units)}
        )
    return market.model_copy(update={"columns": columns})


def known_ahead(request: Request, market: Market) -> tuple[str, ...]:
    """Return the columns that the user says are known ahead, and outside forecasts that have no rule."""
    outside = [name for name, own in market.columns.items() if own.forecast_of and own.published_at is None]
    return tuple(dict.fromkeys([*market.known_ahead, *request.known_ahead, *outside]))


def _check_named(request: Request, present: list[str]) -> None:
    market, options = request.market, request.options
    # A feed may be down or the weather off, which is no mistake of the user's.
    fetched = {name for name, column in market.columns.items() if column.routes} if market else set()
    declared = options.known_ahead if market and market.simulated else request.known_ahead
    for flag, names in (("--known-ahead", declared), ("--compare", options.compare)):
        for name in names:
            if name not in present and name not in fetched and request.kind != "clean":
                raise InputError(f"{flag} {name}: no such column. {choices(name, present)}")


def _nearest_target(series: pd.DataFrame, name: str, units: Mapping[str, str]) -> Target:
    """Return the target that a column forecasts: the load if it has a unit of load, or else the nearest."""
    if name in units and "load" in series:
        return "load"

    def distance(target: Target) -> float:
        relative = (series[name] - series[target]).abs().median() / (series[target].abs().mean() or 1)
        return float(np.nan_to_num(relative, nan=np.inf))

    return min((target for target in TARGETS if target in series), key=distance, default="load")
