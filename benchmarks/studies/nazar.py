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
from threadpoolctl import threadpool_limits

import common
from dayahead.core.clock import days_between
from dayahead.core.names import TARGETS, Target
from dayahead.core.spec import ForecastSpec
from dayahead.evaluation.metrics import average_seasonal_error, mae, mape_over_mean
from dayahead.features.wavelets import decompose
from dayahead.forecasting.history import History
from dayahead.forecasting.runner import Runner
from dayahead.models.three_stage.kalman import Cases, KalmanStage
from dayahead.models.three_stage.model import ThreeStage, ThreeStageFit
from dayahead.models.three_stage.signals import Ints, SeriesScale, Signals, series_of
from dayahead.pipeline.plan import months
from dayahead.settings import load_settings
from dayahead.view import Floats, View
from studies.shared import NAIVE, paper_model

NAME = "three-stage"
DEFAULTS, PAPER = load_settings().model(NAME), paper_model(NAME)
STAGES = ["Stage 1", "Stage 2", "Stage 3"]
PUBLISHED_STAGES = {"load": (22.89, 20.18, 17.59), "price": (3.28, 3.07, 2.78)}  # Table 6
PROTOCOLS = (
    "Paper's settings, hour ahead, whole-series wavelets (looks ahead)",
    "Paper's settings, hour ahead",
    "Paper's settings, day ahead",
    "Defaults, day ahead",
)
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


class HourAheadPrimary(KalmanStage):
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
        super().__init__(PAPER.settings)
        self.truth, self.transform = truth, transform

    def signals(self, view: View, scales: dict[str, SeriesScale]) -> Signals:
        signals = super().signals(view, scales)
        start = np.searchsorted(self.truth.calendar.dates, view.calendar.dates[0])
        scaled = [
            scales[name].apply(values[start:].ravel()) for name, values in series_of(self.truth).items()
        ]
        parts = np.stack([self.transform(x, self.settings.wavelet, self.settings.levels) for x in scaled], 1)
        return replace(
            signals, components=parts[..., : signals.components.shape[2]] / signals.sizes[..., None]
        )

    def primary(self, signals: Signals, component: int, fitted: ThreeStageFit) -> KalmanStage:
        return HourAheadPrimary(signals, component, fitted.terms[component], self.settings.kalman)


def by_stage(model: ThreeStage, data: common.Data, target: Target, days: list[date]) -> pd.DataFrame:
    """`day`, `actual` and each stage's forecast, from midnight, with the fits that a run would make."""
    series, market = data
    runner = Runner(model, series, ForecastSpec(market=market, target=target, known_ahead=market.known_ahead))
    tables = []
    with threadpool_limits(1):
        for month in months(days):
            fitted = model.fit(runner.view(month[0].replace(day=1)))
            for day in month:
                times, places = runner.history.delivery(day)
                stages = model.outcome(runner.view(day), fitted).forecasts[:, 0, places]
                columns = dict(zip(STAGES, stages, strict=True))
                actual = runner.history.measured_at(target, times)
                tables.append(pd.DataFrame({"day": pd.Timestamp(day), "actual": actual, **columns}))
    return pd.concat(tables, ignore_index=True)


def hour_ahead(data: common.Data, target: Target, days: list[date], transform: Transform) -> pd.DataFrame:
    history = History(data[0], ForecastSpec(market=data[1], target=target))
    truth = history.view(days[-1] + timedelta(2), history_days=1100)
    return by_stage(HourAhead(truth, transform), data, target, days)


def third_weeks(year: int) -> list[date]:
    """Monday to Sunday in February, May, August and November."""
    middles = [date(year, month, 21) for month in (2, 5, 8, 11)]
    return [middle + timedelta(day - middle.weekday()) for middle in middles for day in range(7)]


def weekly_error(table: pd.DataFrame, column: str) -> float:
    weeks = table.groupby(table["day"].dt.month)
    return float(np.mean([mape_over_mean(week["actual"], week[column]) for _, week in weeks]))


def seasonal_error(table: pd.DataFrame, column: str) -> float:
    return average_seasonal_error(table["actual"], table[column], table["day"].dt.weekday)


def on_days(table: pd.DataFrame, days: list[date]) -> pd.DataFrame:
    return table[table["day"].isin(pd.to_datetime(days))]


def stage_row(title: str, table: pd.DataFrame) -> list[object]:
    daily = table[STAGES].sub(table["actual"], axis=0).abs().groupby(table["day"]).mean()
    change = daily[STAGES[-1]] - daily[STAGES[0]]
    errors = [mae(table["actual"], table[stage]) for stage in STAGES]
    return [title, len(daily), *errors, f"{change.mean():+.2f} ± {change.sem():.2f}"]


def main() -> None:
    spain, dk2 = common.study("spain"), common.study("dk2")
    year = {target: by_stage(DEFAULTS, spain, target, YEAR) for target in TARGETS}
    england = common.study("new-england", known_ahead=["temperature"])
    heated = by_stage(DEFAULTS, england, "load", days_between(date(2009, 1, 1), date(2009, 12, 31), 5))
    stages = [[f"Published, one day, {name}", 1, *row, ""] for name, row in PUBLISHED_STAGES.items()]
    stages += [stage_row(f"Defaults, Spain 2018, {target}", year[target]) for target in TARGETS]
    stages.append(stage_row("Defaults, New England 2009, load, observed temperature (hindsight)", heated))

    scores = []
    for title, published, data, target, days, error in [
        ("DK2 price, four weeks of 2019", 4.06, dk2, "price", third_weeks(2019), weekly_error),
        ("Spain price, four weeks of 2018", 3.88, spain, "price", third_weeks(2018), weekly_error),
        ("Spain load, every ninth day of 2018", 2.64, spain, "load", YEAR[::9], seasonal_error),
        ("Spain price, every ninth day of 2018", 4.32, spain, "price", YEAR[::9], seasonal_error),
    ]:
        runs = [hour_ahead(data, target, days, transform) for transform in (whole_series, decompose)]
        runs.append(by_stage(PAPER, data, target, days))
        runs.append(on_days(year[target], days) if data is spain else by_stage(DEFAULTS, data, target, days))
        stages += [stage_row(f"{way}, {title}", run) for way, run in zip(PROTOCOLS, runs, strict=True)]
        naive = [error(common.replay(data, name, target, days), "forecast") for name in NAIVE]
        scores.append([title, published, *(error(run, STAGES[-1]) for run in runs), *naive])

    print("Weeks are scored by MAE over the mean and the rest by ASFE, in percent, as in the paper.\n")
    common.print_table(["Study", "Published", *PROTOCOLS, *NAIVE], scores)
    print(
        "Its years (DK2 2011-12; Spain 2002 and 2008-09) are not available, nor is its temperature. "
        "Both hour-ahead columns read the delivery day's earlier hours, which no day-ahead forecast can.\n"
    )
    header = ["MAE, MW or per MWh", "Days", *STAGES, "Stage 3 less stage 1, ± standard error"]
    common.print_table(header, stages, digits=3)
