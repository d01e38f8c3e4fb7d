"""The model `three-stage`. It chooses Kalman terms and trains maps monthly, and does the rest daily."""

from dataclasses import dataclass

import numpy as np

from dayahead.core.names import Target
from dayahead.errors import NotEnoughHistory
from dayahead.features.wavelets import component_names
from dayahead.models.base import Detail, Model
from dayahead.models.three_stage.kalman import KalmanStage
from dayahead.models.three_stage.lags import CandidateLags, candidate_inputs, kalman_terms
from dayahead.models.three_stage.settings import ThreeStageSettings
from dayahead.models.three_stage.signals import Ints, SeriesScale, Signals, series_of, signals_of
from dayahead.models.three_stage.similar_days import most_similar, train_map
from dayahead.models.three_stage.stages import LaterStages
from dayahead.view import Floats, View

MIN_DAYS, MIN_PRECEDENTS = 49, 4  # the fewest days of history, and to train on; set by judgement
STAGES = ("1: Kalman", "2: MLP and ANFIS", "3: MLP and ANFIS")
EXPLAINED_DAYS = 7
SHOWN_SIMILAR_DAYS = 12


@dataclass(frozen=True)
class ThreeStageFit:
    scales: dict[str, SeriesScale]  # of the series in use
    terms: list[Ints]  # per component, of its Kalman equations
    maps: list[Floats]  # per component, of load, or of price if there is none


@dataclass(frozen=True)
class StageForecasts:
    forecasts: Floats  # (stage, horizon, slot)
    similar: list[Ints]  # per component, the rows most like the first delivery day, best first


class ThreeStage(Model[ThreeStageSettings]):
    Settings = ThreeStageSettings

    @property
    def min_days(self) -> int:
        return MIN_DAYS

    @property
    def history_days(self) -> int:
        return self.settings.days

    def history_days_of(self, target: Target) -> int:
        return min(self.settings.days, self.settings.price_days) if target == "price" else self.settings.days

    @property
    def uses_selection(self) -> bool:
        return self.settings.lags == "selected"

    def fit(self, view: View) -> ThreeStageFit:
        scales = {
            name: SeriesScale.of(values, compress=name == "price" and self.settings.compress_prices)
            for name, values in series_of(view).items()
        }
        signals = self.signals(view, scales)
        kalman, terms, maps = self.settings.kalman, [], []
        for component, values in enumerate(signals.components):
            terms.append(
                kalman_terms(signals, component, kalman.cross_lags, kalman.own_lags == "correlation")
            )
            profiles = values[0].reshape(-1, view.slots)[: signals.shared_days]
            maps.append(train_map(profiles, self.settings.som, view.rng(component)))
        return ThreeStageFit(scales, terms, maps)

    def forecast(self, view: View, fitted: ThreeStageFit) -> Floats:
        return self.outcome(view, fitted).forecasts[-1]

    def outcome(self, view: View, fitted: ThreeStageFit) -> StageForecasts:
        signals = self.signals(view, fitted.scales)
        inputs = candidate_inputs(view, signals, self.settings)
        total, similar = np.zeros((len(STAGES), view.horizon, view.slots)), []
        for component, size in enumerate(signals.sizes[:, signals.names.index(view.target)]):
            primary = self.primary(signals, component, fitted)
            for ahead in range(view.horizon):
                day = len(view.y) + view.gap + ahead
                stages = self.stages(primary, fitted.maps[component], day, inputs, view.rng(component))
                total[:, ahead] += size * stages.run(primary.cases(stages.days, inputs.reach), view.target)
                if ahead == 0:
                    similar.append(stages.days[stages.similar])
        return StageForecasts(fitted.scales[view.target].undo(total), similar)

    def signals(self, view: View, scales: dict[str, SeriesScale]) -> Signals:
        return signals_of(view, scales, self.settings)

    def primary(self, signals: Signals, component: int, fitted: ThreeStageFit) -> KalmanStage:
        return KalmanStage(signals, component, fitted.terms[component], self.settings.kalman)

    def stages(
        self, primary: KalmanStage, cells: Floats, day: int, inputs: CandidateLags, rng: np.random.Generator
    ) -> LaterStages:
        """Set up stages 2 and 3 for one day, to train on its similar days and on the latest days."""
        precedents = primary.precedents(day, inputs.reach)
        if len(precedents) < MIN_PRECEDENTS:
            raise NotEnoughHistory(
                f"needs {MIN_PRECEDENTS - len(precedents)} more days of history at this lead"
            )
        profile = primary.cases(np.array([day]), inputs.reach).estimate(0)[:, 0]
        order = most_similar(cells, primary.actual(0, precedents).T, profile, self.settings.som.similar_days)
        days = np.append(np.union1d(precedents[order], precedents[-self.settings.recent_days :]), day)
        return LaterStages(
            primary, days, np.searchsorted(days, precedents[order]), inputs, self.settings, rng
        )

    def explain(self, view: View, fitted: ThreeStageFit) -> list[Detail]:
        outcome = self.outcome(view, fitted)
        hours = (np.arange(view.horizon * view.slots) * 24 / view.slots).tolist()
        curves = {
            name: values.ravel().tolist() for name, values in zip(STAGES, outcome.forecasts, strict=True)
        }
        similar = {
            name: [str(day) for day in view.calendar.dates[rows[:SHOWN_SIMILAR_DAYS]]]
            for name, rows in zip(component_names(self.settings.levels), outcome.similar, strict=True)
        }
        mapped = next(iter(fitted.scales))
        caption = f"Per wavelet component, the days whose {mapped} is most like its Kalman forecast."
        return [
            *self._stage_errors(view),
            Detail("Forecast after each stage", "line", {"Hour": hours, **curves}),
            Detail("Similar days", "table", similar, caption),
        ]

    def _stage_errors(self, view: View) -> list[Detail]:
        """Tabulate each stage's error on the last visible days, from a fit that has not seen them."""
        oldest = min(view.lead + max(0, EXPLAINED_DAYS - view.horizon), len(view.y) - MIN_DAYS)
        errors = []
        if oldest >= view.lead:
            fitted = self.fit(view.rewind(oldest))
            for back in range(oldest, view.lead - 1, -view.horizon):
                rows = slice(len(view.y) - back + view.gap, len(view.y) - back + view.lead)
                missed = self.outcome(view.rewind(back), fitted).forecasts - view.y[rows]
                errors.append(np.abs(missed[:, view.observed[rows]]))
        if not sum(error.size for error in errors):
            return []
        columns = {"Stage": list(STAGES), "Mean absolute error": np.hstack(errors).mean(axis=1).tolist()}
        caption = f"On {len(errors) * view.horizon} of the last visible days, forecast from earlier ones."
        return [Detail("Error of each stage", "table", columns, caption)]
