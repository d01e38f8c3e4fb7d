"""Runs one model over delivery days. The tasks and the Python API both come through here."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from dayahead.core.flags import flag_column
from dayahead.core.notices import Notice, Topic
from dayahead.core.renamed import takes_released_keywords
from dayahead.core.spec import ForecastSpec
from dayahead.errors import ModelError, NotEnoughHistory
from dayahead.forecasting.history import History
from dayahead.models.base import Detail, Model
from dayahead.view import Floats, View


@dataclass(frozen=True)
class Lags:
    """The outcome of lag selection for one month, in slots, best first."""

    own: tuple[int, ...] = ()
    cross: tuple[int, ...] = ()
    selected: tuple[tuple[str, int], ...] = ()  # of any series, among those visible at the lead


NO_LAGS = Lags()
KEPT_FITS = 3  # a day that lacks a column needs a fit of its own, and the next day the usual one again


@dataclass
class Block:
    """One model's work on some days of one month."""

    forecasts: pd.DataFrame  # day, time, forecast, and key: the digest of what that day could see
    left_out: dict[date, str] = field(default_factory=dict)  # with the reason
    crashed: bool = False  # an unforeseen error, which may not recur
    trained: int = 0  # days computed rather than reused


class _Day(NamedTuple):
    day: date
    times: pd.DatetimeIndex
    values: Floats
    key: str


class Fits(Protocol):
    """A store that keeps fits between runs, under the digest of the view that they were made on."""

    def load(self, key: str) -> Any: ...

    def save(self, key: str, fitted: Any) -> None: ...


class _Shared:
    """The history and newest view that runners share when their models see the same data."""

    def __init__(self, history: History, history_days: int) -> None:
        self.history, self.history_days = history, history_days
        self.delivery = lru_cache(maxsize=1)(history.delivery)
        self._newest: dict[tuple[date, Lags], View] = {}

    def view(self, day: date, lags: Lags) -> View:
        if (day, lags) not in self._newest:
            view = self.history.view(day, self.history_days)
            self._newest = {
                (day, lags): replace(view, lags=lags.own, cross_lags=lags.cross, selected=lags.selected)
            }
        return self._newest[day, lags]


class Runner:
    """Runs one model on one series, and keeps the month's fit between days."""

    @takes_released_keywords
    def __init__(
        self,
        model: Model[Any],
        series: pd.DataFrame,
        spec: ForecastSpec,
        fits: Fits | None = None,
        shared: dict[Any, _Shared] | None = None,
    ) -> None:
        """Runners on one series that are given the same `shared` cut each view once."""
        self.model, self.spec, self.fits = model, spec, fits
        if model.univariate:
            series = series[["time", spec.target, flag_column(spec.target)]]
        self._all_shared = {} if shared is None else shared
        history_days = model.history_days_of(spec.target)
        sees = (model.univariate, model.clock, model.young_columns, history_days, spec.horizon)
        if sees not in self._all_shared:
            history = History(series, spec, civil=model.clock == "civil", young=model.young_columns)
            self._all_shared[sees] = _Shared(history, history_days)
        self._shared = self._all_shared[sees]
        self.history = self._shared.history
        self._series = series
        self._nearer: dict[int, Runner] = {}
        self._fits: dict[str, Any] = {}

    def run(
        self, days: Sequence[date], lags: Lags = NO_LAGS, known: Mapping[str, Floats] | None = None
    ) -> Block:
        """Forecast each day, except where `known` has the outcome of the same view. A failed day is named."""
        return run_together([Job(self, lags, known or {})], days)[0]

    def outcome(self, day: date, lags: Lags, known: Mapping[str, Floats]) -> _Day:
        times = self._shared.delivery(day)[0]
        stretches = [(runner, runner.view(day, lags)) for runner in self._runners(day)]
        key = "".join(runner._key(view, times) for runner, view in stretches)
        if key in known:
            return _Day(day, times, known[key], key)
        values = np.empty(len(times))
        for runner, view in stretches:
            made = runner.forecast(view)
            values[: len(made)] = made
        return _Day(day, times, values, key)

    def view(self, day: date, lags: Lags = NO_LAGS) -> View:
        view = self._shared.view(day, lags if self.model.uses_selection else NO_LAGS)
        if len(view.y) < self.model.min_days:
            raise NotEnoughHistory(f"needs {self.model.min_days} days of history, and has fewer")
        return view

    def forecast(self, view: View) -> Floats:
        """Return a value for each real interval of `history.delivery(view.day)`."""
        times, places = self._shared.delivery(view.day)
        if self.spec.cutoff == "step":
            flat = self._walk(view, times, places)
        else:
            matrix = np.asarray(self.model.forecast(view, self._fitted(view)), dtype=np.float64)
            if matrix.shape != (view.horizon, view.slots):
                raise ModelError(f"returned shape {matrix.shape}, not {(view.horizon, view.slots)}")
            flat = matrix.ravel()
        if not np.isfinite(flat).all():
            raise ModelError("returned values that are not finite")
        return _extended(flat, view, int(places.max()) + 1)[places]

    def explain(self, view: View) -> list[Detail]:
        return self.model.explain(view, self._fitted(view))

    def _runners(self, day: date) -> list["Runner"]:
        """Return this runner, then one for each shorter horizon that more columns cover."""
        reaches = set(self.history.reach(day).values()) if self.spec.horizon > 1 else set()
        horizons = sorted(reaches - {0, self.spec.horizon}, reverse=True)
        for horizon in set(horizons) - self._nearer.keys():
            spec = self.spec.model_copy(update={"horizon": horizon})
            self._nearer[horizon] = Runner(self.model, self._series, spec, self.fits, self._all_shared)
        return [self, *(self._nearer[horizon] for horizon in horizons)]

    def _key(self, view: View, times: pd.DatetimeIndex) -> str:
        digest = hashlib.sha256(view.digest().encode() + times.asi8.tobytes())
        if self.spec.cutoff == "step":
            for name in (view.target, *view.past):
                digest.update(self.history.measured_at(name, times).tobytes())
        return digest.hexdigest()[:24]

    def _fitted(self, view: View) -> Any:
        anchor = view.rewind(min(view.day.day - 1, len(view.y) - self.model.min_days))
        key = anchor.digest()
        if key not in self._fits:
            fitted = self.fits.load(key) if self.fits else None
            if fitted is None:
                fitted = self.model.fit(anchor)
                if self.fits:
                    self.fits.save(key, fitted)
            self._fits = dict([*self._fits.items(), (key, fitted)][-KEPT_FITS:])
        return self._fits[key]

    def _walk(self, view: View, times: pd.DatetimeIndex, places: np.ndarray) -> Floats:
        """Forecast slot by slot, handing over each slot's values only after its forecast is made."""
        if not self.model.steps:
            raise ModelError("cannot update by the step; use --cutoff midnight or gate")
        if view.gap:
            raise NotEnoughHistory("--cutoff step needs data up to the delivery day")
        # Of a repeated autumn hour only the first pass is handed over: the second is yet to come.
        slots, first_pass = np.unique(places, return_index=True)
        size = view.horizon * view.slots
        incoming = {name: np.full(size, np.nan) for name in (view.target, *view.past)}
        for name, values in incoming.items():
            values[slots[slots < size]] = self.history.measured_at(name, times)[first_pass[slots < size]]
        stepper = self.model.stepper(view, self._fitted(view))
        flat = np.empty(size)
        for slot in range(size):
            flat[slot] = stepper.predict()
            stepper.observe({name: float(values[slot]) for name, values in incoming.items()})
        return flat


class Job(NamedTuple):
    runner: Runner
    lags: Lags
    known: Mapping[str, Floats]  # earlier forecasts, by the digest of what each could see


def run_together(jobs: Sequence[Job], days: Sequence[date]) -> list[Block]:
    """Return a block for each job. All jobs finish a day before the next, so that they can share work."""
    blocks = [Block(pd.DataFrame()) for _ in jobs]
    done: list[list[_Day]] = [[] for _ in jobs]
    for day in days:
        for job, block, own in zip(jobs, blocks, done, strict=True):
            try:
                own.append(job.runner.outcome(day, job.lags, job.known))
                block.trained += own[-1].key not in job.known
            except ModelError as error:
                topic = Topic.SHORT_HISTORY if isinstance(error, NotEnoughHistory) else Topic.MISSING_MEMBER
                block.left_out[day] = Notice(str(error), topic)
            except Exception as error:  # one model's defect must not cost the others' forecast
                block.left_out[day] = Notice(
                    f"failed with {type(error).__name__}: {error}", Topic.MISSING_MEMBER
                )
                block.crashed = True
    for block, own in zip(blocks, done, strict=True):
        block.forecasts = _table(own)
    return blocks


def _table(done: list[_Day]) -> pd.DataFrame:
    sizes = [len(times) for _, times, _, _ in done]
    stamps = np.concatenate([np.empty(0, np.int64), *(times.asi8 for _, times, _, _ in done)])
    return pd.DataFrame(
        {
            "day": np.repeat(np.array([day for day, *_ in done], "datetime64[us]"), sizes),
            "time": pd.DatetimeIndex(stamps.view("datetime64[us]"), tz="UTC"),
            "forecast": np.concatenate([np.empty(0), *(values for _, _, values, _ in done)]),
            "key": pd.Series(np.repeat(np.array([key for *_, key in done], object), sizes), dtype="str"),
        }
    )


def _extended(flat: Floats, view: View, size: int) -> Floats:
    """Add the hour by which a fixed-offset day outlasts the last row when civil clocks go forward.

    That hour moves from the last forecast value as the night before did.
    """
    if size <= len(flat):
        return flat
    night = np.concatenate([view.y[-2:].ravel()[view.slots - 1 :], flat])[: size - len(flat) + 1]
    return np.concatenate([flat, flat[-1] + night[1:] - night[0]])
