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
    "aeso": "operators.aeso.actuals",
    "aeso-forecast": "operators.aeso.forecast",
    "energy-charts": "operators.energy_charts",
    "entsoe": "operators.entsoe",
    "ieso": "operators.ieso.actuals",
    "ieso-forecast": "operators.ieso.forecast",
    "isone": "operators.isone.actuals",
    "isone-forecast": "operators.isone.forecast",
    "nyiso": "operators.nyiso.actuals",
    "nyiso-forecast": "operators.nyiso.forecast",
    "omie": "operators.omie.actuals",
    "open-meteo": "weather.open_meteo",
    "pjm-forecast": "operators.pjm.forecast",
    "pjm": "operators.pjm.actuals",
}
SIMULATED, FILES, WEATHER_SERVICE = "demo", "files", "open-meteo"


class KeyNames(NamedTuple):
    """The two places in which a service's key may be kept."""

    variable: str  # in the environment
    block: str  # a Prefect Secret


KEYS = {
    **dict.fromkeys(("pjm", "pjm-forecast"), KeyNames("PJM_API_KEY", "pjm-api-key")),
    **dict.fromkeys(("isone", "isone-forecast"), KeyNames("ISONE_PASSWORD", "isone-password")),
    "entsoe": KeyNames("ENTSOE_API_KEY", "entsoe-api-key"),
    "open-meteo": KeyNames("OPEN_METEO_API_KEY", "open-meteo-api-key"),
}
# Where the key is a password, the user name is a secret too. A connector gets both, joined by a colon.
USER_NAMES = {KEYS["isone"]: KeyNames("ISONE_USERNAME", "isone-username")}
KeyFinder = Callable[[KeyNames], str | None]


def secrets_of(operator: str) -> list[KeyNames]:
    """Return what makes up a service's key: nothing, the key alone, or a user name and a password."""
    if (key := KEYS.get(operator)) is None:
        return []
    return [USER_NAMES[key], key] if key in USER_NAMES else [key]


def key_from_environment(names: KeyNames) -> str | None:
    """Return a key from its environment variable, or None if that is unset or empty."""
    return os.environ.get(names.variable) or None


def connector(market: Market) -> Connector:
    """Import and return the module that downloads from a market's operator."""
    if market.operator not in OPERATORS:
        raise InputError(
            f"Market {market.name!r} has the unknown operator {market.operator!r}. "
            f"Choose from: {', '.join([*OPERATORS, SIMULATED, FILES])}."
        )
    return cast(Connector, import_module(f"dayahead.sources.{OPERATORS[market.operator]}"))
