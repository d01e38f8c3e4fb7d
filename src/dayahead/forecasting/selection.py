"""Lag selection on the calendar: once a month, from what was visible for the 1st."""

from datetime import date

import pandas as pd

from dayahead.core.spec import ForecastSpec
from dayahead.errors import NotEnoughHistory
from dayahead.forecasting.history import History
from dayahead.forecasting.ranking import rank_lags
from dayahead.settings import SelectionSettings

COLUMNS = ["series", "lag", "correlation", "pacf", "band", "information", "rank"]


def select_lags(
    series: pd.DataFrame, spec: ForecastSpec, month: date, settings: SelectionSettings
) -> pd.DataFrame:
    """The ranking for a month; empty where history is too short."""
    try:
        view = History(series, spec).view(month.replace(day=1), settings.days)
    except NotEnoughHistory:
        return pd.DataFrame(columns=COLUMNS)
    return rank_lags(view, settings)
