"""Reports on the simulated market, whose members are the truth plus noise of a known size."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from dayahead.core.clock import day_start, days_between
from dayahead.core.names import QUANTILES, RESULT_COLUMNS
from dayahead.evaluation.leaderboard import leaderboard
from dayahead.models.base import Detail
from dayahead.reporting.content import Report, TargetReport
from dayahead.settings import load_settings
from dayahead.sources.demo import simulate

DEMO = load_settings().markets["demo"]
MODELS = ("ensemble", "ridge", "lear", "sarima", "naive-week")
NORMAL_QUANTILES = dict(zip(QUANTILES, [-1.645, -1.282, -0.674, 0, 0.674, 1.282, 1.645], strict=True))
HOSTILE = "</script><script>window.hacked=1</script><img src=x onerror=window.hacked=1><b>[a](b)|\x1b[2J"


def made_up_report(kind="forecast", first=date(2025, 6, 3), days=1, models=MODELS, market=DEMO):
    last = first + timedelta(days - 1)
    columns = simulate(market, first - timedelta(60), last).columns
    series = pd.DataFrame({"time": columns["load"]["time"]})
    for name, rows in columns.items():
        series[name], series[f"{name}_flag"] = rows["value"], ""
    parts = [_part(kind, target, series, first, last, models, market) for target in market.series]
    return Report(kind, market, first, last, "gate", parts)


def _part(kind, target, series, first, last, models, market):
    results = scored = _results(series, target, first, last, models, market)
    if kind == "forecast":
        scored = _results(series, target, first - timedelta(29), first - timedelta(2), models, market)
        results = results.assign(actual=np.nan)
    days = days_between(scored["time"].min().date(), last)
    shares = np.exp(np.sin(np.arange(len(days))[:, None] / (len(days) / 9) + np.arange(len(models) - 1)))
    weights = pd.DataFrame(shares / shares.sum(axis=1, keepdims=True), pd.Index(days, name="day"), models[1:])
    lag = np.arange(1, 170)
    lags = {
        "series": target,
        "lag": lag,
        "correlation": np.cos(lag * np.pi / 12) * 0.99**lag,
        "pacf": 0.9 / lag,
    }
    lags |= {"band": 0.05, "information": 1 / lag, "rank": (lag == 1) + 2 * (lag == 24)}
    moment = series["time"].iloc[5]
    quality = {"column": target, "flag": "interpolated", "count": 2, "first": moment, "last": moment}
    details = [
        Detail("Tests", "table", {"Test": ["ADF", "KPSS"], "p": [0.0123456, None]}, "On the residuals."),
        *(
            Detail(kind, kind, {"Lag": [1, 2, 3], "ACF": [0.5, -0.2, 0.1]})
            for kind in ("line", "bar", "scatter")
        ),
    ]
    return TargetReport(
        target=target,
        label=market.series[target].label,
        unit=market.series[target].unit,
        results=results,
        scored=scored,
        series=series,
        leaderboard=leaderboard(scored, series, market.clock),
        weights=weights.reset_index().melt("day", var_name="model", value_name="weight"),
        lags=pd.DataFrame(lags),
        details={models[1]: details},
        left_out={},
        quality=pd.DataFrame([quality]),
        warnings=[],
        paths=_paths(results) if kind == "forecast" else None,
    )


def _paths(results):
    rows = results[results["model"] == "ensemble"].set_index("time")
    draws = np.random.default_rng(0).normal(size=(len(rows), 50)) / NORMAL_QUANTILES["q95"]
    return pd.DataFrame(draws, rows.index).mul(rows["q95"] - rows["q50"], axis=0).add(rows["q50"], axis=0)


def _results(series, target, first, last, models, market):
    ends = [day_start(day, market.clock) for day in (first, last + timedelta(1))]
    rows = series[series["time"].between(*ends, inclusive="left")]
    time, actual = rows["time"].dt.tz_convert(market.clock), rows[target]
    rng, frames = np.random.default_rng(0), []
    for place, model in enumerate(models):
        spread = (150 if target == "load" else 5) * (1 + place / 5)
        forecast = actual + rng.normal(0, spread, len(rows))
        bounds = {name: forecast + z * spread for name, z in NORMAL_QUANTILES.items() if model == "ensemble"}
        columns = {"time": time, "target": target, "model": model, "forecast": forecast, "actual": actual}
        frames.append(pd.DataFrame({**columns, **bounds, "cutoff": time.dt.normalize()}))
    return pd.concat(frames, ignore_index=True)[RESULT_COLUMNS]


def hostile_report():
    """Markup wherever a user's words can reach."""
    market = DEMO.model_copy(update={"title": HOSTILE, "credit": HOSTILE})
    report = made_up_report(models=(*MODELS, HOSTILE), market=market)
    part = report.targets[1]
    columns = {HOSTILE: [HOSTILE, "b"], f"{HOSTILE}.": [1.0, 2.0], "more": [2.0, 1.0]}
    part = replace(
        part,
        label=HOSTILE,
        unit=HOSTILE,
        lags=part.lags.assign(series=HOSTILE),
        quality=part.quality.assign(column=HOSTILE),
        details={"ridge": [Detail(HOSTILE, kind, columns, HOSTILE) for kind in ("table", "bar")]},
        left_out={"rbfn": HOSTILE},
        warnings=[HOSTILE],
        outside=(HOSTILE,),
    )
    return replace(report, targets=[part], unavailable={"load": HOSTILE}, notes=[HOSTILE], warnings=[HOSTILE])
