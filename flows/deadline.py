"""What a scheduled run waits for, and until when."""

import time
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pandas as pd

from dayahead.core.market import Market
from dayahead.core.names import EXAA, TARGETS
from dayahead.errors import DayaheadError, DownloadError
from dayahead.pipeline.ingest.download import Downloads, download
from dayahead.pipeline.plan import Plan, hours_behind
from dayahead.pipeline.request import Request
from dayahead.settings import OperationsSettings
from dayahead.sources.base import Download
from dayahead.sources.operators.entsoe.connector import TokenRefused
from dayahead.sources.registry import KeyFinder

EXAA_RETRY_MINUTES = 2  # at most; each try is one small request. Set by judgement.


def wait_until(
    market: Market | None, day: date | None, due: datetime, limits: OperationsSettings
) -> datetime:
    """Return the time at which a run stops waiting. The close binds only a user who issues before it."""
    # Prefect gives a pendulum time, which loses its zone if it is converted and then added to.
    patience = datetime.fromtimestamp(due.timestamp(), UTC) + timedelta(minutes=limits.late_data_minutes)
    if market is None or day is None:
        return patience
    close = market.closes_at(day)
    if close is None or market.issued_at(day) >= close:
        return patience
    return min(patience, close.astimezone(UTC) - timedelta(minutes=limits.finish_minutes))


def awaited(plan: Plan, series: pd.DataFrame, downloads: Downloads) -> str:
    """Return a sentence on each target that waiting may bring.

    A run does not wait for further inputs, nor for a target that lacks a key or is never there.
    """
    any_spec, reasons = next(iter(plan.specs.values())), []
    for target in (target for target in TARGETS if target in plan.specs or target in plan.unavailable):
        spec = plan.specs.get(target) or any_spec.model_copy(update={"target": target})
        if target in series and hours_behind(series, spec, target, plan.days[0]):
            reasons.append(f"The {target} data is late.")
        elif target not in series and isinstance(outage := downloads.get(target), DownloadError):
            reasons.append(f"The {target} data is unavailable: {outage}")
    return " ".join(reasons)


def awaits_exaa(plan: Plan, downloads: Downloads) -> bool:
    """Return whether the price forecast lacks EXAA's auction, which may still come before bids close."""
    day, close = plan.days[0], plan.market.closes_at(plan.days[0])
    bidding = close is not None and plan.market.issued_at(day) < close
    return bidding and "price" in plan.specs and _is_late(downloads.get(EXAA))


def exaa_arrives(request: Request, raw: Path, find_key: KeyFinder, deadline: datetime) -> bool:
    """Ask for EXAA's prices every few minutes, and return whether they came by the deadline."""
    pause = 60 * min(EXAA_RETRY_MINUTES, request.settings.operations.retry_minutes)
    while (left := (deadline - datetime.now(UTC)).total_seconds()) > 0:
        time.sleep(min(left, pause))
        outcome = download(replace(request, now=datetime.now(UTC)), EXAA, raw, find_key)
        if not _is_late(outcome):
            return isinstance(outcome, Download)
    return False


def _is_late(outcome: Download | DayaheadError | None) -> bool:
    if isinstance(outcome, Download):
        return outcome.behind
    return isinstance(outcome, DownloadError) and not isinstance(outcome, TokenRefused)
