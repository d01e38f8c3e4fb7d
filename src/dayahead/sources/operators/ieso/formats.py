"""IESO's yearly CSV reports and its zonal price XML. Hours are 1 to 24, hour ending, on UTC-5 all year."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from dayahead.sources.transport.rows import (
    BadFile,
    Rows,
    csv_columns,
    excerpt,
    header_of,
    resaved_times,
    xml_root,
)

DAY_AHEAD = "DAHourlyOntarioZonalPrice"
REAL_TIME = "RealtimeOntarioZonalPrice"
PREAMBLE = re.compile(rb'(?:\xef\xbb\xbf)?(?:"?\\\\[^\n]*\n)*')


def without_preamble(data: bytes) -> bytes:
    return PREAMBLE.sub(b"", data, count=1)


def yearly_rows(data: bytes, column: str) -> Rows:
    body = without_preamble(data)
    if not {"Date", "Hour", column} <= set(header_of(body)):
        raise BadFile(f"lacks the columns Date, Hour and {column}")
    table = csv_columns(body, {"Date": pa.string(), "Hour": pa.int32(), column: pa.string()})
    table = table.filter(pc.and_(table["Date"].is_valid(), table["Hour"].is_valid()))
    try:
        # Some prices above 999 carry a thousands comma.
        values = pc.replace_substring(pc.utf8_trim_whitespace(table[column]), ",", "").cast(pa.float64())
    except pa.ArrowException as error:
        raise BadFile(f"has text under {column} ({excerpt(str(error))})") from None
    return Rows(_hour_starts(_days(table["Date"]), table["Hour"].to_numpy()), 60, values.to_numpy())


def _days(texts: pa.ChunkedArray) -> NDArray[np.datetime64]:
    try:
        return texts.cast(pa.date32()).to_numpy()
    except pa.ArrowException as error:
        if (days := resaved_times(pd.Index(texts.to_pylist()))) is None:
            raise BadFile(f"has text under Date ({excerpt(str(error))})") from None
        return days.to_numpy()


def day_ahead_rows(data: bytes) -> Rows:
    body = _body(data, DAY_AHEAD)
    blocks = body.findall("{*}HourlyPriceComponents")
    try:
        day = date.fromisoformat(body.findtext("{*}DeliveryDate", "").strip())
        hours = [int(block.findtext("{*}PricingHour", "")) for block in blocks]
        prices = [_price(block.findtext("{*}ZonalPrice")) for block in blocks]
    except ValueError as error:
        raise BadFile(f"has a date, hour or price that cannot be read ({excerpt(str(error))})") from None
    return Rows(_hour_starts(day, hours), 60, np.array(prices))


def real_time_rows(data: bytes) -> Rows:
    body = _body(data, REAL_TIME)
    try:
        day, hour, prices = (
            _real_time_r2(body) if body.find("{*}DeliveryHour") is not None else _real_time_r1(body)
        )
    except ValueError as error:
        raise BadFile(f"has a date, hour or price that cannot be read ({excerpt(str(error))})") from None
    if not prices or not set(prices) <= set(range(1, 13)):
        raise BadFile("does not hold the intervals 1 to 12 of an hour")
    offsets = (np.array(list(prices)) - 1) * np.timedelta64(5, "m")
    return Rows(_hour_starts(day, [hour]) + offsets, 5, np.array(list(prices.values())))


def _real_time_r2(body: Any) -> tuple[date, int, dict[int, float]]:
    # Not every LmpCap: AveragePrice has one too.
    prices = {
        int(block.findtext("{*}Interval", "")): _price(block.findtext("{*}LmpCap"))
        for block in body.findall("{*}ZonalPrice")
    }
    day = date.fromisoformat(body.findtext("{*}DeliveryDate", "").strip())
    return day, int(body.findtext("{*}DeliveryHour")), prices


def _real_time_r1(body: Any) -> tuple[date, int, dict[int, float]]:
    """Read the layout used before 2026-03-05, which has a block for each component of the price."""
    when = re.search(r"For (\d{4}-\d\d-\d\d) - Hour (\d+)", " ".join(body.itertext()))
    if not when:
        raise ValueError("no delivery hour")
    prices = {}
    for block in body.iterfind(".//{*}RealTimePriceComponents"):
        if "zonal price" in " ".join(block.itertext()).lower():
            for element in block.iter("{*}*"):
                if len(element) == 0 and (number := re.search(r"Interval(\d+)$", element.tag)):
                    prices[int(number[1])] = _price(element.text)
    return date.fromisoformat(when[1]), int(when[2]), prices


def _body(data: bytes, report: str) -> Any:
    root = xml_root(data)
    body = root.find("{*}DocBody")
    if body is None or root.get("docID", report) != report:
        raise BadFile(f"is not IESO's report {report}")
    return body


def _price(text: str | None) -> float:
    return float(text) if text and text.strip() else np.nan


def _hour_starts(days: Any, hours: ArrayLike) -> NDArray[np.datetime64]:
    ending = np.asarray(hours)
    if not ((ending >= 1) & (ending <= 24)).all():
        raise BadFile("has an hour outside 1 to 24")
    return np.asarray(days, dtype="datetime64[s]") + (ending + 4).astype("timedelta64[h]")
