"""Read NEM12, Australia's format for interval meter data.

A 200 record names a meter, a channel, its unit and its step. Each 300 record below it holds one day,
and 400 records give the quality of parts of that day.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import IO

import numpy as np
from numpy.typing import NDArray

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.exports.channels import EXPORT, IMPORT, Channel, meter_table
from dayahead.sources.files.table.cells import FileTable
from dayahead.sources.files.table.limits import FIRST_YEAR, LAST_YEAR
from dayahead.sources.files.table.names import quoted
from dayahead.sources.files.time.steps import STEPS

ZONE, OFFSET = "Etc/GMT-10", 600  # the market's time, which has no daylight saving
_FLOWS = {"E": IMPORT, "B": EXPORT}  # by the suffix's letter; the others are reactive power or check meters
_TO_KWH = {"wh": 0.001, "kwh": 1.0, "mwh": 1000.0}
_OPENING = re.compile(rb"(?im)^100[,;\t]NEM1[23]|^200[,;\t].*\n300[,;\t](19|20)\d{6}[,;\t]")
_BLANKS = ("", "N/A", "n/a", "#N/A", "null", "NULL", "-")


@dataclass
class _Stream:
    """The days below one 200 record."""

    meter: str
    suffix: str
    minutes: int
    factor: float
    days: list[tuple[str, int, NDArray[np.float64]]] = field(
        default_factory=list
    )  # updated, midnight, values


def is_nem12(opening: bytes) -> bool:
    return bool(_OPENING.search(opening[:5000].translate(None, b'\xef\xbb\xbf" ')))


def nem12_table(file: IO[bytes], options: ReadOptions) -> FileTable:
    """Return a long table of each meter's energy in kWh."""
    streams: list[_Stream] = []
    damaged: dict[str, str] = {}
    stream, meter = None, ""
    for number, line in enumerate(_lines(file), 1):
        line = line.replace('"', "").replace(" ", "").strip()
        cells = line.replace(",", ".").split(line[3]) if line[3:4] in (";", "\t") else line.split(",")
        try:
            if cells[0] == "100" and "NEM13" in line.upper():
                raise InputError(
                    "is NEM13, which holds a reading every month or so; ask for interval data, NEM12"
                )
            if cells[0] == "200":
                stream, meter = None, cells[1]
                stream = _stream(cells)
                streams += [stream] if stream else []
            elif cells[0] == "300" and stream:
                stream.days.append(_day(cells, stream))
            elif cells[0] == "400" and stream and cells[3].upper().startswith("N"):
                stream.days[-1][2][max(int(cells[1]) - 1, 0) : int(cells[2])] = np.nan
            elif cells[0] not in ("", "100", "300", "400", "500", "900") if meter else cells[0] == "300":
                raise ValueError  # any other line above the first meter is a title
        except InputError:
            raise
        except (ValueError, LookupError):
            expected = (
                f", with {1440 // stream.minutes} numbers and a quality flag"
                if stream and cells[0] == "300"
                else ""
            )
            damaged.setdefault(
                meter or "?",
                f"row {number}: {quoted(line)} is not a NEM12 record{expected}; download the file again",
            )
    days: dict[tuple[str, str], list[tuple[str, int, NDArray[np.float64]]]] = {}
    for stream in streams:
        days.setdefault((stream.meter, stream.suffix), []).extend(stream.days)
    del streams
    meters: dict[str, list[Channel]] = {}
    for meter, suffix in list(days):
        if own := days.pop((meter, suffix)):
            meters.setdefault(meter, []).append(_channel(suffix, own))
    return meter_table(meters, damaged, options, columns=("NMI", "energy (kWh)"), zone=ZONE)


def _lines(file: IO[bytes]) -> Iterator[str]:
    with io.TextIOWrapper(file, "utf-8-sig", "replace") as text:
        yield from text


def _stream(cells: list[str]) -> _Stream | None:
    suffix, unit, minutes = cells[4].upper(), cells[7].lower(), float(cells[8])
    if minutes not in STEPS or not cells[1]:
        raise ValueError
    if suffix[:1] not in _FLOWS:
        return None
    factor = _TO_KWH[unit] if unit.endswith("h") else _TO_KWH[f"{unit}h"] * minutes / 60
    return _Stream(cells[1], suffix, int(minutes), factor)


def _day(cells: list[str], stream: _Stream) -> tuple[str, int, NDArray[np.float64]]:
    count, day = 1440 // stream.minutes, date.fromisoformat(cells[1])
    quality, *rest = cells[2 + count :]
    if not quality[:1].isalpha() or not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError
    values = stream.factor * np.array(
        ["nan" if cell in _BLANKS else cell for cell in cells[2 : 2 + count]], dtype=np.float64
    )
    values[~np.isfinite(values) | (quality[0].upper() == "N")] = np.nan  # N is null data, written as zeros
    return "".join(rest[2:3]), 1440 * (day - date(1970, 1, 1)).days - OFFSET, values


def _channel(suffix: str, days: list[tuple[str, int, NDArray[np.float64]]]) -> Channel:
    """Join a channel's days. Of two records for a day, the one updated later holds."""
    newest = {midnight: values for _, midnight, values in sorted(days, key=lambda day: day[0])}
    counts = np.array([len(values) for values in newest.values()])
    minutes = np.repeat(1440 // counts, counts)
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    starts = np.repeat(list(newest), counts) + within * minutes
    return Channel(
        suffix, _FLOWS[suffix[0]], starts, minutes.astype(np.int16), np.concatenate(list(newest.values()))
    )
