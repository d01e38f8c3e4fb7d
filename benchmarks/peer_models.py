"""mlforecast and OpenSTEF on hourly load. `peers.py` runs this in the peers' own environment.

python peer_models.py PEER FILE ZONE COUNTRY YEAR

Each sees load to two days before delivery and the other columns ahead, and is refitted monthly on up to four
years. Every lag is at least 48 hours, so one call for a month sees what daily calls would.
"""

import json
import logging
import sys
import time
import warnings
from collections.abc import Iterator
from datetime import timedelta

import pandas as pd

DAY, HOUR = timedelta(days=1), timedelta(hours=1)
HISTORY = 1456 * DAY


def mlforecast(data: pd.DataFrame, months: pd.DatetimeIndex, country: str) -> Iterator[pd.Series]:
    import holidays
    import lightgbm
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean

    yield pd.Series()
    local = data.index.tz_convert(months.tz)
    days_off = holidays.country_holidays(country, years=set(local.year))
    frame = data.rename(columns={"load": "y"}).assign(
        unique_id=0,
        ds=data.index.tz_localize(None),
        hour=local.hour,
        weekday=local.weekday,
        season=local.dayofyear,
        holiday=[day in days_off for day in local.date],
    )
    for name in data.columns.drop("load"):
        frame[f"{name}_day"] = frame[name].rolling(24, min_periods=1).mean()
        frame[f"{name}_before"] = frame[name].shift(48).bfill()
    means = {48: [RollingMean(24), RollingMean(168)]}
    maker = MLForecast([], "h", lags=[48, 49, 72, 96, 168, 336], lag_transforms=means)
    table = maker.preprocess(frame, static_features=[]).drop(columns=["unique_id", "ds"])
    for first, last in zip(months, months[1:], strict=False):
        past, coming = table[first - HISTORY : first - DAY], table[first:last]
        model = lightgbm.LGBMRegressor(n_estimators=500, learning_rate=0.05, verbose=-1, n_jobs=1)
        model.fit(past.drop(columns="y"), past["y"])
        yield pd.Series(model.predict(coming.drop(columns="y")), coming.index)


def openstef(data: pd.DataFrame, months: pd.DatetimeIndex, country: str) -> Iterator[pd.Series]:
    from openstef_core.datasets import TimeSeriesDataset
    from openstef_core.types import LeadTime, Q
    from openstef_models.presets import ForecastingWorkflowConfig, create_forecasting_workflow
    from openstef_models.presets.forecasting_workflow import LocationConfig

    yield pd.Series()
    config = ForecastingWorkflowConfig(
        model_id="peer",
        model="xgboost",
        quantiles=[Q(0.5)],
        sample_interval=HOUR,
        horizons=[LeadTime.from_string("PT48H")],
        location=LocationConfig(country_code=country),
        mlflow_storage=None,
    )
    for first, last in zip(months, months[1:], strict=False):
        workflow = create_forecasting_workflow(config)
        workflow.fit(TimeSeriesDataset(data[first - HISTORY : first - DAY], HOUR))
        recent = TimeSeriesDataset(data[first - 21 * DAY : last], HOUR)
        yield workflow.predict(recent, forecast_start=first.tz_convert("UTC")).median_series


def main() -> None:
    peer, path, zone, country, year = sys.argv[1:]
    warnings.filterwarnings("ignore")
    logging.disable(logging.WARNING)
    data = pd.read_csv(path).drop(columns="price", errors="ignore")
    data = data.set_index(pd.to_datetime(data.pop("time"), utc=True).rename("timestamp")).asfreq("h")
    months = pd.date_range(f"{year}-01-01", periods=13, freq="MS", tz=zone)
    parts = {"mlforecast": mlforecast, "openstef": openstef}[peer](
        data.interpolate().bfill(), months, country
    )
    next(parts)  # each pauses after its imports, which are not timed
    start = time.process_time()
    made = pd.concat(parts)
    seconds = time.process_time() - start
    made = made[~made.index.duplicated()].tz_convert("UTC")
    print(json.dumps({"mape": 100 * (made / data["load"] - 1).abs().mean(), "seconds": seconds}))


if __name__ == "__main__":
    main()
