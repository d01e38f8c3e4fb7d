"""What a scheduled run waits for, and until when."""

from datetime import UTC, date, datetime, timedelta

import pandas as pd

from dayahead.core.market import Market
from dayahead.core.names import TARGETS
from dayahead.errors import DownloadError
from dayahead.pipeline.ingest.download import Downloads
from dayahead.pipeline.plan import Plan, hours_behind
from dayahead.settings import OperationsSettings


def wait_until(
    market: Market | None, day: date | None, due: datetime, limits: OperationsSettings
) -> datetime:
    """A user who issues at or after the close is not bidding, so the close does not bind them."""
    # Prefect gives a pendulum time, which loses its zone if it is converted and then added to.
    patience = datetime.fromtimestamp(due.timestamp(), UTC) + timedelta(minutes=limits.late_data_minutes)
    if market is None or day is None:
        return patience
    close = market.closes_at(day)
    if close is None or market.issued_at(day) >= close:
        return patience
    return min(patience, close.astimezone(UTC) - timedelta(minutes=limits.finish_minutes))


def awaited(plan: Plan, series: pd.DataFrame, downloads: Downloads) -> str:
    """A sentence on each target that waiting may bring.

    Not on further inputs, which a run can do without, nor on a target that lacks a key or is never there.
    """
    any_spec, reasons = next(iter(plan.specs.values())), []
    for target in (target for target in TARGETS if target in plan.specs or target in plan.unavailable):
        spec = plan.specs.get(target) or any_spec.model_copy(update={"target": target})
        if target in series and hours_behind(series, spec, target, plan.days[0]):
            reasons.append(f"The {target} data is late.")
        elif target not in series and isinstance(outage := downloads.get(target), DownloadError):
            reasons.append(f"The {target} data is unavailable: {outage}")
    return " ".join(reasons)
