"""What a market is: its clocks, its resolution, and when each series is published."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field

from dayahead.core.names import Resolution, Target
from dayahead.schema import Strict


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"unknown time zone {name!r}; use an IANA name such as Europe/Madrid or UTC"
        ) from None
    return name


def slug(text: str) -> str:
    """Any text as a market's name."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall("[a-z0-9]+", plain[:32])) or "file"


Zone = Annotated[str, AfterValidator(known_zone)]


class SeriesSpec(Strict):
    """One target of a market. Operators publish by whole delivery days."""

    product: str = ""  # which of the operator's reports; two products are never trained on together
    label: str
    unit: str
    published_days_after: int = Field(ge=-1, le=14)  # -1: on the day before delivery
    published_at: time  # on the market's issue clock


class Era(Strict):
    """What changes from one delivery day on."""

    start: date
    resolution: Resolution | None = None
    series: dict[Target, SeriesSpec] = {}


class Market(Strict):
    name: str = Field(pattern=r"^[a-z0-9]+(-[a-z0-9]+)*$")  # names folders and Prefect artifacts
    title: str
    operator: str  # a key of `sources.registry`, or "files"
    area: str = ""  # the operator's name for the region or zone
    clock: Zone  # defines the delivery day
    civil_clock: Zone  # the clock that consumers live by
    issue_clock: Zone
    issue_time: time  # on the day before delivery
    resolution: Resolution
    country: str | None = None  # for holidays: "CA", or with a subdivision, "CA-ON"
    series: dict[Target, SeriesSpec] = {}  # a market of files may leave them to the defaults
    eras: tuple[Era, ...] = ()
    files: tuple[str, ...] = ()  # where the operator is "files"
    known_ahead: tuple[str, ...] = ()
    simulated: bool = False
    credit: str = ""

    def on(self, day: date) -> "Market":
        """The market as it stands on one delivery day, with no eras left to apply."""
        resolution, series = self.resolution, dict(self.series)
        for era in sorted(self.eras, key=lambda era: era.start):
            if era.start <= day:
                resolution = era.resolution or resolution
                series |= era.series
        return self.model_copy(update={"resolution": resolution, "series": series, "eras": ()})

    def issued_at(self, day: date) -> datetime:
        """When the forecast for a delivery day is due."""
        return datetime.combine(day - timedelta(1), self.issue_time, ZoneInfo(self.issue_clock))

    def last_published_day(self, target: Target, day: date) -> date:
        """The last delivery day of a series that is out when the forecast for `day` is due."""
        spec = self.series[target]
        still_to_come = spec.published_at > self.issue_time
        return day - timedelta(max(1, 1 + spec.published_days_after + still_to_come))
