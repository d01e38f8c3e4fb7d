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
    """Format a number with thousands separators, or as a dash if it is not finite."""
    return f"{value:z,.{decimals}f}{suffix}" if math.isfinite(value) else NOTHING


def decimals_for(size: float) -> int:
    """Return the decimals that show about four digits of a value of this size."""
    return max(0, min(9, 3 - math.floor(math.log10(size)))) if 0 < size < math.inf else 2


def amount(value: float, unit: str, decimals: int) -> str:
    """Format a number with its unit."""
    return f"{number(value, decimals)} {unit}".rstrip()


def titled(name: str, unit: str) -> str:
    """Return a name with its unit in brackets, if it has one."""
    return f"{name} ({unit})" if unit else name


def count(many: int, noun: str) -> str:
    """Return a number with its noun, such as "1 day" or "2 days"."""
    return f"{many:,} {noun}{'' if many == 1 else 's'}"


def some_names(names: Iterable[str], shown: int = 3) -> str:
    """Return the first few names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + more


def cell(value: Any) -> str:
    """Format any value that a model's table may hold."""
    if isinstance(value, float):
        return number(value, 0) if abs(value) >= 1000 or math.isnan(value) else f"{value:.4g}"
    return NOTHING if value is None else str(value)


def zone_name(clock: str) -> str:
    """Return a time zone's name for readers. Etc/GMT-10, whose sign is reversed, becomes UTC+10."""
    fixed = re.fullmatch(r"Etc/GMT([+-]\d+)", clock)
    return f"UTC{-int(fixed[1]):+d}" if fixed else clock


def day_name(day: date, weekday: bool = False) -> str:
    """Format a day as "3 Mar 2025", or with `weekday` as "Monday 3 March 2025"."""
    return f"{day:%A} {day.day} {day:%B %Y}" if weekday else f"{day.day} {day:%b %Y}"


def time_name(moment: pd.Timestamp, with_day: bool = False) -> str:
    """Format a time of day. In the hour that the clock shows twice, its UTC offset is added."""
    plain = moment.to_pydatetime()
    repeated = plain.replace(fold=0).utcoffset() != plain.replace(fold=1).utcoffset()
    offset = f" (UTC{(plain.utcoffset() or timedelta()) / timedelta(hours=1):+g})" if repeated else ""
    return f"{plain:%a %H:%M}{offset}" if with_day else f"{plain:%H:%M}{offset}"


def stamp(moment: Any, clock: str) -> str:
    """Format a date and time on a clock, or as a dash if it is missing."""
    if pd.isna(moment):
        return NOTHING
    moment = pd.Timestamp(moment)
    return f"{moment.tz_convert(clock) if moment.tzinfo else moment:%Y-%m-%d %H:%M}"


def market_name(report: Report) -> str:
    """Return the market's title, which says so if the data is simulated."""
    title = report.market.title
    return f"{title} (simulated)" if report.market.simulated and "simulated" not in title.lower() else title


def heading(report: Report) -> str:
    """Return a report's heading, such as "Forecast for Monday 3 March 2025"."""
    one_day = report.first == report.last
    days = day_name(report.first, True) if one_day else f"{day_name(report.first)} to {day_name(report.last)}"
    return f"{report.kind.capitalize()} for {days}"


def conditions(report: Report) -> str:
    """Return the sentences that state a report's clock and cut-off."""
    return (
        f"Times are interval starts in {zone_name(report.market.clock)}. "
        f"Cut-off {report.cutoff}: {CUTOFFS[report.cutoff]}."
    )


def lag_readers(models: tuple[str, ...]) -> str:
    """Return a sentence on which models used each ranking of lags.

    The members read the rank at their lead. The papers' methods feed their own forecasts back in, and read
    the step rank.
    """
    at_lead = [name for name in models if name in MODELS and ".members." in f".{MODELS[name].path}"]
    readers = {"The rank": at_lead, "The step rank": [name for name in models if name not in at_lead]}
    uses = [f"{rank} is used by {', '.join(names)}." for rank, names in readers.items() if names]
    return " ".join(uses) or "No model of this run used them."
