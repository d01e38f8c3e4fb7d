"""mlforecast's pooled LightGBM on a portfolio. `portfolios.py` runs this in the peer's own environment.

python portfolio_peer.py FILE OUTPUT ZONE COUNTRY FIRST LAST REFIT_MONTHS MAX_ROWS

Each series is divided by its mean size before the first day, and has its name as a static feature. Every lag
is at least 48 hours, so one call for a stretch sees what daily calls under `gate` would.
"""

import json
import sys
import time
import warnings

import holidays
import lightgbm
import pandas as pd
from mlforecast import MLForecast
from mlforecast.lag_transforms import RollingMean

DAY = pd.Timedelta(days=1)
HISTORY = 1456 * DAY


def features(rows: pd.DataFrame, zone: str, country: str) -> pd.DataFrame:
    """Return the table that LightGBM learns from. A gap takes last week's value in the lags."""
    inputs = [name for name in rows if name not in ("time", "series", "load")]
    parts = []
    for number, (_, own) in enumerate(rows.groupby("series", observed=True)):
        own = own.set_index("time").asfreq("h")
        filled = own["load"].groupby([own.index.day_of_week, own.index.hour]).ffill().ffill().fillna(0)
        for name in inputs:
            own[f"{name}_day"] = own[name].rolling(24, min_periods=1).mean()
            own[f"{name}_before"] = own[name].shift(48)
        parts.append(own.drop(columns="series").assign(y=filled, unique_id=number, name=number).reset_index())
    frame = pd.concat(parts, ignore_index=True)
    local = pd.DatetimeIndex(frame["time"]).tz_convert(zone).tz_localize(None)
    code, _, subdivision = country.partition("-")
    days_off = holidays.country_holidays(code, subdiv=subdivision or None, years=set(local.year))
    frame = frame.assign(
        ds=frame.pop("time").dt.tz_localize(None),
        hour=local.hour,
        weekday=local.day_of_week,
        season=local.day_of_year,
        holiday=local.normalize().isin(pd.to_datetime(list(days_off))),
    )
    means = {48: [RollingMean(24), RollingMean(168)]}
    maker = MLForecast([], "h", lags=[48, 49, 72, 96, 168, 336], lag_transforms=means)
    return maker.preprocess(frame, static_features=["name"], dropna=False)


def main() -> None:
    file, output, zone, country, first, last, refit_months, max_rows = sys.argv[1:]
    start = time.process_time()
    rows = pd.read_parquet(file).astype({"series": "category"})
    begin, end = pd.Timestamp(first, tz=zone), pd.Timestamp(last, tz=zone) + DAY
    sizes = rows["load"].abs().groupby(rows["series"], observed=True)
    early = rows["load"].abs()[rows["time"] < begin].groupby(rows["series"], observed=False).mean()
    # A series that starts later has no earlier size. Its later one only sets its scale.
    scale = early.fillna(sizes.mean()).clip(lower=1e-6)
    rows["load"] /= scale.to_numpy()[rows["series"].cat.codes]
    table = features(rows, zone, country)
    times, inputs = table["ds"].dt.tz_localize("UTC"), table.drop(columns=["unique_id", "ds", "y", "load"])
    edges = [*pd.date_range(begin, end, freq=pd.DateOffset(months=int(refit_months)), inclusive="left"), end]
    prepared, fitting, forecasts = time.process_time() - start, 0.0, []
    for since, until in zip(edges, edges[1:], strict=False):
        past = table[times.between(since - HISTORY, since - DAY, inclusive="left") & table["load"].notna()]
        past = past.sample(min(len(past), int(max_rows)), random_state=0).index
        model = lightgbm.LGBMRegressor(
            objective="l1", n_estimators=300, learning_rate=0.07, num_leaves=63, verbose=-1, n_jobs=1
        )
        fitting -= time.process_time()
        model.fit(inputs.loc[past], table["load"][past], categorical_feature=["name"])
        fitting += time.process_time()
        coming = times.between(since, until, inclusive="left")
        codes = table["unique_id"][coming].to_numpy()
        values = model.predict(inputs[coming]) * scale.to_numpy()[codes]
        forecasts.append(
            pd.DataFrame({"time": times[coming], "series": scale.index[codes], "forecast": values})
        )
    pd.concat(forecasts).astype({"series": str}).to_parquet(output)
    print(json.dumps({"seconds": time.process_time() - start, "fitting": fitting, "preparing": prepared}))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
