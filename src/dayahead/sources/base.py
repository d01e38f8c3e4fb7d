"""What every source hands to cleaning, and what a connector is asked for."""

from dataclasses import dataclass, field
from datetime import date, datetime, time
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dayahead.core.market import ColumnSpec, Market, Route
from dayahead.core.names import Cutoff, Stamps, Target
from dayahead.core.notices import Notice
from dayahead.schema import Strict


def reading_rows(
    time: ArrayLike | pd.Index | pd.Series,
    minutes: ArrayLike,
    value: ArrayLike,
    issued: ArrayLike | pd.Index | pd.Series | None = None,
) -> pd.DataFrame:
    """Return one column's readings: `time` (interval start, UTC), `minutes` (its length) and `value`.

    Rows may be unsorted, blank or repeated. Of two rows for one interval, the later is the revision.
    Forecasts also get `issued`, when each became known, and an interval may have many.
    """
    starts = pd.DatetimeIndex(time).tz_convert("UTC").as_unit("us")
    lengths = np.broadcast_to(np.asarray(minutes, dtype=np.int16), len(starts))
    rows = pd.DataFrame({"time": starts, "minutes": lengths, "value": np.asarray(value, dtype=np.float64)})
    return (
        rows
        if issued is None
        else rows.assign(issued=pd.DatetimeIndex(issued).tz_convert("UTC").as_unit("us"))
    )


class LoadFileNotice(Notice):
    """The line that says how a user's file with a load was read. Remarks on that load's unit join it."""


@dataclass
class Readings:
    """Values as the source gave them, on real time."""

    columns: dict[str, pd.DataFrame]  # "load", "price" and further columns, each from `reading_rows`
    notes: list[str] = field(default_factory=list)  # for the user: how a file was read, what was passed over
    # What a file says of itself; a market's settings say it instead.
    clock: str | None = None
    civil_clock: str | None = None
    country: str | None = None
    units: dict[str, str] = field(default_factory=dict)
    price_product: str | None = None  # where the file says which; two are never joined
    simulated: bool = False
    described: dict[str, ColumnSpec] = field(
        default_factory=dict
    )  # further columns that settings do not name


@dataclass
class PortfolioReadings:
    """Many series of load, as their source gave them."""

    series: dict[str, Readings]  # by name; each has a "load", and may have further columns
    unreadable: dict[str, str] = field(default_factory=dict)  # series: why
    reported_total: Readings | None = None  # a sum that the source has among its series
    notes: list[str] = field(default_factory=list)
    shared: dict[str, pd.DataFrame] = field(default_factory=dict)  # further columns that hold for all series


class ReadOptions(Strict):
    """How to read a file where it cannot be told."""

    timezone: str | None = None
    stamps: Stamps | None = None
    dates: str | None = None  # "day-first" or "month-first"
    decimal: str | None = None  # "point" or "comma"
    encoding: str | None = None
    sheet: str | None = None
    # "load", "price", "time", "issued" or "ignore": the file's name for it. Several loads are summed.
    columns: dict[str, str | list[str]] = {}
    where: dict[str, str] = {}  # keep the rows whose column has this value
    keep: tuple[str, ...] = ()  # further columns that are wanted by name
    with_timezone: str | None = None  # of --with files whose times have no zone
    cumulative: bool = False  # the load is a meter's register, and its differences are wanted
    # A portfolio has a series for each value of the column `each`, for each column, or for each file.
    each: str | None = None
    each_column: bool = False
    each_file: bool = False

    @property
    def is_portfolio(self) -> bool:
        return self.each is not None or self.each_column or self.each_file

    def named(self, *roles: str) -> list[str]:
        """List the columns that are named for these roles, or for any role."""
        given = [names for role, names in self.columns.items() if role in roles or not roles]
        return [name for names in given for name in ([names] if isinstance(names, str) else names)]

    def column(self, role: str) -> str:
        """Return the name of a role's column, or ''. A sum is named after its parts."""
        return " + ".join(self.named(role))


def is_url(mirror: str) -> bool:
    """Return whether a text is an http or https address."""
    return mirror.lower().startswith(("http://", "https://"))


@dataclass(frozen=True)
class Order:
    """One target or further column of one market over a range of delivery days, both ends included."""

    market: Market  # with its eras applied, and the operator and area of the route being tried
    target: Target  # for a further column, the one that it forecasts or else the first that it informs
    first: date
    last: date
    raw: Path  # this operator's folder of raw downloads
    now: datetime  # zone-aware; tells what may exist yet and what may still be revised
    mirror: str | None = None  # a folder, read in place, or a URL that stands for the operator's
    key: str | None = field(default=None, repr=False)
    # An end that the user left open: there, a folder's files stop without leaving a gap.
    open_start: bool = False
    open_end: bool = False
    column: str | None = None  # a key of `market.columns`, or `names.WEATHER`; None for the target itself
    product: str = ""  # of the route
    horizon: int = 1  # days that each forecast covers, so how far an issued input must reach
    cutoff: Cutoff = "gate"  # at which its issues will be chosen
    needed_at: datetime | None = None  # a single forecast's issue time: what is due later is not missed

    @property
    def name(self) -> str:
        """The name of the ordered column in the readings."""
        return self.column or self.target

    @property
    def publication(self) -> tuple[int, time]:
        """The publication rule: days after delivery, and time of day. By default, the issue time."""
        rule = (
            self.market.columns.get(self.column, ColumnSpec())
            if self.column
            else self.market.series[self.target]
        )
        if rule.published_days_after is None or rule.published_at is None:
            return -1, self.market.issue_time
        return rule.published_days_after, rule.published_at


@dataclass
class Download:
    """The files that hold an order's values, and how complete they are."""

    files: list[Path]  # in order of precedence: a later file revises an earlier one
    notes: list[str] = field(default_factory=list)  # named gaps, files passed over, an operator that is down
    route: Route | None = None  # set by the pipeline: which one gave the files
    behind: bool = False  # the last day that is due is missing, so another route may do better
    until: datetime | None = None  # the end of the newest value, by which routes that are behind are compared


class Connector(Protocol):
    """An operator's module."""

    DEFAULT_FIRST: date  # where `clean` starts downloading without --from

    def download(self, order: Order) -> Download:
        """Fetch what is missing or may be revised. With nothing to be had, raise a named error."""

    def parse(self, files: list[Path], order: Order) -> Readings:
        """Read `order.name` from what `download` returned. Rows outside the range may stay."""
