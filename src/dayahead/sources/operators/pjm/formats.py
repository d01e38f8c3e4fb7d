"""PJM Data Miner tables: web exports and API replies, told apart by their columns."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from dayahead.core.load_zones import EVERY_ZONE
from dayahead.core.names import Target
from dayahead.sources.transport.rows import (
    BadFile,
    Rows,
    csv_columns,
    excerpt,
    gunzipped,
    header_of,
    resaved_times,
)

TIME = "datetime_beginning_utc"  # the Eastern column repeats an hour in autumn
TOTAL = ("RTO", "PJM-RTO", "PJM RTO")  # each feed's name for the whole, which is a row beside its parts
PRELIMINARY_AREAS = 10
SNIFFED_BYTES = 8192
STAMPS = ("%m/%d/%Y %I:%M:%S %p", "ISO8601")


@dataclass(frozen=True)
class Feed:
    name: str
    label: str
    target: Target
    value: str
    area: str


DAY_AHEAD = Feed("da_hrl_lmps", "day-ahead LMP", "price", "total_lmp_da", "pnode_name")
REAL_TIME = Feed("rt_hrl_lmps", "real-time LMP", "price", "total_lmp_rt", "pnode_name")
METERED = Feed("hrl_load_metered", "metered load", "load", "mw", "load_area")
PRELIMINARY = Feed("hrl_load_prelim", "preliminary load", "load", "prelim_load_avg_hourly", "load_area")
INSTANT = Feed("inst_load", "instantaneous load", "load", "instantaneous_load", "area")
FEEDS = (DAY_AHEAD, REAL_TIME, METERED, PRELIMINARY, INSTANT)


def fields_of(opening: bytes) -> set[str]:
    """Return the column names that the first bytes of a CSV or JSON file show."""
    text = gunzipped(opening, SNIFFED_BYTES)
    if _is_json(text):
        return {name.decode() for name in re.findall(rb'"(\w+)"\s*:', text[:SNIFFED_BYTES])}
    return set(header_of(text))


def feed_of(fields: set[str]) -> Feed | None:
    return next((feed for feed in FEEDS if {TIME, feed.value, feed.area} <= fields), None)


def items_of(reply: bytes) -> tuple[list[dict[str, Any]], int]:
    """Return the rows of a JSON reply, and how many there are on all its pages."""
    try:
        tree = json.loads(gunzipped(reply))
        items, total = (
            (tree, len(tree)) if isinstance(tree, list) else (tree["items"], int(tree["totalRows"]))
        )
        if all(isinstance(item, dict) for item in items or []):
            return items or [], total
    except (ValueError, LookupError, TypeError):
        pass
    raise BadFile("is not a whole Data Miner reply")


def table_of(data: bytes) -> pd.DataFrame:
    """Read a CSV or JSON file with every cell as text, and the blank ones missing."""
    data = gunzipped(data)
    if _is_json(data):
        return pd.DataFrame(items_of(data)[0], dtype=object).astype("str")
    return csv_columns(data, dict.fromkeys(header_of(data), pa.string())).to_pandas()


def current(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows that were replaced. `is_verified` is no help: it is false on every row of the total."""
    table = table[table[TIME].notna()]
    if "row_is_current" in table:
        table = table[~table["row_is_current"].str.lower().isin(["false", "0"])]
    return table


def in_area(table: pd.DataFrame, feed: Feed, area: str) -> pd.DataFrame:
    if area == EVERY_ZONE:
        return table
    names = TOTAL if area.upper() in TOTAL else (area.upper(),)
    return table[table[feed.area].str.upper().isin(names)]


def area_rows(table: pd.DataFrame, feed: Feed, area: str) -> Rows:
    chosen = in_area(table, feed, area)
    if chosen.empty and feed is PRELIMINARY and area.upper() in TOTAL:
        return _sum_of_areas(table)
    return rows_of(chosen, feed, feed.value)


def rows_of(table: pd.DataFrame, feed: Feed, column: str) -> Rows:
    try:
        values = pd.to_numeric(table[column]).to_numpy(np.float64)
    except ValueError as error:
        raise BadFile(f"has text under {column} ({excerpt(str(error))})") from None
    start = stamps(table[TIME])
    return Rows(start, 5 if feed is INSTANT or (start.astype(np.int64) % 3600).any() else 60, values)


def stamps(texts: pd.Series) -> NDArray[np.datetime64]:
    codes, distinct = pd.factorize(texts)
    # Instantaneous load is stamped up to two seconds late.
    return _times(distinct).round("5min").to_numpy("datetime64[s]")[codes]


def _times(texts: pd.Index) -> pd.DatetimeIndex:
    for layout in STAMPS:
        with suppress(ValueError):
            return pd.to_datetime(texts, format=layout, utc=True).tz_localize(None)
    for time_of_day in (" %H:%M", " %H:%M:%S"):
        if (times := resaved_times(texts, time_of_day)) is not None:
            return times
    raise BadFile(f"has times under {TIME} that are neither month/day/year nor ISO 8601")


def _sum_of_areas(table: pd.DataFrame) -> Rows:
    """Sum the hours that every area has reported. A partial sum would pass for a dip in load."""
    rows = rows_of(table, PRELIMINARY, PRELIMINARY.value)
    frame = pd.DataFrame({"time": rows.start, "area": table[PRELIMINARY.area].to_numpy(), "mw": rows.value})
    hours = frame.drop_duplicates(["time", "area"], keep="last").groupby("time")["mw"]
    total = hours.sum(min_count=max(PRELIMINARY_AREAS, frame["area"].nunique()))
    return Rows(total.index.to_numpy("datetime64[s]"), 60, total.to_numpy(np.float64))


def _is_json(data: bytes) -> bool:
    return data[:100].removeprefix(b"\xef\xbb\xbf").lstrip()[:1] in (b"[", b"{")
