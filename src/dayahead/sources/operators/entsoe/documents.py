"""ENTSO-E's XML documents: prices (A44), load and its forecast (A65), and wind and solar forecasts (A69)."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from lxml import etree

from dayahead.core.zones import LOAD_FORECAST, SOLAR, WIND_OFFSHORE, WIND_ONSHORE
from dayahead.sources.operators.european.series import UNDATED
from dayahead.sources.transport.rows import MAX_UNPACKED, BadFile, Rows, excerpt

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


class Period(NamedTuple):
    kind: str  # a value of KINDS
    area: str
    unit: str
    auction: int  # 1 is the coupled auction; 2 is EXAA's earlier one, in Germany and Austria
    rows: Rows


class Reply(NamedTuple):
    periods: list[Period]  # without intraday auctions, and whatever else is not in KINDS
    series: int  # how many it held of any kind, which says whether a page is full
    created: datetime
    reason: str = ""  # of an acknowledgement, which stands in place of data

    @property
    def is_refusal(self) -> bool:
        """Its code is the same for no data, so only the text tells."""
        return bool(self.reason) and "no matching data" not in self.reason.lower()


def is_reply(opening: bytes) -> bool:
    if opening.startswith(ZIP):
        return b".xml" in opening[:300].lower() and b"[Content_Types]" not in opening  # not a workbook
    return re.search(rb"<[\w:]+_MarketDocument", opening) is not None


def read_reply(data: bytes) -> Reply:
    replies = [_document(member) for member in (_members(data) if data.startswith(ZIP) else [data])]
    if not replies:
        raise BadFile("is a zip file without documents")
    return Reply(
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


def _document(data: bytes) -> Reply:
    try:
        parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_blank_text=True)
        root = etree.fromstring(data.removeprefix(b"\xef\xbb\xbf").lstrip(), parser)
    except etree.XMLSyntaxError:
        raise BadFile("is cut short or is not XML") from None
    name = etree.QName(root).localname
    if not name.endswith("_MarketDocument"):
        raise BadFile("is not a document of ENTSO-E")
    try:
        stamp = _text(root, "createdDateTime")
        created = _moment(stamp) if stamp else UNDATED
        if name.startswith("Acknowledgement"):
            return Reply([], 0, created, _text(root, "Reason/{*}text") or "no reason is given")
        document, process = _text(root, "type"), _text(root, "process.processType")
        all_series = root.findall("{*}TimeSeries")
        periods = [period for series in all_series for period in _periods(series, document, process)]
    except BadFile:
        raise
    except (ValueError, TypeError, OverflowError):
        raise BadFile("has a time, a position or a value that cannot be read") from None
    return Reply(periods, len(all_series), created)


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
    auction = int(_text(series, "classificationSequence_AttributeInstanceComponent.position") or 1)
    for period in series.iterfind("{*}Period"):
        rows = _rows(period, omits_repeats=_text(series, "curveType") == OMITS_REPEATS)
        yield Period(kind, _text(series, AREA_TAGS[document]), excerpt(unit, 12), auction, rows)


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
    """In any namespace, since their versions vary."""
    return (element.findtext(f"{{*}}{path}") or "").strip()


def _moment(text: str) -> datetime:
    moment = datetime.fromisoformat(text)
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
