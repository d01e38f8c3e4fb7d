"""What an operator's file parses to, and how the files of one order become readings."""

import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from dayahead.core.clock import day_start
from dayahead.errors import InputError, StorageError
from dayahead.sources.base import Order, Readings

T = TypeVar("T")

SUPERSEDED = "superseded"  # the folder of raw files that the operator has since revised
MAX_UNPACKED = 500_000_000


class BadFile(ValueError):
    """A file's content is not what it should be. The message completes "The file ..."."""


class Rows(NamedTuple):
    """A file's values as plain arrays. A DataFrame for each small file would cost more than parsing it."""

    start: NDArray[np.datetime64]  # UTC
    minutes: int
    value: NDArray[np.float64]

    def where(self, keep: NDArray[np.bool_]) -> "Rows":
        return Rows(self.start[keep], self.minutes, self.value[keep])

    def observed(self) -> NDArray[np.datetime64]:
        """Return the starts of the intervals that have a value."""
        return self.start[np.isfinite(self.value)]

    def newest_end(self) -> datetime | None:
        """Return the end of the last interval that has a value."""
        if not len(starts := self.observed()):
            return None
        return starts.max().astype("datetime64[s]").item().replace(tzinfo=UTC) + timedelta(
            minutes=self.minutes
        )


Parser = Callable[[bytes, str], Rows]  # from a file's content and its name


def midnight(day: date, clock: str) -> np.datetime64:
    return np.datetime64(day_start(day, clock).replace(tzinfo=None), "s")


def end_of(day: date, clock: str) -> np.datetime64:
    return midnight(day + timedelta(1), clock)


def as_frame(parts: Sequence[Rows]) -> pd.DataFrame:
    """Join rows into the table that `reading_rows` gives, without its copies, which are slow on decades."""
    start = np.concatenate([part.start for part in parts], dtype="datetime64[us]").view(np.int64)
    minutes = np.array([part.minutes for part in parts], np.int16)
    columns = {
        "time": pd.DatetimeIndex(start, dtype="datetime64[us, UTC]", copy=False),
        "minutes": np.repeat(minutes, [len(part.start) for part in parts]),
        "value": np.concatenate([part.value for part in parts], dtype=np.float64),
    }
    return pd.DataFrame(columns, copy=False)


def csv_columns(data: bytes, types: dict[str, pa.DataType]) -> pa.Table:
    """Read some columns of a CSV file. A row that is cut short is an error."""
    try:
        return csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(use_threads=False),
            convert_options=csv.ConvertOptions(
                column_types=types, include_columns=list(types), strings_can_be_null=True
            ),
        )
    except (pa.ArrowException, UnicodeError) as error:
        raise BadFile(f"is damaged or cut short ({excerpt(str(error))})") from None


def xml_root(data: bytes) -> Any:
    """Parse an XML file, without resolving entities or reaching the network."""
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_blank_text=True)
    try:
        return etree.fromstring(data.removeprefix(b"\xef\xbb\xbf").lstrip(), parser)
    except etree.XMLSyntaxError:
        raise BadFile("is damaged or cut short (not well-formed XML)") from None


def resaved_times(texts: pd.Index, time_of_day: str = "") -> pd.DatetimeIndex | None:
    """Parse dates that a spreadsheet saved. Days are consecutive, so the layout that spans least is right."""
    readings = []
    for layout in ("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%Y/%m/%d", "%m/%d/%y", "%d/%m/%y"):
        with suppress(ValueError):
            readings.append(pd.to_datetime(texts, format=layout + time_of_day))
    return min(readings, key=lambda times: times.max() - times.min(), default=None)


def header_of(data: bytes) -> list[str]:
    line = data[:4000].decode("utf-8-sig", "replace").partition("\n")[0]
    return [name.strip().strip('"') for name in line.split(",")]


def gunzipped(data: bytes, limit: int = MAX_UNPACKED) -> bytes:
    """Unpack at most `limit` bytes of a gzip file. Return any other file as it is."""
    try:
        return zlib.decompressobj(wbits=31).decompress(data, limit) if data[:2] == b"\x1f\x8b" else data
    except zlib.error:
        raise BadFile("is a damaged gzip file") from None


def excerpt(text: str, length: int = 120) -> str:
    """Shorten someone else's text and make it fit for one line of a message."""
    return "".join(letter if letter.isprintable() else " " for letter in text[:length]).strip()


def parse_each(
    files: Sequence[Path], parser: Callable[[bytes, str], T], order: Order
) -> tuple[dict[Path, T], list[str]]:
    """Return the files that can be parsed, and notes that name the rest."""
    parsed, faults = {}, []
    for path in files:
        try:
            parsed[path] = parser(path.read_bytes(), path.name)
        except BadFile as error:
            faults.append(f"{path} {error}")
        except OSError as error:
            faults.append(f"{path} cannot be read ({error.strerror})")
    if not parsed:
        kind = InputError if order.mirror else StorageError
        cause = faults[0] if faults else "there is none"
        raise kind(f"No file gives {order.market.name} {order.name}: {cause}. Replace it and run again.")
    notes = [f"{fault}; it was left out." for fault in faults[:5]]
    if len(faults) > 5:
        notes.append(f"{len(faults) - 5} more unreadable files were left out.")
    return parsed, notes


def in_force(parsed: dict[Path, Rows]) -> list[Rows]:
    """Return each file's rows. A superseded copy gives only the intervals that no later file has."""
    parts = list(parsed.values())
    for place, path in enumerate(parsed):
        if path.parent.name == SUPERSEDED and (later := parts[place + 1 :]):
            revised = np.concatenate([part.observed() for part in later])
            parts[place] = parts[place].where(~np.isin(parts[place].start, revised))
    return parts


def read_files(files: Sequence[Path], parser: Parser, order: Order) -> Readings:
    parsed, notes = parse_each(files, parser, order)
    return Readings({order.name: as_frame(in_force(parsed))}, notes)
