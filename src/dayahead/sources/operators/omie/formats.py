"""OMIE's daily price files, in two layouts, and the yearly archives of one of them.

Periods count from midnight in Madrid, for both countries: 23, 24 or 25 hours, or 92, 96 or 100 quarter-hours.
"""

import io
import re
import zipfile
import zlib
from datetime import date, datetime

import numpy as np

from dayahead.sources.transport.rows import BadFile, Rows, end_of, excerpt, midnight

CLOCK = "Europe/Madrid"
MEMBER = re.compile(r"(?:.*/)?marginalpdbc_(?P<day>\d{8})\.(?P<version>\d+)", re.IGNORECASE)
MAX_MEMBER_BYTES = 100_000  # a day of quarter-hours is under 3,000

Days = dict[date, dict[str, Rows]]  # then by area: "ES" and, since July 2007, "PT"


def price_days(data: bytes) -> tuple[Days, list[str]]:
    """Return the days in a file of any layout, and the faults of archive members that were left out."""
    if data.startswith(b"PK"):
        return _archive(data)
    lines = text_lines(data)
    if lines and lines[0].rstrip(";") == "MARGINALPDBC":
        return _marginal(lines), []
    if lines and is_price_and_energy(lines[0]):
        return _price_and_energy(lines), []
    raise BadFile("is not an OMIE day-ahead price file")


def text_lines(data: bytes) -> list[str]:
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return [line.strip() for line in text.splitlines() if line.strip()]


def is_price_and_energy(first_line: str) -> bool:
    return re.search(r";precio[^;]* mercado diario", first_line, re.IGNORECASE) is not None


def _archive(data: bytes) -> tuple[Days, list[str]]:
    days: Days = {}
    faults = []
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [match for name in archive.namelist() if (match := MEMBER.fullmatch(name))]
            for member in sorted(members, key=lambda member: (member["day"], int(member["version"]))):
                with archive.open(member.string) as file:
                    lines = text_lines(file.read(MAX_MEMBER_BYTES))
                try:
                    days |= _marginal(lines)
                except BadFile as error:
                    faults.append(f"{excerpt(member.string)} {error}")
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError):
        raise BadFile("is a damaged or unfinished zip archive") from None
    if not days:
        raise BadFile("is an archive without readable marginalpdbc files")
    return days, faults


def _marginal(lines: list[str]) -> Days:
    if not lines or lines[-1].rstrip(";") != "*":
        raise BadFile("is cut short (it does not end with *)")
    rows = [line.split(";") for line in lines[1:-1]]
    try:
        day = date(*map(int, rows[0][:3]))
        in_order = all(row[:3] == rows[0][:3] and int(row[3]) == n for n, row in enumerate(rows, 1))
        prices = {"PT": [float(row[4]) for row in rows], "ES": [float(row[5]) for row in rows]}
    except (ValueError, IndexError, TypeError, OverflowError):
        raise BadFile("has rows other than YYYY;MM;DD;period;PT;ES") from None
    if not in_order:
        raise BadFile("does not number one day's periods from 1 without holes")
    return {day: {area: _periods(day, values) for area, values in prices.items()}}


def _price_and_energy(lines: list[str]) -> Days:
    """Read the prices of an INT_PBC_EV_H file. Its energy rows are the volume traded, and not load."""
    if lines[-1].strip(";"):
        raise BadFile("is cut short (it does not end with a row of semicolons)")
    try:
        day = datetime.strptime(lines[0].split(";")[3].strip(), "%d/%m/%Y").date()
    except (ValueError, IndexError):
        raise BadFile("has no delivery date in its first line") from None
    areas = {}
    for line in lines[1:]:
        label, *cells = line.lower().rstrip("; ").split(";")
        if not label.startswith("precio marginal"):
            continue
        if "cent/kwh" not in label and "eur/mwh" not in label:
            raise BadFile(f"gives prices in an unknown unit: {excerpt(label)}")
        scale = 10 if "cent/kwh" in label else 1
        try:
            # The dot groups thousands.
            values = [float(cell.replace(".", "").replace(",", ".").strip() or "nan") for cell in cells]
        except ValueError:
            raise BadFile("has text among its prices") from None
        areas["PT" if "portugu" in label else "ES"] = _periods(day, [round(v * scale, 6) for v in values])
    if not areas:
        raise BadFile("has no row of marginal prices")
    return {day: areas}


def _periods(day: date, values: list[float]) -> Rows:
    if not 1998 <= day.year <= 2200:
        raise BadFile(f"is dated {day}, outside the life of the market")
    start = midnight(day, CLOCK)
    hours = int((end_of(day, CLOCK) - start) // np.timedelta64(1, "h"))
    if len(values) not in (hours, 4 * hours):
        raise BadFile(f"has {len(values)} periods for {day}, a day of {hours} hours")
    minutes = 60 * hours // len(values)
    return Rows(start + np.arange(len(values)) * np.timedelta64(minutes, "m"), minutes, np.array(values))
