"""The models `arma-flnn`, with one network, and `arma-flnn-mixed`, with two that read each other."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dayahead.errors import ModelError, NotEnoughHistory
from dayahead.features.correlation import autocorrelation, confidence_band
from dayahead.models.arma_flnn.kalman import Filter, FilterConstants, Tape, Wiring, walk
from dayahead.models.arma_flnn.lags import (
    LaggedReturn,
    choose_lags,
    days_back,
    identified_lags,
    input_positions,
    returns_of,
)
from dayahead.models.arma_flnn.returns import ReturnScale
from dayahead.models.arma_flnn.settings import (
    ArmaFlnnMixedSettings,
    ArmaFlnnSettings,
    EvolutionSettings,
    FlnnSettings,
)
from dayahead.models.base import Detail, Model, Stepper
from dayahead.view import Floats, View

S = TypeVar("S", bound=FlnnSettings)

# The days and bounds were set by judgement.
MIN_DAYS = 14
HOLIDAY_DAYS = 375  # reaches the same holiday of the year before
# Summed returns can run away, so they are held near the range of recent days, less its spikes.
BOUND_DAYS, BOUND_TAIL, HEADROOM = 14, 0.02, 0.5
# The paper's lags in hours: of the series that leads, and of the other.
JOINT_LAGS = ([23, 24, 47, 48, 71, 72], [23, 24])
SCENARIO_LAGS = ([23, 24, 47, 48, 72], [23, 24, 48])
LEADING_SERIES = {"S1": "price", "S2": "load"}
LAG_SOURCES = {
    "identified": (
        "Identified this month: the top two peaks of the returns' autocorrelation (for the other series, "
        "their cross-correlation), each with the lag an hour shorter. Fixed lags fill the other places."
    ),
    "selected": "From the month's lag selection. Fixed lags fill any places left.",
    "fixed": "Fixed lags.",
}


@dataclass(frozen=True)
class FlnnFit:
    """The filters as they stood after `rows` days, the last that every series had."""

    scales: list[ReturnScale]
    inputs: list[list[LaggedReturn]]
    tuning: FilterConstants
    state: Filter
    rows: int
    errors: Floats  # (series, slots trained on)


class _FlnnStepper:
    """Continues the month's filters to the end of a view's history, and then forecasts."""

    def __init__(self, view: View, series: dict[str, Floats], trained: FlnnFit, settings: FlnnSettings):
        self.names, self.trained = list(series), trained
        self.tape = _new_tape(view, series, trained.scales)
        self.wiring = input_positions(view, trained.inputs, settings, trained.rows)
        self.state = trained.state.copy()
        self.now = self.wiring.first
        self.tape.errors[:, self.now - trained.errors.shape[1] : self.now] = trained.errors
        self.advance(view.y.size)

    def advance(self, stop: int) -> Floats:
        """Run on to slot `stop`, and return the target's values on the way."""
        start, self.now = self.now, stop
        walk(self.tape, self.wiring, self.state, self.trained.tuning, start, stop)
        return self.trained.scales[0].values(self.tape.levels[0, start:stop])

    def predict(self) -> float:
        # On a copy: the other series may be known for this slot, and is to be learnt from only once.
        walk(self.tape, self.wiring, self.state.copy(), self.trained.tuning, self.now, self.now + 1)
        return float(self.trained.scales[0].values(self.tape.levels[0, self.now]))

    def observe(self, values: Mapping[str, float]) -> None:
        for row, (name, scale) in enumerate(zip(self.names, self.trained.scales, strict=True)):
            if name in values:
                self.tape.actual[row, self.now] = scale.levels(np.array(values[name]))
        self.advance(self.now + 1)


def _new_tape(view: View, series: dict[str, Floats], scales: list[ReturnScale]) -> Tape:
    actual = np.full((len(series), len(view.calendar) * view.slots), np.nan)
    bounds = np.empty((len(series), 2))
    for row, (values, scale) in enumerate(zip(series.values(), scales, strict=True)):
        actual[row, : values.size] = scale.levels(values.ravel())
        low, high = np.quantile(values[-BOUND_DAYS:], [BOUND_TAIL, 1 - BOUND_TAIL])
        bounds[row] = scale.levels(np.array([low, high]) + HEADROOM * np.array([low - high, high - low]))
    return Tape(actual, actual.copy(), np.zeros_like(actual), bounds)


def _seasonal(view: View, max_lag: int) -> range:
    """Return the range of lags that may be expanded. Shorter ones are covered by the AR terms."""
    return range(view.slots // 2, max_lag + 1)


class _FlnnModel(Model[S]):
    steps = True

    @abstractmethod
    def _series(self, view: View) -> dict[str, Floats]:
        """Return the series to forecast by name, the target first."""

    @abstractmethod
    def _inputs(self, view: View, max_lag: int) -> list[list[LaggedReturn]]:
        """Return the lagged returns that each series' network reads."""

    @property
    def min_days(self) -> int:
        return MIN_DAYS

    @property
    def history_days(self) -> int:
        return max(self.settings.training_days, 0 if self.settings.like_days == "none" else HOLIDAY_DAYS)

    @property
    def uses_selection(self) -> bool:
        return self.settings.lags == "selected"

    def _ranked(self, view: View, series: int, source: int, usable: range) -> Sequence[int]:
        """Return the lags of `source` for the network of `series`, best first."""
        settings = self.settings
        if settings.lags == "selected":
            # Lags are selected for the target alone, so the other series' network mirrors them.
            return view.lags if source == series else view.cross_lags
        if settings.lags == "fixed":
            return ()
        both = list(self._series(view).values())
        rows = min(map(len, both))
        returns = [returns_of(days[:rows][-settings.training_days :], settings.knee) for days in both]
        return identified_lags(returns[series], returns[source], view.slots, usable)

    def fit(self, view: View) -> FlnnFit:
        settings, series = self.settings, self._series(view)
        rows = min(len(values) for values in series.values())
        inputs = self._inputs(view, max_lag=rows // 2 * view.slots)
        reach = max(days_back(lag, view.slots) for network in inputs for _, lag in network)
        first_row = max(max(reach, settings.level_days, 1) + 1, rows - settings.training_days)
        if first_row >= rows:
            raise NotEnoughHistory(f"needs {first_row + 1} days of {' and '.join(series)}, and has {rows}")
        scales = [ReturnScale.of(values[first_row:rows], settings.knee) for values in series.values()]
        tape, wiring = _new_tape(view, series, scales), input_positions(view, inputs, settings, first_row)
        linear = settings.ar_order + settings.level_days
        size = linear + 2 + len(inputs[0]) * (1 + 2 * settings.harmonics)
        tuning, stop = FilterConstants.of(settings.filter, size, linear), rows * view.slots
        shape = (len(series), size)
        weights = evolved_weights(tape, wiring, tuning, shape, stop, settings.evolution, view.rng())
        state = Filter.start(weights, settings.filter.initial_variance)
        walk(tape, wiring, state, tuning, wiring.first, stop)
        return FlnnFit(scales, inputs, tuning, state, rows, tape.errors[:, wiring.first : stop].copy())

    def forecast(self, view: View, fitted: FlnnFit) -> Floats:
        run = _FlnnStepper(view, self._series(view), fitted, self.settings)
        return run.advance(view.y.size + view.lead * view.slots).reshape(view.lead, view.slots)[view.gap :]

    def stepper(self, view: View, fitted: FlnnFit) -> Stepper:
        return _FlnnStepper(view, self._series(view), fitted, self.settings)

    def explain(self, view: View, fitted: FlnnFit) -> list[Detail]:
        run = _FlnnStepper(view, self._series(view), fitted, self.settings)
        return [_input_table(run, view.slots, self.settings.lags), _error_correlation(run, view.slots)]


def _input_table(run: _FlnnStepper, slots: int, way: str) -> Detail:
    inputs = run.trained.inputs[0]
    expanded = run.state.weights[0, run.trained.tuning.linear + 2 :].reshape(len(inputs), -1)
    slopes = expanded[:, 0] + expanded[:, 2::2] @ (np.pi * np.arange(1, run.wiring.harmonics + 1))
    columns: dict[str, list] = {
        "Series": [run.names[series] for series, _ in inputs],
        "Lag (hours)": [lag * 24 / slots for _, lag in inputs],
        "Effect": slopes.round(3).tolist(),
    }
    caption = f"{LAG_SOURCES[way]} The effect is that of a small return on the network's sum."
    return Detail("Lagged returns", "table", columns, caption)


def _error_correlation(run: _FlnnStepper, slots: int) -> Detail:
    errors = run.tape.errors[0, run.now - min(run.trained.errors.shape[1], 28 * slots) : run.now]
    lags = np.arange(1, min(2 * slots, len(errors) // 2) + 1)
    columns = {
        "Lag (hours)": (lags * 24 / slots).tolist(),
        "Autocorrelation": autocorrelation(errors, len(lags))[1:].round(4).tolist(),
    }
    caption = f"White noise stays within ±{confidence_band(len(errors)):.2f} at 19 lags in 20."
    return Detail("Autocorrelation of recent one-step errors", "bar", columns, caption)


class ArmaFlnn(_FlnnModel[ArmaFlnnSettings]):
    Settings = ArmaFlnnSettings

    @property
    def min_days(self) -> int:
        return max(MIN_DAYS, max(self.settings.fixed_lags) // 24 + 7)

    def _series(self, view: View) -> dict[str, Floats]:
        return {view.target: view.y}

    def _inputs(self, view: View, max_lag: int) -> list[list[LaggedReturn]]:
        usable = _seasonal(view, max_lag)
        lags = choose_lags(self._ranked(view, 0, 0, usable), self.settings.fixed_lags, view.slots, usable)
        return [[LaggedReturn(0, lag) for lag in lags]]


class ArmaFlnnMixed(_FlnnModel[ArmaFlnnMixedSettings]):
    Settings = ArmaFlnnMixedSettings

    def _series(self, view: View) -> dict[str, Floats]:
        name = "price" if view.target == "load" else "load"
        if view.other is None:
            raise ModelError(f"needs {name} as well as {view.target}; add it with --with, or use arma-flnn")
        return {view.target: view.y, name: view.other}

    def _inputs(self, view: View, max_lag: int) -> list[list[LaggedReturn]]:
        seasonal, any_lag = _seasonal(view, max_lag), range(1, max_lag + 1)
        scenario, networks = self.settings.scenario, []
        for series, name in enumerate(self._series(view)):
            own_hours, cross_hours = JOINT_LAGS if scenario == "joint" else SCENARIO_LAGS
            if LEADING_SERIES.get(scenario, name) != name:
                own_hours, cross_hours = cross_hours, own_hours
            own = choose_lags(self._ranked(view, series, series, seasonal), own_hours, view.slots, seasonal)
            cross = self._ranked(view, series, 1 - series, seasonal)
            other = choose_lags(cross, cross_hours, view.slots, any_lag)
            networks.append(
                [LaggedReturn(series, lag) for lag in own] + [LaggedReturn(1 - series, lag) for lag in other]
            )
        return networks


def evolved_weights(
    tape: Tape,
    wiring: Wiring,
    tuning: FilterConstants,
    shape: tuple[int, int],
    stop: int,
    settings: EvolutionSettings,
    rng: np.random.Generator,
) -> Floats:
    """Return the filter's first weights, found by differential evolution (DE/best/2/bin).

    A candidate's cost is the mean squared error of the filter that starts from it.
    """
    if settings.generations == 0:
        return np.zeros(shape)
    from scipy.optimize import differential_evolution

    stop = min(stop, wiring.first + settings.patterns)
    scored = slice(max(wiring.first, stop - settings.scored), stop)

    def cost(candidate: Floats) -> float:
        state = Filter.start(candidate.reshape(shape), tuning.max_variance)
        walk(tape, wiring, state, tuning, wiring.first, stop)
        return float(np.mean(tape.errors[:, scored] ** 2))

    # The filter trusts its start to one standard deviation, so the search keeps within that.
    reach, size = np.sqrt(tuning.max_variance), shape[0] * shape[1]
    best = differential_evolution(
        cost,
        [(-reach, reach)] * size,
        strategy="best2bin",
        maxiter=settings.generations,
        init=rng.uniform(-reach, reach, (settings.population, size)),
        mutation=settings.mutation,
        recombination=settings.crossover,
        tol=0,
        polish=False,
        rng=rng,
    )
    return best.x.reshape(shape)
