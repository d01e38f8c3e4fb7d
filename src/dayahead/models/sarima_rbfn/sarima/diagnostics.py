"""Tests of stationarity and checks of residuals, for the report."""

import warnings
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from dayahead.models.base import Detail
from dayahead.models.sarima_rbfn.sarima.estimation import SarimaFits, difference
from dayahead.view import Floats

QQ_POINTS = 200
RECENT_RESIDUALS = 672


def describe(
    candidates: Sequence[SarimaFits], row: int, *, season: int, lags: int, subject: str = "Longest window"
) -> list[Detail]:
    """Return diagnostics for one row of the fits. Ljung-Box spans `season` lags, and the charts `lags`."""
    count = int(candidates[0].scored[row])
    best = min(candidates, key=lambda fits: fits.criterion("aic")[row])
    residuals = best.residuals[row, -count:]
    differenced = difference(best.series[row], best.order.differences)[-count:]
    if min(residuals.std(), differenced.std()) < 1e-9:
        return [Detail("Diagnostics", "table", {"Result": ["The series repeats exactly: nothing to test."]})]
    about = f"{subject}, {best.order.name} (lowest AIC), after the transform."
    return [
        _candidates(candidates, row, season, subject),
        _coefficients(best, row, about),
        _stationarity({"Series": best.series[row, -count:], "Differenced": differenced}, about),
        *_residual_charts(residuals, min(lags, count // 2 - 1), about),
    ]


def _number(value: float) -> float | None:
    return round(float(value), 4) if np.isfinite(value) else None


def _numbers(values: Floats) -> list[float | None]:
    return [_number(value) for value in values]


def _table(title: str, rows: list[dict[str, Any]], caption: str) -> Detail:
    return Detail(title, "table", {name: [row[name] for row in rows] for name in rows[0]}, caption)


def _candidates(candidates: Sequence[SarimaFits], row: int, season: int, subject: str) -> Detail:
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.stats.stattools import durbin_watson, jarque_bera

    count = int(candidates[0].scored[row])
    span = min(season, count - 1)
    rows = []
    for fits in candidates:
        residuals, size = fits.residuals[row, -count:], fits.coefs.shape[1]
        with np.errstate(all="ignore"):
            box = acorr_ljungbox(residuals, lags=[span], model_df=size).iloc[0]
            values = {
                "AIC": fits.criterion("aic")[row],
                "BIC": fits.criterion("bic")[row],
                "Ljung-Box Q": box["lb_stat"],
                "Ljung-Box p": box["lb_pvalue"],
                "Durbin-Watson": durbin_watson(residuals),
                "Jarque-Bera p": jarque_bera(residuals)[1],
            }
        numbers = {name: _number(value) for name, value in values.items()}
        rows.append({"Candidate": fits.order.name, "Coefficients": size, **numbers})
    caption = (
        f"{subject}, {count} residuals. A Ljung-Box p ({span} lags) below 0.05, or Durbin-Watson far from 2, "
        "means correlation is left. A Jarque-Bera p below 0.05 means the residuals are not normal."
    )
    return _table("SARIMA candidates", rows, caption)


def _coefficients(fits: SarimaFits, row: int, about: str) -> Detail:
    order = fits.order
    names = [
        f"{side} {n + 1}" for side, part in (("AR", order.ar), ("MA", order.ma)) for n in range(len(part))
    ]
    factors = [name for name, factor in zip(names, order.factors, strict=True) for _ in factor]
    columns: dict[str, list[Any]] = {
        "Factor": factors,
        "Lag": list(order.lags),
        "Coefficient": _numbers(fits.coefs[row]),
    }
    return Detail("Coefficients", "table", columns, f"{about} A factor is 1 minus its terms.")


def _stationarity(series: dict[str, Floats], about: str) -> Detail:
    from statsmodels.tsa.stattools import adfuller, kpss

    rows = []
    for name, values in series.items():
        # Schwert's rule, fixed: a search over lags would take longer than the forecast.
        lags = min(int(12 * (len(values) / 100) ** 0.25), len(values) // 4)
        with warnings.catch_warnings():
            # KPSS warns whenever its p lies outside its table, which the caption says.
            warnings.simplefilter("ignore")
            adf = adfuller(values, maxlag=lags, autolag=None, result_object=False)
            level = kpss(values, nlags=lags, result_object=False)
        results = {"ADF": adf[0], "ADF p": adf[1], "KPSS": level[0], "KPSS p": level[1]}
        rows.append({"Values": name, **{test: _number(value) for test, value in results.items()}})
    caption = (
        f"{about} A stationary series has an ADF p below 0.05 and a KPSS p above it. "
        "The KPSS p is limited to the range 0.01 to 0.1."
    )
    return _table("Stationarity", rows, caption)


def _residual_charts(residuals: Floats, lags: int, about: str) -> list[Detail]:
    from statsmodels.tsa.stattools import acf, pacf

    standard = (residuals - residuals.mean()) / residuals.std()
    band = f"{about} White noise stays within ±{1.96 / np.sqrt(len(standard)):.3f} at 19 lags in 20."
    steps = list(range(1, lags + 1))
    ranks = np.unique(np.linspace(0, len(standard) - 1, QQ_POINTS).round().astype(int))
    normal = np.array([NormalDist().inv_cdf((rank + 0.5) / len(standard)) for rank in ranks])
    recent = standard[-RECENT_RESIDUALS:]
    return [
        Detail(
            "Standardised residuals",
            "line",
            {"Steps before the cut-off": list(range(-len(recent), 0)), "Residual": _numbers(recent)},
            about,
        ),
        Detail("Residual ACF", "bar", {"Lag": steps, "ACF": _numbers(acf(standard, nlags=lags)[1:])}, band),
        Detail(
            "Residual PACF",
            "bar",
            {"Lag": steps, "PACF": _numbers(pacf(standard, nlags=lags, method="ldb")[1:])},
            band,
        ),
        Detail(
            "Residual Q-Q plot",
            "scatter",
            {"Normal quantile": _numbers(normal), "Residual quantile": _numbers(np.sort(standard)[ranks])},
            f"{about} Normal residuals lie on the diagonal.",
        ),
    ]
