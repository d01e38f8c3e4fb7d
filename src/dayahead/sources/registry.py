"""Every operator by the name that a market's settings give it."""

from importlib import import_module
from typing import NamedTuple, cast

from dayahead.core.market import Market
from dayahead.errors import InputError
from dayahead.sources.base import Connector

OPERATORS = {  # the module of each, under `dayahead.sources`
    "aemo": "operators.aemo.actuals",
    "ieso": "operators.ieso.actuals",
    "omie": "operators.omie.actuals",
    "pjm": "operators.pjm.actuals",
}
SIMULATED, FILES = "demo", "files"


class KeyNames(NamedTuple):
    variable: str  # in the environment
    block: str  # a Prefect Secret


KEYS = {"pjm": KeyNames("PJM_API_KEY", "pjm-api-key")}


def connector(market: Market) -> Connector:
    if market.operator not in OPERATORS:
        raise InputError(
            f"Market {market.name!r} has the unknown operator {market.operator!r}. "
            f"Choose from: {', '.join([*OPERATORS, SIMULATED, FILES])}."
        )
    return cast(Connector, import_module(f"dayahead.sources.{OPERATORS[market.operator]}"))
