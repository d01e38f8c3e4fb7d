"""Runs lag selection once a month, on what was visible for the 1st."""

from datetime import date

import pandas as pd

from dayahead.core.renamed import takes_released_keywords
from dayahead.core.spec import ForecastSpec
from dayahead.errors import NotEnoughHistory
from dayahead.forecasting import ranking
from dayahead.forecasting.history import History
from dayahead.settings import SelectionSettings

COLUMNS = list(ranking.COLUMNS)


@takes_released_keywords
def select_lags(
    series: pd.DataFrame, spec: ForecastSpec, month: date, settings: SelectionSettings
) -> pd.DataFrame:
    """Return the month's ranking, which is empty if the history is too short."""
    try:
        view = History(series, spec, young=True).view(month.replace(day=1), settings.days)
    except NotEnoughHistory:
        return pd.DataFrame(columns=COLUMNS)
    table = ranking.rank_lags(view, settings)
    if spec.cutoff == "step":  # the lead is one slot, so every lag is visible
        return table.assign(rank=table["step_rank"], visible=True, gain=float("nan"))
    return table
