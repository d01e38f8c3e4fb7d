"""Every operator by the name that a market's settings give it."""

from importlib import import_module
from typing import cast

from dayahead.errors import InputError
from dayahead.market import Market
from dayahead.sources.base import Connector

OPERATORS = ("aemo", "ieso", "omie", "pjm")
SIMULATED, FILES = "demo", "files"
# Operators that need a key: its environment variable, and its Prefect Secret block.
KEYS = {"pjm": ("PJM_API_KEY", "pjm-api-key")}


def connector(market: Market) -> Connector:
    if market.operator not in OPERATORS:
        raise InputError(
            f"Market {market.name!r} has the unknown operator {market.operator!r}. "
            f"Choose from: {', '.join([*OPERATORS, SIMULATED, FILES])}."
        )
    return cast(Connector, import_module(f"dayahead.sources.{market.operator}"))
