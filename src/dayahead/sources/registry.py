"""Every operator by the name that a market's settings give it."""

import os
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple, cast

from dayahead.core.market import Market
from dayahead.errors import InputError
from dayahead.sources.base import Connector

OPERATORS = {  # the module of each, under `dayahead.sources`
    "aemo": "operators.aemo.actuals",
    "aemo-forecast": "operators.aemo.forecast",
    "energy-charts": "operators.energy_charts",
    "entsoe": "operators.entsoe",
    "ieso": "operators.ieso.actuals",
    "ieso-forecast": "operators.ieso.forecast",
    "omie": "operators.omie.actuals",
    "open-meteo": "weather.open_meteo",
    "pjm-forecast": "operators.pjm.forecast",
    "pjm": "operators.pjm.actuals",
}
SIMULATED, FILES, WEATHER_SERVICE = "demo", "files", "open-meteo"


class KeyNames(NamedTuple):
    variable: str  # in the environment
    block: str  # a Prefect Secret


KEYS = {
    **dict.fromkeys(("pjm", "pjm-forecast"), KeyNames("PJM_API_KEY", "pjm-api-key")),
    "entsoe": KeyNames("ENTSOE_API_KEY", "entsoe-api-key"),
    "open-meteo": KeyNames("OPEN_METEO_API_KEY", "open-meteo-api-key"),
}
KeyFinder = Callable[[KeyNames], str | None]


def key_from_environment(names: KeyNames) -> str | None:
    return os.environ.get(names.variable) or None


def connector(market: Market) -> Connector:
    if market.operator not in OPERATORS:
        raise InputError(
            f"Market {market.name!r} has the unknown operator {market.operator!r}. "
            f"Choose from: {', '.join([*OPERATORS, SIMULATED, FILES])}."
        )
    return cast(Connector, import_module(f"dayahead.sources.{OPERATORS[market.operator]}"))
