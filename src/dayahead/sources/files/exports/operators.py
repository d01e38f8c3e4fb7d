"""Recognise an operator's own file among a user's files, and read it by that operator's rules."""

import re
import zipfile
from collections.abc import Callable, Collection
from pathlib import Path

import pandas as pd

from dayahead.core.names import TARGETS
from dayahead.core.zones import AUCTION_CLOCK, BiddingZone, bidding_zones
from dayahead.errors import InputError
from dayahead.sources.base import Readings, ReadOptions
from dayahead.sources.files.table.archives import SourceFile
from dayahead.sources.files.table.limits import check_bytes
from dayahead.sources.operators.entsoe import documents as entsoe
from dayahead.sources.operators.ieso import formats as ieso
from dayahead.sources.operators.omie import formats as omie
from dayahead.sources.operators.pjm import formats as pjm
from dayahead.sources.transport.rows import BadFile, Rows, as_frame, excerpt, header_of

IESO_COLUMNS = {"Ontario Demand": ("load", "MW"), "HOEP": ("price", "CAD/MWh")}
OMIE_AREAS = {"ES": ("Spain", "Europe/Madrid"), "PT": ("Portugal", "Europe/Lisbon")}
IBERIA = (  # OMIE's markets, so not among the bidding zones of the settings
    BiddingZone("es", "Spain", "10YES-REE------0", "Europe/Madrid", {}),
    BiddingZone("pt", "Portugal", "10YPT-REN------W", "Europe/Lisbon", {}),
)
PJM_OTHER_KINDS = (
    {pjm.TIME, "items"},
    {pjm.TIME, "fuel_type"},
    {"forecast_datetime_beginning_utc", "forecast_area"},
    {"forecast_hour_beginning_utc", "forecast_area"},
)
MOST_NAMES_LISTED = 40

Reader = Callable[[bytes, ReadOptions], Readings]


class OtherKind(BadFile):
    """A sound file of an operator's, but not of load or prices."""


def read_operator_file(path: Path, options: ReadOptions, data: bytes | None = None) -> Readings | None:
    """Read a file of IESO, OMIE, PJM or ENTSO-E, or return None. `data` is that of an unpacked file."""
    try:
        file = SourceFile(str(path), path, data)
        reader = _recognise(file, options)
        if reader is None:
            return None
        check_bytes(file.size)
        readings = reader(file.read(), options)
    except OSError:
        return None  # the general reader says why it cannot be opened
    except OtherKind as error:
        raise InputError(f"{path} {error}. Give a file of actual load or of prices.") from None
    except BadFile as error:
        raise InputError(f"{path} {error}. Download or export it again.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    how = f"Read as {readings.notes[0]}."  # without the name, so that a thousand daily files make one line
    if options.timezone not in (None, readings.clock) or options.stamps:
        how += " Its clock is known, so --timezone and --stamps were not applied."
    known = {"area"} if reader in (_omie, _entsoe) else set()
    if reader is not _pjm and (unused := [name for name in options.where if name.lower() not in known]):
        how += f" It has no column {_listed(unused)}, so that --where was not applied."
    readings.notes[0] = how
    return readings


def _recognise(file: SourceFile, options: ReadOptions) -> Reader | None:
    opening = file.read(pjm.SNIFFED_BYTES).removeprefix(b"\xef\xbb\xbf")
    if opening.startswith(b"PK"):
        return _omie if _is_omie_archive(file) else None
    if re.match(rb'"?\\\\[^\n]*Report[^\n]*\n"?\\\\Created', opening):
        # Re-saved with another separator, it is the general reader's.
        return _ieso_csv if len(header_of(ieso.without_preamble(opening))) > 1 else None
    if opening.lstrip().startswith(b"<") and b'"http://www.ieso.ca/schema"' in opening:
        return _ieso_xml
    if opening.lstrip().startswith(b"<") and entsoe.is_reply(opening):
        return _entsoe
    if re.match(rb"MARGINAL[A-Z]+;|OM(IE|EL) - Mercado de electricidad;", opening):
        return _omie
    try:
        fields = pjm.fields_of(opening)
    except BadFile:
        return None
    if pjm.feed_of(fields):
        # Two exports that someone has joined are a table of their own.
        return _pjm if sum(feed.value in fields for feed in pjm.FEEDS) == 1 else None
    is_other_kind = any(marks <= fields for marks in PJM_OTHER_KINDS)
    return _pjm if is_other_kind and not (options.columns or options.keep) else None


def _is_omie_archive(file: SourceFile) -> bool:
    try:
        with file.open() as raw, zipfile.ZipFile(raw) as archive:
            return any(map(omie.MEMBER.fullmatch, archive.namelist()))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return file.path.name.lower().startswith("marginalpdbc")


def _in_ontario(columns: dict[str, Rows], units: dict[str, str], what: str, product: str | None) -> Readings:
    frames = {name: as_frame([rows]) for name, rows in columns.items()}
    note = f"IESO's {what}, on UTC-5 all year"
    return Readings(frames, [note], "Etc/GMT+5", "America/Toronto", "CA-ON", units, product)


def _ieso_csv(data: bytes, options: ReadOptions) -> Readings:
    header = header_of(ieso.without_preamble(data))
    usual = next((name for name in IESO_COLUMNS if name in header), None)
    title = excerpt(data[:200].decode("utf-8-sig", "replace").split(",")[0].strip('"\\'))
    if usual is None or not {"Date", "Hour"} <= set(header):
        raise OtherKind(f"is IESO's {title!r}, which has neither Ontario Demand nor HOEP")
    target, unit = IESO_COLUMNS[usual]
    names = _columns(header, target, usual, options)
    columns = {name: ieso.yearly_rows(data, column) for name, column in names.items()}
    what = f"{title}: {target} is {names[target]!r}, hour ending"
    return _in_ontario(columns, {target: unit}, what, "HOEP" if target == "price" else None)


def _ieso_xml(data: bytes, options: ReadOptions) -> Readings:
    found = re.search(rb'docID="([^"]*)"', data)
    report = excerpt(found[1].decode("utf-8", "replace")) if found else "of an unknown kind"
    if report == ieso.DAY_AHEAD:
        rows, what = ieso.day_ahead_rows(data), "day-ahead zonal price (not HOEP)"
    elif report == ieso.REAL_TIME:
        rows, what = ieso.real_time_rows(data), "five-minute real-time zonal price (not the day-ahead price)"
    else:
        raise OtherKind(f"is IESO's report {report}, not an Ontario zonal price")
    return _in_ontario({"price": rows}, {"price": "CAD/MWh"}, what, report)


def _omie(data: bytes, options: ReadOptions) -> Readings:
    if not data.startswith(b"PK"):
        first = omie.text_lines(data)[0]
        if first.rstrip(";") != "MARGINALPDBC" and not omie.is_price_and_energy(first):
            title = excerpt(first.rstrip("; ").split(";")[-1])
            raise OtherKind(f"is OMIE's {title!r}, not its day-ahead prices")
    days, faults = omie.price_days(data)
    where = {name.lower(): value for name, value in options.where.items()}
    asked = where.get("area") or options.column("price")
    area = (asked or "ES").upper()
    parts = [areas[area] for areas in days.values() if area in areas]
    if not parts:
        held = sorted({name for areas in days.values() for name in areas})
        raise InputError(f"there are no prices for {asked!r}. Use --where area={' or area='.join(held)}.")
    country, civil_clock = OMIE_AREAS[area]
    other = (
        ""
        if asked or not any("PT" in areas for areas in days.values())
        else " (Portugal's with --where area=PT)"
    )
    notes = [f"OMIE's day-ahead prices for {country}{other}, in periods from midnight in Madrid"]
    notes += [f"{fault}; it was left out." for fault in faults[:3]]
    return Readings({"price": as_frame(parts)}, notes, omie.CLOCK, civil_clock, area, {"price": "EUR/MWh"})


def _entsoe(data: bytes, options: ReadOptions) -> Readings:
    reply = entsoe.read_reply(data)
    if reply.reason:
        raise BadFile(f"is ENTSO-E's reply that it has no data ({excerpt(reply.reason)})")
    periods = [p for p in reply.periods if p.kind in TARGETS and p.auction == 1 and len(p.rows.start)]
    if not periods:
        raise OtherKind(
            "is a document of ENTSO-E with neither actual load nor the day-ahead auction's prices"
        )
    zones = {zone.eic: zone for zone in (*bidding_zones().values(), *IBERIA)}
    areas = {zones[p.area].name if p.area in zones else excerpt(p.area): p.area for p in periods}
    asked = next((value for name, value in options.where.items() if name.lower() == "area"), None)
    area = _named(asked, areas) if asked else next(iter(areas)) if len(areas) == 1 else None
    if area is None:
        raise InputError(f"choose one of its areas with --where area=NAME: {_listed(areas)}.")
    periods = [period for period in periods if period.area == areas[area]]
    if len(units := {period.unit for period in periods}) > 1:
        raise BadFile(f"mixes the units {_listed(sorted(units))}")
    target, zone = periods[0].kind, zones.get(areas[area])
    note = f"ENTSO-E's {'actual load' if target == 'load' else 'day-ahead prices'} for {area}"
    readings = Readings({target: entsoe.joined_periods(periods)}, [note], units={target: units.pop()})
    readings.clock = options.timezone or (zone.delivery_clock if zone else AUCTION_CLOCK)
    if zone:
        readings.civil_clock, readings.country = zone.clock, zone.country.upper()
    return readings


def _pjm(data: bytes, options: ReadOptions) -> Readings:
    table = pjm.table_of(data)
    feed = pjm.feed_of(set(table.columns))
    if feed is None:
        fields = excerpt(", ".join(name for name in table.columns if not name.endswith(("_utc", "_ept"))))
        raise OtherKind(f"is a PJM table of another kind (its columns are {fields})")
    everything = len(table)
    table = pjm.current(table)
    replaced = everything - len(table)
    if table.empty:
        raise BadFile("has no rows")
    for name, value in options.where.items():
        table = _where(table, name, value, feed)
    names = _columns(list(table.columns), feed.target, feed.value, options)
    areas = sorted(table[feed.area].dropna().unique())
    columns: dict[str, Rows]
    total = pjm.in_area(table, feed, "RTO")
    if len(areas) > 1 and total.empty:
        summed = pjm.area_rows(table, feed, "RTO") if feed is pjm.PRELIMINARY else None
        if summed is None or not len(summed.observed()):
            raise InputError(f"it has several areas. Choose with --where {feed.area}=NAME: {_listed(areas)}.")
        columns, area = {feed.target: summed}, f"the sum of {len(areas)} areas"
    else:
        chosen = total if len(areas) > 1 else table
        columns = {name: pjm.rows_of(chosen, feed, column) for name, column in names.items()}
        area = excerpt(str(chosen[feed.area].iloc[0]))
    if len(areas) > 1:
        area += f" (another with --where {feed.area}=NAME)"
    note = f"PJM's {feed.label} for {area}: {feed.target} is {names[feed.target]!r}, by UTC start"
    note += f", less {replaced} replaced rows" if replaced else ""
    frames = {name: as_frame([rows]) for name, rows in columns.items()}
    units: dict[str, str] = {feed.target: "MW" if feed.target == "load" else "USD/MWh"}
    product = f"PJM's {feed.label}" if feed.target == "price" else None
    return Readings(frames, [note], "America/New_York", "America/New_York", "US", units, product)


def _where(table: pd.DataFrame, name: str, value: str, feed: pjm.Feed) -> pd.DataFrame:
    column = _named(name, table.columns)
    # The feeds name their areas differently, and one option must serve a load file and a price file together.
    if column is None and name.lower() in {other.area for other in pjm.FEEDS}:
        column = feed.area
    if column is None:
        raise InputError(f"--where names no column {name!r}. Choose from: {_listed(table.columns)}.")
    if column == feed.area:
        kept = pjm.in_area(table, feed, value)
    else:
        kept = table[table[column].str.lower() == value.lower()]
    if kept.empty:
        held = sorted(table[column].dropna().unique())
        raise InputError(f"no row has {column} = {value!r}. Give --where one of: {_listed(held)}.")
    return kept


def _columns(header: list[str], target: str, usual: str, options: ReadOptions) -> dict[str, str]:
    """Return the file's column for the target, and for each further one that is wanted."""
    asked = options.column(target) or usual
    column = _named(asked, header)
    if column is None:
        raise InputError(f"there is no column {asked!r}. Give --column {target}= one of: {_listed(header)}.")
    return {name: found for name in options.keep if (found := _named(name, header))} | {target: column}


def _named(name: str, header: Collection[str]) -> str | None:
    return next((column for column in header if column.lower() == name.strip().lower()), None)


def _listed(names: Collection[str]) -> str:
    shown = ", ".join(excerpt(name, 40) for name in list(names)[:MOST_NAMES_LISTED])
    return shown + (", ..." if len(names) > MOST_NAMES_LISTED else "")
