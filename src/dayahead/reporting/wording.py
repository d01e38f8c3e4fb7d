"""How numbers, times and settings read, the same in the page, the terminal and Prefect."""

import math
import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

import pandas as pd

from dayahead.core import flags
from dayahead.models.registry import MODELS
from dayahead.reporting.content import Report

NOTHING = "–"
SIMULATED = "All data is simulated. It describes no real market."
CUTOFFS = {
    "gate": "knowing only what was published at the issue time",
    "midnight": ("knowing everything before the delivery day, which a bidder would not"),
    "step": "one interval ahead, knowing everything before each interval",
}
FLAGS = {
    flags.REVISED: "revised by the source; the last value was kept",
    flags.PARTIAL: "averaged from only some of the finer readings",
    flags.COARSE: "repeated from a longer interval",
    flags.INTERPOLATED: "a short gap, filled by a straight line",
    flags.LIKE_DAYS: "a gap, filled from like days",
    flags.MISSING: "in a gap too long to fill",
    flags.ZERO: "read zero, and was replaced",
    flags.DOUBLED: "read double, and was replaced",
    flags.OUTAGE: "in an outage, and was replaced",
    flags.SPIKE: "a spike, and was replaced",
    flags.STUCK: "stuck at one value, and was replaced",
    flags.COPIED: "an exact copy of earlier readings, and was replaced",
    flags.RETRACTED: "off by a factor, or zero before the meter began; kept, but not learned from or scored",
    flags.SENTINEL: "a code for no reading, such as -999, and was replaced",
    flags.REJECTED: "on a day that failed the checks on inputs, and was not used",
}


def number(value: float, decimals: int = 2, suffix: str = "") -> str:
    return f"{value:z,.{decimals}f}{suffix}" if math.isfinite(value) else NOTHING


def decimals_for(size: float) -> int:
    """Enough for about four digits of values of this size."""
    return max(0, min(9, 3 - math.floor(math.log10(size)))) if 0 < size < math.inf else 2


def amount(value: float, unit: str, decimals: int) -> str:
    return f"{number(value, decimals)} {unit}".rstrip()


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def count(many: int, noun: str) -> str:
    return f"{many:,} {noun}{'' if many == 1 else 's'}"


def some_names(names: Iterable[str], shown: int = 3) -> str:
    """Return the first few names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + more


def cell(value: Any) -> str:
    """Any value that a model's table may hold."""
    if isinstance(value, float):
        return number(value, 0) if abs(value) >= 1000 or math.isnan(value) else f"{value:.4g}"
    return NOTHING if value is None else str(value)


def zone_name(clock: str) -> str:
    """The sign of an Etc/GMT zone is the reverse of the usual one."""
    fixed = re.fullmatch(r"Etc/GMT([+-]\d+)", clock)
    return f"UTC{-int(fixed[1]):+d}" if fixed else clock


def day_name(day: date, weekday: bool = False) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}" if weekday else f"{day.day} {day:%b %Y}"


def time_name(moment: pd.Timestamp, with_day: bool = False) -> str:
    """With its offset, in the hour that the clock shows twice."""
    plain = moment.to_pydatetime()
    repeated = plain.replace(fold=0).utcoffset() != plain.replace(fold=1).utcoffset()
    offset = f" (UTC{(plain.utcoffset() or timedelta()) / timedelta(hours=1):+g})" if repeated else ""
    return f"{plain:%a %H:%M}{offset}" if with_day else f"{plain:%H:%M}{offset}"


def stamp(moment: Any, clock: str) -> str:
    if pd.isna(moment):
        return NOTHING
    moment = pd.Timestamp(moment)
    return f"{moment.tz_convert(clock) if moment.tzinfo else moment:%Y-%m-%d %H:%M}"


def market_name(report: Report) -> str:
    title = report.market.title
    return f"{title} (simulated)" if report.market.simulated and "simulated" not in title.lower() else title


def heading(report: Report) -> str:
    one_day = report.first == report.last
    days = day_name(report.first, True) if one_day else f"{day_name(report.first)} to {day_name(report.last)}"
    return f"{report.kind.capitalize()} for {days}"


def conditions(report: Report) -> str:
    return (
        f"Times are interval starts in {zone_name(report.market.clock)}. "
        f"Cut-off {report.cutoff}: {CUTOFFS[report.cutoff]}."
    )


def lag_readers(models: tuple[str, ...]) -> str:
    """The members read the rank at their lead; the papers' methods feed their own forecasts back in."""
    at_lead = [name for name in models if name in MODELS and ".members." in f".{MODELS[name].path}"]
    readers = {"The rank": at_lead, "The step rank": [name for name in models if name not in at_lead]}
    uses = [f"{rank} is used by {', '.join(names)}." for rank, names in readers.items() if names]
    return " ".join(uses) or "No model of this run used them."
