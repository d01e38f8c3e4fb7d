"""The table of `--groups`: each series' groups, its place, and the days on which it belongs."""

import csv
import zipfile
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd

from dayahead.errors import InputError

RESERVED = ("series", "latitude", "longitude", "from", "to")
# Set by judgement.
PLACE_DEGREES = 0.25  # meters in one cell of this grid share their weather; it is about 25 km
MAX_GROUPS = 500
FEW_SERIES = 10  # above this, a column with a value for nearly every series is no grouping


@dataclass(frozen=True)
class Membership:
    """What the table says of one series."""

    groups: tuple[str, ...] = ()  # each as GROUPING=VALUE
    place: str = ""  # LAT,LON of its weather cell
    first: date | None = None
    last: date | None = None
    stated: bool = False  # the table has a `to` column, so silence alone does not end the series


@dataclass(frozen=True)
class Groups:
    series: dict[str, Membership] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def of(self, name: str) -> Membership:
        return self.series.get(name, Membership())

    @property
    def places(self) -> list[str]:
        return sorted({own.place for own in self.series.values()} - {""})


def read_groups(source: str | pd.DataFrame | None, each: str | None = None) -> Groups:
    """Read and check the table. Its column of names is `series`, or has the name given to `--each`."""
    if source is None:
        return Groups()
    origin = f"--groups {source}" if isinstance(source, str) else "groups"
    table = _as_text(_read_file(Path(source).expanduser(), origin) if isinstance(source, str) else source)
    if "series" not in table and each in table:
        table = table.rename(columns={each: "series"})
    _check_names(table, origin)
    groupings, notes = _groupings(table, origin)
    series = {}
    for row in table.to_dict("records"):
        where = f"{origin}, series {row['series']}"
        first, last = _day(row.get("from"), where), _day(row.get("to"), where)
        if first and last and first > last:
            raise InputError(f"{where}: `from` is after `to`. Swap them.")
        groups = tuple(f"{name}={row[name]}" for name in groupings if row[name])
        place = _cell(row.get("latitude", ""), row.get("longitude", ""), where)
        series[row["series"]] = Membership(groups, place, first, last, stated="to" in table)
    return Groups(series, notes)


def _read_file(path: Path, origin: str) -> pd.DataFrame:
    try:
        if path.suffix.lower() == ".parquet":
            return pd.read_parquet(path)
        if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
            from python_calamine import CalamineError

            try:
                return pd.read_excel(path, dtype=str, keep_default_na=False, engine="calamine")
            except CalamineError as error:
                raise ValueError(error) from None
        with path.open(encoding="utf-8-sig", newline="") as file:
            header = file.readline()
        delimiter = max(",;\t", key=header.count)
        return pd.read_csv(
            path, sep=delimiter, dtype=str, keep_default_na=False, encoding="utf-8-sig", index_col=False
        )
    except OSError as error:
        raise InputError(f"{origin}: {error.strerror or error}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{origin} is not in UTF-8. Save it with that encoding, and run again.") from None
    except (ValueError, csv.Error, zipfile.BadZipFile) as error:
        raise InputError(
            f"{origin} is not a table ({str(error).strip()}). Give a CSV, parquet or Excel file."
        ) from None


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with every cell as trimmed text, without blank rows."""
    texts = {}
    for column, values in table.items():
        name = str(column).strip()
        name = name.lower() if name.lower() in RESERVED else name
        texts[name] = (
            values.convert_dtypes()
            .astype(object)
            .where(values.notna(), "")
            .map(str)
            .astype("str")
            .str.strip()
        )
    plain = pd.DataFrame(texts)
    return plain[(plain != "").any(axis=1)]


def _check_names(table: pd.DataFrame, origin: str) -> None:
    if "series" not in table:
        raise InputError(
            f"{origin} has no column `series`, only {', '.join(table.columns)}. "
            "Give that name to the column that names the series."
        )
    if (table["series"] == "").any():
        raise InputError(f"{origin} has a row with an empty `series`. Fill it in, or remove the row.")
    if len(twice := table["series"][table["series"].duplicated()]):
        raise InputError(f"{origin} lists {twice.iloc[0]} more than once. Keep one row for each series.")


def _groupings(table: pd.DataFrame, origin: str) -> tuple[list[str], list[str]]:
    """Return the columns that are groupings, and a note on each that only describes its series."""
    counts = {name: table[name][table[name] != ""].nunique() for name in table if name not in RESERVED}
    attributes = [name for name, count in counts.items() if count > max(FEW_SERIES, len(table) / 2)]
    groupings = [name for name in counts if name not in attributes]
    if (groups := sum(counts[name] for name in groupings)) > MAX_GROUPS:
        raise InputError(
            f"{origin} makes {groups:,} groups, over the limit of {MAX_GROUPS}. "
            f"Remove a column, such as {max(groupings, key=counts.__getitem__)}."
        )
    return groupings, [
        f"{origin}: {name} is not used as a grouping, since most series have a value of their own."
        for name in attributes
    ]


def _day(text: str | None, where: str) -> date | None:
    try:
        return date.fromisoformat(text[:10]) if text else None
    except ValueError:
        raise InputError(f"{where}: {text!r} is not a date. Write it as YYYY-MM-DD.") from None


def _cell(latitude: str, longitude: str, where: str) -> str:
    """Return the centre of the weather cell. The grid is fixed, so a new meter never moves another."""
    if not latitude and not longitude:
        return ""
    try:
        north, east = (float(text.replace(",", ".")) for text in (latitude, longitude))
    except ValueError:
        north = east = float("nan")
    if not (abs(north) <= 90 and abs(east) <= 180):
        raise InputError(
            f"{where}: {latitude!r} and {longitude!r} are not a place. "
            "Give latitude (-90 to 90) and longitude in degrees, such as 52.52 and 13.40."
        )
    return ",".join(f"{round(degrees / PLACE_DEGREES) * PLACE_DEGREES:g}" for degrees in (north, east))
