"""Runs the models on one series, and keeps their forecasts and fits, so that the next day adds one day.

A forecast is stored under a digest of all that it could see. A revised reading changes the digest of
every later day, and those days are forecast again.
"""

import contextlib
import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.clock import EPOCH
from dayahead.core.notices import Topic, topic_of
from dayahead.core.spec import ForecastSpec
from dayahead.errors import StorageError
from dayahead.forecasting.ranking import lags_of
from dayahead.forecasting.runner import NO_LAGS, Job, Runner, run_together
from dayahead.forecasting.selection import select_lags
from dayahead.models.base import Model
from dayahead.models.members.ridge import Ridge
from dayahead.pipeline.plan import months
from dayahead.pipeline.portfolio.plan import PortfolioPlan, Timeline
from dayahead.storage.atomic import write_bytes
from dayahead.storage.fits import UNREADABLE, FitStore, packed, unpacked
from dayahead.storage.keys import code_version, digest
from dayahead.view import Floats

KEPT_DAYS = 800  # of stored forecasts, beside those of the run itself
KEPT_FITS = 2  # the month's usual fit, and the one for a day on which the series was late


@dataclass
class ModelForecasts:
    """Each model's forecasts on `plan.recent`, with NaN where it made none."""

    values: dict[str, Floats]
    left_out: dict[date, dict[str, str]] = field(default_factory=dict)  # with each model's reason
    failed: dict[date, dict[str, str]] = field(default_factory=dict)  # those that did not lack history
    computed: int = 0  # days that were not found in the stored state

    def failures(self, days: Sequence[date]) -> dict[str, str]:
        """Return the models that failed on any of the days, with the reason."""
        return {name: why for day in days for name, why in self.failed.get(day, {}).items()}


@dataclass(frozen=True)
class _StoredDay:
    key: str
    values: Floats  # (models, intervals)
    left_out: dict[str, str]


def model_forecasts(
    series: pd.DataFrame,
    name: str,
    spec: ForecastSpec,
    model_names: Sequence[str],
    days: Sequence[date],
    plan: PortfolioPlan,
    is_total: bool = False,
) -> ModelForecasts:
    """Forecast some of the plan's issues. `series` is on the plan's timeline, and `name` names its state."""
    models = {model: plan.settings.model(model) for model in model_names}
    # Selected lags gain the ridge family 0.5% at most on real portfolios, and would take a third of its time.
    selects = is_total or any(own.uses_selection and own.family != Ridge.family for own in models.values())
    settings = [(model, own.settings) for model, own in models.items()]
    recipe = digest(code_version(), spec.essence, settings, plan.settings.selection, selects)
    folder = plan.state and _folder(plan.state, name, spec, model_names)
    stored = _load(folder) if folder else {}
    keys = dict(_visible_digests(series, spec, days, recipe, plan.timeline))
    missing = [day for day in days if day not in stored or stored[day].key != keys[day]]
    found = ModelForecasts({model: np.full(len(plan.recent.times), np.nan) for model in models})
    for month in months(missing):
        for day, values, left_out in _run(series, spec, models, month, plan, folder, recipe, selects):
            failed = {model: why for model, why in left_out.items() if topic_of(why) != Topic.SHORT_HISTORY}
            # A failure may not recur, so its day is stored under no key.
            reasons = {model: str(why) for model, why in left_out.items()}
            stored[day] = _StoredDay("" if failed else keys[day], values, reasons)
            if failed:
                found.failed[day] = {model: reasons[model] for model in failed}
    for day in days:
        rows = plan.recent.rows(plan.recent.number(day), spec.horizon)
        for model, values in zip(models, stored[day].values, strict=True):
            found.values[model][rows] = values
        if stored[day].left_out:
            found.left_out[day] = stored[day].left_out
    found.computed = len(missing)
    if folder and missing:
        _save(folder, {day: stored[day] for day in sorted({*sorted(stored)[-KEPT_DAYS:], *days})})
        _drop_old_fits(folder, KEPT_FITS * len(models))
    return found


def _folder(root: Path, name: str, spec: ForecastSpec, models: Sequence[str]) -> Path:
    """Return a series' own folder. An upgrade leaves it the same, so that it replaces the old state."""
    key = digest(name, spec.cutoff, spec.horizon, spec.minutes, spec.market.clock, tuple(models))
    return root / key[:2] / key[2:]


def _visible_digests(
    series: pd.DataFrame, spec: ForecastSpec, days: Sequence[date], recipe: str, timeline: Timeline
) -> Iterator[tuple[date, str]]:
    """Yield each day with a digest of all that it may see, in one pass over the data."""
    names = flags.value_columns(list(series.columns))
    columns = {name: (series[name].to_numpy(), series[flags.flag_column(name)].array.codes) for name in names}
    reach = {name: (spec.last_visible_day(name, EPOCH) - EPOCH).days for name in names}
    # The timeline may start earlier in another run, so the rows before any value must not count.
    start = min(int(np.argmax(~np.isnan(values))) for values, _ in columns.values())
    hashes = {name: (hashlib.sha256(), hashlib.sha256()) for name in names}
    done, layout = dict.fromkeys(names, start), f"{recipe} {names} {timeline.times.asi8[start]}"
    for day in days:
        whole = hashlib.sha256(f"{layout} {day}".encode())
        for name in names:
            stop = max(timeline.rows(timeline.number(day) + reach[name]).stop, start)
            for running, column in zip(hashes[name], columns[name], strict=True):
                running.update(np.ascontiguousarray(column[done[name] : stop]).data)
                whole.update(running.digest())
            done[name] = stop
        yield day, whole.hexdigest()[:24]


def _run(
    series: pd.DataFrame,
    spec: ForecastSpec,
    models: dict[str, Model[Any]],
    days: list[date],
    plan: PortfolioPlan,
    folder: Path | None,
    recipe: str,
    selects: bool,
) -> Iterator[tuple[date, Floats, dict[str, str]]]:
    """Yield each day of one month with its forecasts, and why any model was left out."""
    lags = NO_LAGS
    if selects and any(model.uses_selection for model in models.values()):
        lags = lags_of(select_lags(series, spec, days[0], plan.settings.selection), "load")
    # Only a month that has days to come will need its fit again.
    unfinished = days[0].replace(day=1) == (plan.days[-1] + timedelta(1)).replace(day=1)
    shared: dict[Any, Any] = {}
    jobs = []
    for name, model in models.items():
        store = None
        if folder and model.stored:
            month = folder / "fits" / f"{days[0]:%Y-%m}"
            store = FitStore(month, digest(recipe, name), model.stored, unfinished)
        jobs.append(Job(Runner(model, series, spec, store, shared), lags, {}))
    blocks = dict(zip(models, run_together(jobs, days), strict=True))
    made = [
        (block.forecasts["day"].to_numpy(), block.forecasts["forecast"].to_numpy())
        for block in blocks.values()
    ]
    for day in days:
        rows = plan.recent.rows(plan.recent.number(day), spec.horizon)
        values = np.full((len(models), rows.stop - rows.start), np.nan)
        for own, (issued, forecasts) in zip(values, made, strict=True):
            if (mine := issued == np.datetime64(day)).any():
                own[:] = forecasts[mine]
        left_out = {name: block.left_out[day] for name, block in blocks.items() if day in block.left_out}
        yield day, values, left_out


def _load(folder: Path) -> dict[date, _StoredDay]:
    """Return the stored days, or none if the file is absent or damaged."""
    path = folder / "forecasts.npz"
    try:
        index, values = unpacked(path.read_bytes(), ())
        with contextlib.suppress(OSError):
            os.utime(path)  # for pruning by last use
        return {
            EPOCH + timedelta(number): _StoredDay(key, values[:, start:stop], left_out)
            for number, key, start, stop, left_out in index
        }
    except UNREADABLE:
        return {}


def _save(folder: Path, days: dict[date, _StoredDay]) -> None:
    """Store the days. State that cannot be written only costs the next run its time."""
    stops = np.cumsum([own.values.shape[1] for own in days.values()]).tolist()
    index = [
        [(day - EPOCH).days, own.key, stop - own.values.shape[1], stop, own.left_out]
        for (day, own), stop in zip(days.items(), stops, strict=True)
    ]
    values = np.hstack([own.values for own in days.values()])
    with contextlib.suppress(StorageError, OSError):
        write_bytes(folder / "forecasts.npz", packed((index, values), ()))


def _drop_old_fits(folder: Path, kept: int) -> None:
    """Delete all but the newest fits. A series that is revised every day would otherwise fill the disk."""
    with contextlib.suppress(OSError):
        for pattern in ("fits/*/*.npz", "fits/*/*.json"):
            for path in sorted(folder.glob(pattern), key=lambda path: path.stat().st_mtime_ns)[:-kept]:
                path.unlink()
