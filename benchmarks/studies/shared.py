"""What the papers' studies share: the switch to a paper's settings, and a year that all are scored on."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import common
from dayahead.core.names import TARGETS
from dayahead.evaluation.metrics import mae, mape
from dayahead.settings import load_settings

NAIVE = ("naive-day", "naive-week")
PAPER = {"paper": True}
YEAR = (date(2018, 1, 1), date(2018, 12, 31))


def paper_config(name: str, **own: Any) -> dict[str, Any]:
    return {"models": {name: PAPER | own}}


def paper_model(name: str, **own: Any) -> Any:
    return load_settings(paper_config(name, **own)).model(name)


def print_year(variants: Sequence[tuple[str, str, dict[str, Any]]]) -> None:
    """Spain 2018, truly a day ahead: the naive forecasts, then each (title, model, settings)."""
    spain, rows = common.study("spain"), []
    for title, model, settings in [*((f"`{name}`", name, {}) for name in NAIVE), *variants]:
        config = {"models": {model: settings}}
        load, price = (common.replay(spain, model, target, YEAR, config=config) for target in TARGETS)
        rows.append([title, mape(load["actual"], load["forecast"]), mae(price["actual"], price["forecast"])])
    common.print_table(["Spain 2018, a day ahead", "Load MAPE (%)", "Price MAE (EUR/MWh)"], rows)
