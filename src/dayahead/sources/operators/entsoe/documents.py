"""Parses ENTSO-E's XML of prices (A44), load (A65) and wind and solar (A69), and picks a series from it."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from lxml import etree

from dayahead.core.names import EXAA, TARGETS
from dayahead.core.zones import (
    AUCTION_CLOCK,
    EXAA_ZONES,
    LOAD_FORECAST,
    QUARTER_HOURS_FROM,
    SOLAR,
    WIND,
    WIND_OFFSHORE,
    WIND_ONSHORE,
    bidding_zones,
)
from dayahead.sources.base import Order
from dayahead.sources.operators.european.series import UNDATED, days_with_values, newest, no_rows, total_wind
from dayahead.sources.transport.rows import MAX_UNPACKED, BadFile, Rows, as_frame, excerpt, midnight, xml_root
from dayahead.sources.transport.spans import last_due, named, subject

DAY_AHEAD, REALISED = "A01", "A16"
OMITS_REPEATS = "A03"
KINDS = {  # by the document's type and process, and the type of plant
    ("A44", "", ""): "price",
    ("A65", REALISED, ""): "load",
    ("A65", DAY_AHEAD, ""): LOAD_FORECAST,
    ("A69", DAY_AHEAD, "B16"): SOLAR,
    ("A69", DAY_AHEAD, "B18"): WIND_OFFSHORE,
    ("A69", DAY_AHEAD, "B19"): WIND_ONSHORE,
}
AREA_TAGS = {"A44": "in_Domain.mRID", "A65": "outBiddingZone_Domain.mRID", "A69": "inBiddingZone_Domain.mRID"}
MINUTES = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
UNITS = {"MAW": "MW", "MWH": "MWh"}
LONGEST_PERIOD = np.timedelta64(4000, "D")
ZIP = b"PK"
EXAA_SEQUENCE = 2
QUARTER_HOUR_AUCTIONS = midnight(QUARTER_HOURS_FROM, AUCTION_CLOCK)


class Period(NamedTuple):
    kind: str  # a value of KINDS
    area: str
    unit: str
    auction: int  # 1 is the coupled auction; 2 is EXAA's earlier one, in Germany and Austria
    rows: Rows


class EntsoeReply(NamedTuple):
    periods: list[Period]  # without intraday auctions, and whatever else is not in KINDS
    series: int  # how many it held of any kind, which says whether a page is full
    created: datetime
    reason: str = ""  # of an acknowledgement, which stands in place of data

    @property
    def is_refusal(self) -> bool:
        """Return whether the request was refused. "No data" has the same code, so only the text tells."""
        return bool(self.reason) and "no matching data" not in self.reason.lower()


def is_reply(opening: bytes) -> bool:
    if opening.startswith(ZIP):
        return b".xml" in opening[:300].lower() and b"[Content_Types]" not in opening  # not a workbook
    return re.search(rb"<[\w:]+_MarketDocument", opening) is not None


def read_reply(data: bytes) -> EntsoeReply:
    replies = [_document(member) for member in (_members(data) if data.startswith(ZIP) else [data])]
    if not replies:
        raise BadFile("is a zip file without documents")
    return EntsoeReply(
        [period for reply in replies for period in reply.periods],
        sum(reply.series for reply in replies),
        max(reply.created for reply in replies),
        " ".join(filter(None, (reply.reason for reply in replies))),
    )


def _members(data: bytes) -> list[bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename.lower().endswith(".xml")]
            if sum(member.file_size for member in members) > MAX_UNPACKED:
                raise BadFile(f"unpacks to more than {MAX_UNPACKED:,} bytes")
            return [archive.read(member) for member in members if "__MACOSX" not in member.filename]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise BadFile("is a damaged zip file") from None


def _document(data: bytes) -> EntsoeReply:
    root = xml_root(data)
    name = etree.QName(root).localname
    if not name.endswith("_MarketDocument"):
        raise BadFile("is not a document of ENTSO-E")
    try:
        stamp = _text(root, "createdDateTime")
        created = _moment(stamp) if stamp else UNDATED
        if name.startswith("Acknowledgement"):
            return EntsoeReply([], 0, created, _text(root, "Reason/{*}text") or "no reason is given")
        document, process = _text(root, "type"), _text(root, "process.processType")
        all_series = root.findall("{*}TimeSeries")
        periods = [period for series in all_series for period in _periods(series, document, process)]
    except BadFile:
        raise
    except (ValueError, TypeError, OverflowError):
        raise BadFile("has a time, a position or a value that cannot be read") from None
    return EntsoeReply(periods, len(all_series), created)


def _periods(series: etree._Element, document: str, process: str) -> Iterator[Period]:
    plant = _text(series, "MktPSRType/{*}psrType")
    kind = KINDS.get((document, "" if document == "A44" else process, plant))
    if kind is None or _text(series, "contract_MarketAgreement.type") not in ("", DAY_AHEAD):
        return
    if kind == "price":
        per = _text(series, "price_Measure_Unit.name") or "MWH"
        unit = f"{_text(series, 'currency_Unit.name') or 'EUR'}/{UNITS.get(per, per)}"
    else:
        written = _text(series, "quantity_Measure_Unit.name") or "MAW"
        unit = UNITS.get(written, written)
    area = _text(series, AREA_TAGS[document])
    sequence = int(_text(series, "classificationSequence_AttributeInstanceComponent.position") or 0)
    for period in series.iterfind("{*}Period"):
        rows = _rows(period, omits_repeats=_text(series, "curveType") == OMITS_REPEATS)
        auction = sequence or (EXAA_SEQUENCE if kind == "price" and _is_exaa(rows, area) else 1)
        yield Period(kind, area, excerpt(unit, 12), auction, rows)


def _is_exaa(rows: Rows, area: str) -> bool:
    """Tell EXAA's prices in older replies, which have no sequence. Only they varied within an hour then."""
    if area not in {bidding_zones()[name].eic for name in EXAA_ZONES}:
        return False
    same_hour = np.diff(rows.start.astype("datetime64[h]")) == np.timedelta64(0, "h")
    return bool(np.diff(rows.value)[same_hour].any() and rows.start[0] < QUARTER_HOUR_AUCTIONS)


def _rows(period: etree._Element, omits_repeats: bool) -> Rows:
    ends = (_moment(_text(period, f"timeInterval/{{*}}{name}")) for name in ("start", "end"))
    start, end = (np.datetime64(moment.replace(tzinfo=None), "s") for moment in ends)
    if (minutes := MINUTES.get(_text(period, "resolution"))) is None:
        raise BadFile(f"has a resolution other than {', '.join(MINUTES)}")
    if not start <= end <= start + LONGEST_PERIOD:
        raise BadFile("has a period with impossible ends")
    starts = np.arange(start, end, np.timedelta64(minutes, "m"))
    places = np.array([int(point.text) - 1 for point in period.iter("{*}position")], np.int64)
    given = np.array([float(point.text) for point in period.iter("{*}quantity", "{*}price.amount")])
    if len(places) != len(given) or ((places < 0) | (places >= len(starts))).any():
        raise BadFile("has points that do not fit their period")
    values = np.full(len(starts), np.nan)
    values[places] = given
    if omits_repeats:
        source = np.zeros(len(starts), np.int64)
        source[places] = places
        values = values[np.maximum.accumulate(source)]
    return Rows(starts, minutes, values).where(np.isfinite(values))


def _text(element: etree._Element, path: str) -> str:
    """Return a child's text, in any namespace, since their versions vary."""
    return (element.findtext(f"{{*}}{path}") or "").strip()


def _moment(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def rows_of_product(periods: Sequence[Period], product: str, order: Order) -> tuple[pd.DataFrame, list[str]]:
    """Return a product's rows, and notes on the days that have only another auction or unit."""
    if product == WIND:
        (onshore, notes), (offshore, _) = (
            rows_of_product(periods, k, order) for k in (WIND_ONSHORE, WIND_OFFSHORE)
        )
        return total_wind(onshore, offshore), notes
    own = [period for period in periods if period.area == order.market.area and len(period.rows.start)]
    if product == EXAA:
        early = [one for one in own if (one.kind, one.auction) == ("price", EXAA_SEQUENCE)]
        return joined_periods([one for one in early if one.unit.upper() == "EUR/MWH"]), []
    unit = _unit(product, order)
    groups: dict[str, list[Period]] = {}  # by what is wrong with them
    for period in own:
        if period.kind == product:
            groups.setdefault(_objection(period, unit), []).append(period)
    rows, clock, notes = joined_periods(groups.pop("", [])), order.market.clock, []
    for objection, others in groups.items():
        days = set(days_with_values(joined_periods(others), clock)) - set(days_with_values(rows, clock))
        if days := {day for day in days if day <= last_due(order)}:  # every morning, EXAA's come first
            notes.append(f"{subject(order)}: {named(days)} has only {objection}, which are not used.")
    return rows, notes


def _unit(product: str, order: Order) -> str:
    if product != "price":
        return "MW"
    own = order.market.series["price"].unit if order.name in TARGETS else ""
    return own if "/" in own else "EUR/MWh"


def _objection(period: Period, unit: str) -> str:
    if period.auction != 1:
        return f"the prices of another auction (sequence {period.auction})"
    return "" if period.unit.lower() == unit.lower() else f"values in {period.unit}"


def joined_periods(periods: Sequence[Period]) -> pd.DataFrame:
    if not periods:
        return no_rows()
    return newest(as_frame([period.rows for period in sorted(periods, key=_precedence)]))


def _precedence(period: Period) -> int:
    """Rank overlapping periods: the finer wins, except while the coupled auction was hourly."""
    hourly_auction = (period.kind, period.auction) == ("price", 1) and period.rows.start[
        0
    ] < QUARTER_HOUR_AUCTIONS
    return period.rows.minutes if hourly_auction else -period.rows.minutes
