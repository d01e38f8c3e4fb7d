"""NYISO's daily CSV files and their monthly zips, each read as a table with a column for every zone."""

import io
import re
import zipfile
import zlib
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from dayahead.core.load_zones import load_zones
from dayahead.sources.transport.rows import MAX_UNPACKED, BadFile, Rows, csv_columns, header_of

CLOCK = "America/New_York"
STATE = "NYISO"
ZONES = tuple(zone.name for zone in load_zones("nyiso"))
# Until 2005-01-31, the load of these two zones was reported as one.
JOINED, ITS_PARTS = "N.Y.C._LONGIL", ("N.Y.C.", "LONGIL")
STAMP, TIME_ZONE, NAME = "Time Stamp", "Time Zone", "Name"
# A forecast is written between 07:05 and 09:00 on the day before the one in its name.
FORECAST_WRITTEN_BY = time(9)


class Dataset(NamedTuple):
    folder: str
    stem: str  # follows the date in a file's name
    value: str  # how the header of the values begins; empty where each zone has a column

    def daily_name(self, day: date) -> str:
        return f"{day:%Y%m%d}{self.stem}.csv"

    def zip_name(self, day: date) -> str:
        return f"{day:%Y%m}01{self.stem}_csv.zip"

    def day_in(self, name: str) -> date | None:
        """Return the date in the name of one of this dataset's files."""
        with suppress(ValueError):
            if match := re.fullmatch(rf"(\d{{8}}){self.stem}(_csv\.zip|(\.\w+)?\.csv)", name, re.IGNORECASE):
                return date.fromisoformat(match[1])
        return None


LOAD = Dataset("palIntegrated", "palIntegrated", "Integrated Load")
PRICE = Dataset("damlbmp", "damlbmp_zone", "LBMP")
FORECAST = Dataset("isolf", "isolf", "")


class ZoneTable(NamedTuple):
    start: NDArray[np.datetime64]  # UTC
    written: NDArray[np.datetime64]  # UTC; when each row's file was made, if it is a forecast
    values: dict[str, NDArray[np.float64]]  # by zone

    def rows(self, area: str) -> Rows:
        """Return one zone's values, or for the state their sum in the hours that every zone has."""
        if area != STATE:
            return Rows(self.start, 60, self.values[area])
        joined = np.where(np.isnan(self.values[JOINED]), self._sum(ITS_PARTS), self.values[JOINED])
        return Rows(self.start, 60, joined + self._sum(tuple(set(ZONES) - set(ITS_PARTS))))

    def _sum(self, zones: tuple[str, ...]) -> NDArray[np.float64]:
        return np.sum([self.values[zone] for zone in sorted(zones)], axis=0)


def forecast_due(day: date) -> datetime:
    """Return the local time by which the forecast named for `day` is normally written."""
    return datetime.combine(day - timedelta(1), FORECAST_WRITTEN_BY)


def days_in_zip(dataset: Dataset, data: bytes) -> list[date]:
    return sorted(day for day, _, _ in _daily_files(dataset, data, ".zip"))


@lru_cache(maxsize=8)  # a download checks each file several times
def zone_table(dataset: Dataset, data: bytes, name: str) -> ZoneTable:
    """Read a daily file or a monthly zip. A zip's unreadable days are left as gaps."""
    tables, written, faults = [], [], []
    for day, modified, content in _daily_files(dataset, data, name):
        try:
            tables.append(_columns(dataset, content))
            written.append(max(modified, forecast_due(day)))
        except BadFile as fault:
            faults.append(fault)
    if not tables:
        raise faults[0] if faults else BadFile(f"holds no daily file of {dataset.stem}")
    frame = pa.concat_tables(tables, promote_options="default").to_pandas()
    frame["file"] = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    frame["start"] = _starts(frame)
    frame = frame.dropna(subset="start")
    if dataset.value:
        frame[NAME] = frame[NAME].str.upper()
        frame = frame.drop_duplicates(["file", "start", NAME], keep="last")
        wide = frame.pivot(index=["file", "start"], columns=NAME, values=dataset.value)
    else:
        wide = frame.set_index(["file", "start"])
    wide = wide.reindex(columns=[*ZONES, JOINED]).astype(np.float64)
    if dataset is not PRICE:
        wide = wide.where(wide > 0)  # a zone's zero is a lost reading, which would pass for a dip in the sum
    moments = _in_utc(pd.DatetimeIndex(written), np.zeros(len(written), bool), "shift_forward")
    return ZoneTable(
        wide.index.get_level_values("start").to_numpy("datetime64[s]"),
        moments[wide.index.get_level_values("file")],
        {zone: wide[zone].to_numpy() for zone in wide},
    )


def _daily_files(dataset: Dataset, data: bytes, name: str) -> list[tuple[date, datetime, bytes]]:
    """Return each file's day, its local time of writing where a zip records that, and its content."""
    name = re.sub(r"\.\d{4}$", "", name)  # the number of a superseded copy
    if not name.lower().endswith(".zip"):
        day = dataset.day_in(name)
        return [(day, datetime.min, data)] if day else []
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
                raise BadFile("unpacks to far more than a month's files")
            named = [(dataset.day_in(member.filename), member) for member in archive.infolist()]
            return [(day, datetime(*member.date_time), archive.read(member)) for day, member in named if day]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise error if isinstance(error, BadFile) else BadFile("is a damaged zip file") from None


def _columns(dataset: Dataset, data: bytes) -> pa.Table:
    """Return the columns that we use, under their usual names. Headers vary in case, and old ones are cut."""
    header = header_of(data)
    if dataset.value:
        numbers = {name: dataset.value for name in header if name.startswith(dataset.value)}
    else:
        numbers = {name: name.upper() for name in header if name.upper() in ZONES}
    if not numbers or STAMP not in header or (dataset.value and NAME not in header):
        raise BadFile(f"lacks the columns of NYISO's {dataset.stem}")
    texts = [name for name in (STAMP, TIME_ZONE, NAME) if name in header]
    table = csv_columns(data, dict.fromkeys(texts, pa.string()) | dict.fromkeys(numbers, pa.float64()))
    if dataset is LOAD and not data.endswith(b"\n") and len(table) > len(ZONES):
        # Load is the last column, so only a lost digit shows that the file was cut within its last line.
        loads = table[-1].to_numpy()
        if loads[-1] < loads[-1 - len(ZONES)] / 5:
            raise BadFile("is cut short within its last number")
    return table.rename_columns([*texts, *numbers.values()])


def _starts(frame: pd.DataFrame) -> NDArray[np.datetime64]:
    """Only load files name the time zone. In the others, the first of the two autumn 01:00s is EDT."""
    codes, texts = pd.factorize(frame[STAMP], use_na_sentinel=False)
    try:
        wall = pd.to_datetime(texts.str.replace(r"(:\d\d):00$", r"\1", regex=True), format="%m/%d/%Y %H:%M")
    except ValueError:
        raise BadFile(f"has a {STAMP} that is not month/day/year and a time") from None
    if TIME_ZONE in frame:
        summer = frame[TIME_ZONE] == "EDT"
    else:
        summer = ~frame.duplicated([column for column in ("file", STAMP, NAME) if column in frame])
    return _in_utc(wall[codes], summer.to_numpy(), "NaT")


def _in_utc(wall: pd.DatetimeIndex, summer: NDArray[np.bool_], skipped: str) -> NDArray[np.datetime64]:
    return wall.tz_localize(CLOCK, ambiguous=summer, nonexistent=skipped).to_numpy("datetime64[s]")
