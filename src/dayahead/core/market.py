"""What a market is: its clocks, its resolution, and when each series is published."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field, model_validator

from dayahead.core.names import TARGETS, Cutoff, Resolution, Target
from dayahead.schema import Strict


def known_zone(name: str) -> str:
    """Return the name of a time zone, or raise ValueError if there is no such zone."""
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"unknown time zone {name!r}; use an IANA name such as Europe/Madrid or UTC"
        ) from None
    return name


def slug(text: str) -> str:
    """Turn any text into a valid name for a market."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall("[a-z0-9]+", plain[:32])) or "file"


Zone = Annotated[str, AfterValidator(known_zone)]


class Route(Strict):
    """One way to download a series."""

    operator: str  # a key of `sources.registry`
    area: str = ""  # its name for the region; by default the market's
    product: str = ""  # which of its series, where the target does not say


class Place(Strict):
    """Where weather is taken: a city for demand, or a region of wind or solar farms."""

    name: str
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    weight: float = Field(default=1, gt=0)  # among the places of its kind
    kind: Literal["city", "wind", "solar"] = "city"


class ColumnSpec(Strict):
    """A further column: where it comes from, whom it informs, and when it is published."""

    label: str = ""
    routes: tuple[Route, ...] = ()  # tried in turn; none for a column of the user's files
    targets: tuple[Target, ...] = TARGETS
    forecast_of: Target | None = None  # someone else's forecast of this target, to be scored beside ours
    # The rule for values that carry no issue time, as for a target.
    published_days_after: int | None = Field(default=None, ge=-14, le=14)
    published_at: time | None = None
    as_of: Cutoff | None = None  # set by cleaning: the values are the newest issues at this cut-off

    @model_validator(mode="after")
    def _whole_rule(self) -> Self:
        if (self.published_days_after is None) != (self.published_at is None):
            raise ValueError("give both published_days_after and published_at, or neither")
        return self


class SeriesSpec(Strict):
    """One target of a market. Operators publish by whole delivery days."""

    product: str = ""  # which of the operator's reports; two products are never trained on together
    label: str
    unit: str
    published_days_after: int = Field(ge=-1, le=14)  # -1: on the day before delivery
    published_at: time  # on the market's issue clock
    resolution: Resolution | None = None  # where it is coarser than the market's
    routes: tuple[Route, ...] = ()  # tried in turn; by default the market's operator
    converted_from: str = ""  # set by cleaning: the source's unit, where it is another


class Era(Strict):
    """What changes from one delivery day on."""

    start: date
    resolution: Resolution | None = None
    series: dict[Target, SeriesSpec] = {}


class Market(Strict):
    """A market's clocks, resolution, targets and further columns, as its settings give them."""

    name: str = Field(pattern=r"^[a-z0-9]+(-[a-z0-9]+)*$")  # names folders and Prefect artifacts
    title: str
    operator: str  # a key of `sources.registry`, or "files"
    area: str = ""  # the operator's name for the region or zone
    clock: Zone  # defines the delivery day
    civil_clock: Zone  # the clock that consumers live by
    issue_clock: Zone
    issue_time: time  # on the day before delivery
    closing_time: time | None = None  # of bids, on that day and clock
    resolution: Resolution
    country: str | None = None  # for holidays: "CA", or with a subdivision, "CA-ON"
    series: dict[Target, SeriesSpec] = {}  # a market of files may leave them to the defaults
    eras: tuple[Era, ...] = ()
    files: tuple[str, ...] = ()  # where the operator is "files"
    # For a portfolio, as the options of these names.
    each: str | None = None
    each_column: bool = False
    each_file: bool = False
    groups: str | None = None
    known_ahead: tuple[str, ...] = ()
    columns: dict[str, ColumnSpec] = {}
    places: tuple[Place, ...] = ()
    simulated: bool = False
    credit: str = ""

    def on(self, day: date) -> "Market":
        """Return the market as it stands on one delivery day, with no eras left to apply."""
        resolution, series = self.resolution, dict(self.series)
        for era in sorted(self.eras, key=lambda era: era.start):
            if era.start <= day:
                resolution = era.resolution or resolution
                series |= era.series
        return self.model_copy(update={"resolution": resolution, "series": series, "eras": ()})

    def issued_at(self, day: date) -> datetime:
        """Return when the forecast for a delivery day is due."""
        return datetime.combine(day - timedelta(1), self.issue_time, ZoneInfo(self.issue_clock))

    def closes_at(self, day: date) -> datetime | None:
        """Return when bids for a delivery day close, or None if the market has no closing time."""
        if self.closing_time is None:
            return None
        return datetime.combine(day - timedelta(1), self.closing_time, ZoneInfo(self.issue_clock))

    def newest_day_out(self, days_after: int, at: time, day: date) -> date:
        """Return the last delivery day that a publication rule has out when the forecast for `day` is due."""
        still_to_come = at > self.issue_time
        return day - timedelta(1 + days_after + still_to_come)

    def last_published_day(self, target: Target, day: date) -> date:
        """Return a target's last delivery day that is out when the forecast for `day` is due."""
        rule = self.series[target]
        return min(day - timedelta(1), self.newest_day_out(rule.published_days_after, rule.published_at, day))
