"""The select stage: a ranking of lags for each month."""

from datetime import date

import pandas as pd

from dayahead.core.names import Target
from dayahead.forecasting.selection import select_lags
from dayahead.pipeline.plan import Plan


def select_month(series: pd.DataFrame, plan: Plan, target: Target, month: date) -> pd.DataFrame:
    return select_lags(series, plan.specs[target], month, plan.settings.selection)
