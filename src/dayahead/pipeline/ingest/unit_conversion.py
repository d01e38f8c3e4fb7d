"""Brings a cleaned series into the units that its market, or --unit, asks for."""

from collections.abc import Mapping

import pandas as pd

from dayahead.core import flags, units
from dayahead.core.market import Market
from dayahead.core.names import MINUTES, Target
from dayahead.core.spec import ForecastSpec
from dayahead.errors import InputError
from dayahead.pipeline.request import Request


def in_wanted_units(
    series: pd.DataFrame, market: Market, request: Request, stated: Mapping[str, str]
) -> tuple[pd.DataFrame, Market, list[str]]:
    """Return the series with each target and its outside forecasts converted, its market, and notes.

    `market` describes the series as it was read, and `stated` holds the units that the files gave.
    """
    notes, spec = [], ForecastSpec(market=market, target="load")
    for target, own in market.series.items():
        if target not in series:
            continue
        wanted = (_wanted(request, target) or own.unit) if own.unit or request.options.unit else ""
        if not own.unit and wanted:
            raise InputError(
                f"--unit {wanted}: {market.title} does not say which unit its load is in. "
                "Put the unit in the "
                "column's name, as in 'load (kWh)', or set series.load.unit in the market's settings."
            )
        # A cleaned table has the market's intervals, and a forecast has the target's own.
        steps = [market.resolution, *([own.resolution] if own.resolution and request.kind != "clean" else [])]
        factor = units.factor(target, own.unit, wanted, max(MINUTES[step] for step in steps))
        # A price's header that names only a currency is taken for one per MWh, which is too weak to convert
        # on.
        if factor is None or (target == "price" and factor != 1 and own.unit.endswith("/MWh")):
            raise InputError(
                f"{market.title}: the {target} was read in {own.unit}, "
                f"which cannot be converted to {wanted}. "
                f"Correct the unit in the file's header, or series.{target}.unit in the market's settings."
            )
        factors = {str(target): factor}
        for column in flags.value_columns(list(series.columns)):
            name = spec.issued_input(column)[0]
            if name in market.columns and market.columns[name].forecast_of == target:
                factors[column] = factor * units.prefix_ratio(stated.get(name, ""), own.unit)
        series = series.assign(**{name: series[name] * by for name, by in factors.items() if by != 1})
        if factor != 1:
            notes.append(f"The {target} is converted from {own.unit} to {wanted}.")
        converted = own.model_copy(update={"unit": wanted, "converted_from": own.unit * (factor != 1)})
        market = market.model_copy(update={"series": market.series | {target: converted}})
    return series, market, notes


def _wanted(request: Request, target: Target) -> str:
    configured = request.market.series.get(target) if request.market else None
    return (target == "load" and request.options.unit) or (configured.unit if configured else "")
