"""Downloaded weather: a folder for each service, and in it a table for each place and lead."""

import hashlib
import io
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dayahead.core.market import Place, slug
from dayahead.sources.base import Order
from dayahead.sources.transport.http import host_of
from dayahead.sources.transport.raw_store import locked_for_writing, set_aside_damaged
from dayahead.sources.transport.rows import BadFile
from dayahead.sources.weather import model_runs
from dayahead.sources.weather.columns import variables
from dayahead.storage.atomic import write_bytes

HOURS_TO_SETTLE = 48  # the service changes values for up to a day after their time
HOURS_TO_RETRY_BLANKS = 7 * 24  # it serves lost data as blanks, and restores it in hours or days


def file_name(place: Place, lead: int) -> str:
    where = f"{place.latitude:.4f}_{place.longitude:.4f}"
    return f"open-meteo_{model_runs.MODEL}_{place.kind}_{where}_day{lead}.parquet"


def is_about(path: Path, places: Iterable[Place]) -> bool:
    """Return whether a file may hold the weather of any of the places. A saved reply may hold any."""
    stems = tuple(file_name(place, 0).removesuffix("0.parquet") for place in places)
    return path.suffix != ".parquet" or path.name.startswith(stems)


def folder_of(order: Order) -> Path:
    if not order.mirror:
        return order.raw / "previous-runs"
    root = hashlib.sha256(order.mirror.rstrip("/").encode()).hexdigest()[:8]
    return order.raw / f"{slug(host_of(order.mirror))}-{root}"


def table_of(data: bytes) -> pd.DataFrame:
    """Read a stored table, which is indexed by the hour and has a column for each variable.

    `settled` says whether an hour was fetched after its last change, and `asked` when a settled one was
    last found blank. Tables of earlier releases lack `asked`.
    """
    try:
        frame = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True).read().to_pandas()
        hours = frame["time"].to_numpy("datetime64[h]").astype(np.int64)
        frame["asked"] = frame.get("asked", np.nan)
        return frame.drop(columns="time").set_axis(hours).astype({"settled": bool})
    except (pa.ArrowException, OSError, ValueError, KeyError):
        raise BadFile("is damaged or cut short") from None


class WeatherStore:
    def __init__(self, folder: Path, now: datetime):
        self.folder, self._now = folder, model_runs.hour_of(now)

    def path(self, place: Place, lead: int) -> Path:
        return self.folder / file_name(place, lead)

    def lacking(self, place: Place, lead: int, hours: model_runs.Hours) -> model_runs.Hours:
        """Return the hours that are out, and are absent, still open to change, or due for another try."""
        hours = self._out(hours, lead)
        if (held := self._held(self.path(place, lead))) is None:
            return hours
        whole = held.reindex(columns=variables(place.kind)).notna().all(axis=1)
        resting = held["asked"] > self._now - HOURS_TO_RETRY_BLANKS
        return hours[~np.isin(hours, held.index[held["settled"] & (whole | resting)])]

    def keep(self, place: Place, lead: int, asked: model_runs.Hours, reply: pd.DataFrame | None) -> None:
        """Store a reply's lacking hours, blanks included. An hour whose run is not out yet is skipped."""
        hours = self.lacking(place, lead, asked if reply is None else np.intersect1d(asked, reply.index))
        if not len(hours):
            return
        reply = pd.DataFrame() if reply is None else reply
        new = reply.reindex(index=hours, columns=variables(place.kind)).astype(np.float64)
        new["settled"] = hours + HOURS_TO_SETTLE <= self._now
        new["asked"] = np.where(new["settled"] & new.isna().any(axis=1), self._now, np.nan)
        path = self.path(place, lead)
        with locked_for_writing(path):
            held = self._held(path)
            if held is None and path.exists():
                set_aside_damaged(path)
            merged = new if held is None else new.combine_first(held)[new.columns]
            if held is None or not merged.equals(held):
                write_bytes(path, _as_parquet(merged))

    def _out(self, hours: model_runs.Hours, lead: int) -> model_runs.Hours:
        return hours[model_runs.issued(hours, lead) <= self._now]

    def _held(self, path: Path) -> pd.DataFrame | None:
        try:
            return table_of(path.read_bytes())
        except (OSError, BadFile):
            return None


def _as_parquet(table: pd.DataFrame) -> bytes:
    times = pd.DatetimeIndex(table.index.to_numpy().astype("datetime64[h]"), tz="UTC")
    file = io.BytesIO()
    table.assign(time=times).astype({"settled": bool}).to_parquet(file, index=False, write_page_checksum=True)
    return file.getvalue()
