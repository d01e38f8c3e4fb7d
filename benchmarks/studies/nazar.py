"""The studies of the three-stage paper, on other years of its two markets.

The hour-ahead protocols read the delivery day's own values. They exist here only, to explain the
published figures, and are not forecasts of the next day.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pywt

import common
from dayahead.core.clock import days_between
from dayahead.core.names import TARGETS, Target
from dayahead.core.spec import ForecastSpec
from dayahead.evaluation.metrics import average_seasonal_error, mae, mape_over_mean
from dayahead.features.wavelets import decompose
from dayahead.forecasting.history import History
from dayahead.forecasting.ranking import lags_of
from dayahead.forecasting.runner import Runner
from dayahead.forecasting.selection import select_lags
from dayahead.models.three_stage.model import Fitted, ThreeStage
from dayahead.models.three_stage.primary import Cases, Primary
from dayahead.models.three_stage.signals import Ints, Scale, Signals, series_of
from dayahead.pipeline.plan import months
from dayahead.settings import load_settings
from dayahead.view import Floats, View

NAME = "three-stage"
NAIVE = ("naive-day", "naive-week")
YEAR = days_between(date(2018, 1, 1), date(2018, 12, 31))
Transform = Callable[[Floats, str, int], Floats]


def whole_series(series: Floats, wavelet: str, levels: int) -> Floats:
    """LOOK-AHEAD: each value is smoothed with those after it."""
    return np.array(pywt.mra(series, wavelet, levels, transform="dwt", mode="symmetric"))


@dataclass(frozen=True)
class HourAheadCases(Cases):
    """The paths hold real values to the end, and only the slot itself is an estimate."""

    estimates: Floats  # (series, slot, case)

    def estimate(self, series: int) -> Floats:
        return self.estimates[series]

    def lagged(self, series: int, lags: tuple[int, ...]) -> Floats:
        return np.where(np.array(lags) == 0, self.estimates[series][..., None], super().lagged(series, lags))

    def revised(self, series: int, estimate: Floats) -> Cases:
        estimates = self.estimates.copy()
        estimates[series] = estimate
        return replace(self, estimates=estimates)


class HourAheadPrimary(Primary):
    def cases(self, days: Ints, reach: int) -> Cases:
        if len(days) == 1:  # the profile that finds similar days stays a forecast of the whole day
            return super().cases(days, reach)
        slots, count = self.signals.slots, self.terms.shape[1]
        times = days[:, None] * slots + np.arange(slots)
        base, coupling = np.empty((2, 2, *times.shape))
        for series, terms in enumerate(self.terms):
            weights, earlier = self.weights[days, series], terms[:-1]  # the last is the other's same slot
            lagged = self.values[earlier[:, 0], times[..., None] - earlier[:, 1]]
            base[series] = (weights[..., : count - 1] * lagged).sum(axis=2)
            base[series] += (weights[..., count:] * self.extras[days, None]).sum(axis=2)
            coupling[series] = weights[..., count - 1]
        settled = (base + coupling * base[::-1]) / (1 - coupling.prod(axis=0))
        paths = self.values[:, days[:, None] * slots + np.arange(-reach * slots, slots)]
        return HourAheadCases(paths, slots, settled.mT)


class HourAhead(ThreeStage):
    def __init__(self, truth: View, transform: Transform) -> None:
        super().__init__(load_settings().model(NAME).settings)
        self.truth, self.transform = truth, transform

    def signals(self, view: View, scales: dict[str, Scale]) -> Signals:
        signals = super().signals(view, scales)
        start = np.searchsorted(self.truth.calendar.dates, view.calendar.dates[0])
        scaled = [
            scales[name].apply(values[start:].ravel()) for name, values in series_of(self.truth).items()
        ]
        parts = np.stack([self.transform(x, self.settings.wavelet, self.settings.levels) for x in scaled], 1)
        return replace(
            signals, components=parts[..., : signals.components.shape[2]] / signals.sizes[..., None]
        )

    def primary(self, signals: Signals, component: int, fitted: Fitted) -> Primary:
        return HourAheadPrimary(signals, component, fitted.terms[component], self.settings.kalman)


def hour_ahead(data: common.Data, target: Target, days: list[date], transform: Transform) -> Floats:
    series, market = data
    spec, selection = ForecastSpec(market=market, target=target), load_settings().selection
    truth = History(series, spec).view(days[-1] + timedelta(2), history_days=800)
    runner, forecasts = Runner(HourAhead(truth, transform), series, spec), []
    for month in months(days):
        lags = lags_of(select_lags(series, spec, month[0], selection), target)
        forecasts += [runner.forecast(runner.view(day, lags)) for day in month]
    return np.concatenate(forecasts)


def protocols(data: common.Data, target: Target, days: list[date], ahead: pd.DataFrame) -> list[Floats]:
    """The forecasts behind a row of the table, in the order of its columns."""
    return [
        *(hour_ahead(data, target, days, transform) for transform in (whole_series, decompose)),
        ahead["forecast"].to_numpy(),
        *(common.replay(data, name, target, days)["forecast"].to_numpy() for name in NAIVE),
    ]


def third_weeks(year: int) -> list[date]:
    """Monday to Sunday in February, May, August and November."""
    middles = [date(year, month, 21) for month in (2, 5, 8, 11)]
    return [middle + timedelta(day - middle.weekday()) for middle in middles for day in range(7)]


def weekly_error(actual: pd.Series, forecast: Floats) -> float:
    weeks = zip(np.split(actual.to_numpy(), 4), np.split(forecast, 4), strict=True)
    return float(np.mean([mape_over_mean(*week) for week in weeks]))


def on_days(result: pd.DataFrame, days: list[date]) -> pd.DataFrame:
    return result[pd.to_datetime(result["day"]).isin(pd.to_datetime(days))]


def main() -> None:
    spain, dk2 = common.study("spain"), common.study("dk2")
    year = {target: common.replay(spain, NAME, target, YEAR) for target in TARGETS}
    rows: list[list[object]] = []

    weeks = third_weeks(2019)
    ahead = common.replay(dk2, NAME, "price", weeks)
    errors = [weekly_error(ahead["actual"], values) for values in protocols(dk2, "price", weeks, ahead)]
    rows.append(["DK2 price, four weeks of 2019 (paper: 2011-12), MAPE over the mean", 4.06, *errors])

    weeks = third_weeks(2018)
    ahead = on_days(year["price"], weeks)
    errors = [weekly_error(ahead["actual"], values) for values in protocols(spain, "price", weeks, ahead)]
    rows.append(["Spain price, four weeks of 2018 (paper: 2002), MAPE over the mean", 3.88, *errors])
    at_once = common.replay(spain, NAME, "price", weeks[::7], horizon=7)

    days = YEAR[::5]
    for target, published in zip(TARGETS, (2.64, 4.32), strict=True):
        ahead = on_days(year[target], days)
        weekday = pd.to_datetime(ahead["day"]).dt.weekday
        forecasts = protocols(spain, target, days, ahead)
        errors = [average_seasonal_error(ahead["actual"], values, weekday) for values in forecasts]
        rows.append([f"Spain {target}, every fifth day of 2018 (paper: 2008-09), ASFE", published, *errors])

    print("## three-stage (Nazar)\n")
    ours = ["Hour ahead, whole-series wavelets (look-ahead)", "Hour ahead", "Day ahead"]
    common.print_table(["Study, %", "Published", *ours, *NAIVE], rows)
    print(
        "None of the paper's years is available, and neither file has the temperature that it uses. "
        "Both hour-ahead columns read the delivery day's earlier hours; only the day-ahead column is what "
        "`dayahead` issues. The paper calls its four Spanish weeks a week ahead: seven days at once, "
        f"ours miss by {weekly_error(at_once['actual'], at_once['forecast'].to_numpy()):.2f}%.\n"
    )
    rows = []
    for target in TARGETS:
        results = [year[target], *(common.replay(spain, name, target, YEAR) for name in NAIVE)]
        rows.append([target, *(mae(result["actual"], result["forecast"]) for result in results)])
    common.print_table(["Spain, all of 2018, day ahead, MAE in MW and EUR/MWh", NAME, *NAIVE], rows)
