"""The select stage: a ranking of lags for each month."""

from datetime import date

import pandas as pd

from dayahead.cleaning.coarsening import at_resolution
from dayahead.core.names import Target
from dayahead.forecasting.selection import select_lags
from dayahead.pipeline.plan import Plan


def select_month(series: pd.DataFrame, plan: Plan, target: Target, month: date) -> pd.DataFrame:
    spec = plan.specs[target]
    return select_lags(at_resolution(series, spec), spec, month, plan.settings.selection)
