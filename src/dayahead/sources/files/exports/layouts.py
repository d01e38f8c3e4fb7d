"""Well-known exports, and what their publishers say of them that the files do not."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from dayahead.core.names import Stamps
from dayahead.sources.files.table.cells import FileTable, sample
from dayahead.sources.files.table.names import squeezed, words
from dayahead.sources.files.time.zones import fixed_zone

_CENTRAL_EUROPE = {
    **{"AT": "Vienna", "BE": "Brussels", "CH": "Zurich", "CZ": "Prague", "DE": "Berlin", "DK": "Copenhagen"},
    **{"ES": "Madrid", "FR": "Paris", "HR": "Zagreb", "HU": "Budapest", "IT": "Rome", "NL": "Amsterdam"},
    **{"NO": "Oslo", "PL": "Warsaw", "SE": "Stockholm", "SI": "Ljubljana", "SK": "Bratislava"},
    **{
        "AL": "Tirane",
        "BA": "Sarajevo",
        "LU": "Luxembourg",
        "ME": "Podgorica",
        "MK": "Skopje",
        "RS": "Belgrade",
    },
}
_OTHER_EUROPE = {
    **{"BG": "Sofia", "EE": "Tallinn", "FI": "Helsinki", "GB": "London", "GR": "Athens", "IE": "Dublin"},
    **{"LT": "Vilnius", "LV": "Riga", "PT": "Lisbon", "RO": "Bucharest"},
}
_AUSTRALIA = {"NSW": "Sydney", "QLD": "Brisbane", "VIC": "Melbourne", "SA": "Adelaide", "TAS": "Hobart"}
_NORDIC_AREA = re.compile(r"SYS|(DK|SE|NO)\d?|FI|EE|LV|LT")


@dataclass
class Layout:
    name: str = ""
    zone: str | None = None
    civil_clock: str | None = None
    country: str | None = None
    stamps: Stamps | None = None
    dates: str | None = None
    targets: dict[str, str] = field(default_factory=dict)  # the column of each
    units: dict[str, str] = field(default_factory=dict)
    further: list[str] | None = None  # the other columns worth keeping; None leaves it to their names
    subject: str | None = None  # the target that every column holds, one area each
    forced_24_hours: bool = False  # a filler in spring, and one row for both autumn hours
    has_forecast_rows: bool = False  # below the actual ones, told apart by a label


def recognise(table: FileTable, file_name: str, chosen: list[str]) -> Layout:
    """Return the table's layout, or one that settles nothing. `chosen` are the columns the user named."""
    header = _Header(table, file_name, chosen)
    return next(filter(None, (layout(header) for layout in _LAYOUTS)), Layout())


@dataclass
class _Header:
    table: FileTable
    file_name: str
    chosen: list[str]

    def all(self, pattern: str) -> list[str]:
        return [name for name in self.table.names if pattern and re.fullmatch(pattern, squeezed(name))]

    def has(self, *patterns: str) -> bool:
        return all(map(self.all, patterns))

    def targets(self, **patterns: str) -> dict[str, str]:
        return {
            target: found[0] for target, pattern in patterns.items() if len(found := self.all(pattern)) == 1
        }

    def cell(self, pattern: str) -> str:
        return next((cell for name in self.all(pattern) for cell in sample(self.table.cells[name], 1)), "")


def _aemo(header: _Header) -> Layout | None:
    dashboard = header.has("settlementdate", "spotprice.*", "scheduleddemand.*")
    if not dashboard and not header.has(
        "settlementdate|intervaldatetime", "totaldemand|rrp|operationaldemand"
    ):
        return None
    places = f"{header.cell('region(id)?')}1 {header.file_name}"  # a cell may say NSW for NSW1
    region = re.search(r"(?<![A-Z])(NSW|QLD|VIC|SA|TAS)1", places.upper())
    return Layout(
        "AEMO",
        zone="Etc/GMT-10",
        civil_clock=f"Australia/{_AUSTRALIA[region[1]]}" if region else None,
        country=f"AU-{region[1]}" if region else "AU" if dashboard else None,
        stamps="end",
        dates="day-first" if dashboard else None,
        has_forecast_rows=dashboard or header.has("periodtype"),
        targets=header.targets(
            load=r"totaldemand|operationaldemand\d+|scheduleddemand.*", price="rrp|spotprice.*"
        ),
        units={"load": "MW", "price": "AUD/MWh"},
    )


def _new_york(header: _Header) -> Layout | None:
    if not header.has("timestamp", "name", "ptid"):
        return None
    return Layout(
        "NYISO",
        zone="America/New_York",
        country="US-NY",
        dates="month-first",
        # The five-minute reports are stamped otherwise, so only the hourly ones are settled.
        stamps="start" if header.has("integratedload") or "damlbmp" in header.file_name.lower() else None,
        targets=header.targets(load="(integrated)?load", price="lbmp.*"),
        units={"load": "MW", "price": "USD/MWh"},
    )


def _european(name: str, area: str) -> Layout:
    """Return a layout on Central European time, named after the area's own city where that keeps it."""
    country = area[:2].upper()
    city = (_CENTRAL_EUROPE | _OTHER_EUROPE).get(country)
    return Layout(
        name,
        zone=f"Europe/{_CENTRAL_EUROPE.get(country, 'Brussels')}",
        civil_clock=f"Europe/{city}" if country in _OTHER_EUROPE else None,
        country=country if city else None,
        stamps="start",
        dates="day-first",
    )


def _entsoe(header: _Header) -> Layout | None:
    times = header.all("(mtu|time)(cet|cetcest|utc|eet|eetest|eeteest|wet|wetwest)")
    names = f"{' '.join(header.table.names)} {header.cell('area')}"
    area = re.search(r"(?i)(?:BZN|CTA|CTY)\|(\w+)|\((?!MW)([A-Z]{2})\)", names)
    if not times or not (area or header.has("dayaheadprice.*|actualtotalload.*")):
        return None
    layout = _european("ENTSO-E", (area[1] or area[2]) if area else "")
    if words(times[0]) & {"eet", "wet"}:
        layout.zone = layout.civil_clock
    layout.targets = header.targets(load="actualtotalload.*", price="dayaheadprice.*")
    return layout


def _energinet(header: _Header) -> Layout | None:
    if not header.has("(hour|time)(utc|dk)", "pricearea"):
        return None
    layout = _european("Energinet", header.cell("pricearea"))
    layout.targets = header.targets(price="(spot|dayahead)priceeur")
    return layout


def _nord_pool(header: _Header) -> Layout | None:
    areas = [name for name in header.table.names if _NORDIC_AREA.fullmatch(name.upper())]
    if not areas or not re.fullmatch(r"\d\d\s*-\s*\d\d", header.cell("hours")):
        return None
    area = next((name for name in header.chosen if name in areas), areas[0] if len(areas) == 1 else "")
    layout = _european("Nord Pool", area)
    about = words(f"{header.table.title} {header.file_name}")
    if "consumption" in about and "prognosis" not in about:
        layout.subject, layout.units = "load", {"load": "MWh"}
    elif about & {"elspot", "prices"}:
        currency = sorted(about & {"eur", "dkk", "nok", "sek"})
        layout.subject, layout.units = "price", {"price": f"{currency[0].upper()}/MWh"} if currency else {}
    layout.further = []
    return layout


def _open_meteo(header: _Header) -> Layout | None:
    """Recognise Open-Meteo, whose lines above the table state the one offset of all its times."""
    rows = [line.split(",") for line in header.table.title.splitlines()]
    offset = dict(zip(*rows[:2], strict=False)).get("utc_offset_seconds", "") if len(rows) > 1 else ""
    if not re.fullmatch(r"-?\d{1,5}", offset):
        return None
    return Layout("Open-Meteo", zone=fixed_zone(int(offset) // 60))


def _caiso(header: _Header) -> Layout | None:
    """Recognise CAISO's OASIS, which calls its one column of values MW, whatever it holds."""
    if not header.has("intervalstarttimegmt", "oprdt", "mw|value|prc"):
        return None
    priced = header.has("lmptype") or header.cell("xmldataitem").upper().endswith("_PRC")
    actual_load = header.cell("xmldataitem").upper() == "SYS_FCST_ACT_MW"
    layout = Layout("CAISO", "America/Los_Angeles", country="US-CA", units={"load": "MW", "price": "USD/MWh"})
    if priced or actual_load:
        layout.targets, layout.further = header.targets(**{"price" if priced else "load": "mw|value|prc"}), []
    return layout


@dataclass(frozen=True)
class _HeaderLayout:
    """A layout that its header alone settles. All are patterns of names without case or punctuation."""

    signature: tuple[str, ...]
    layout: Layout
    targets: dict[str, str] = field(default_factory=dict)
    further: str | None = None
    title: str = ""  # where the names alone are too common

    def __call__(self, header: _Header) -> Layout | None:
        if not header.has(*self.signature) or self.title not in squeezed(header.table.title):
            return None
        further = None if self.further is None else header.all(self.further)
        return replace(self.layout, targets=header.targets(**self.targets), further=further)


def _american(name: str, city: str, country: str, money: str = "USD") -> Layout:
    units = {"load": "MW", "price": f"{money}/MWh"}
    return Layout(name, f"America/{city}", country=country, stamps="end", dates="month-first", units=units)


_LAYOUTS: tuple[Callable[[_Header], Layout | None], ...] = (
    _aemo,
    _HeaderLayout(
        ("date", "hour|hrend", "dademd|dademand|sysload|drybulb", "dalmp"),
        replace(_american("ISO New England", "New_York", "US"), forced_24_hours=True),
        {"load": "(rt)?demand", "price": "dalmp"},
        further="drybulb|dewpnt|dewpoint",
    ),
    _HeaderLayout(
        ("h", "date", "hourending", "locationid", "locationalmarginalprice"),
        _american("ISO New England", "New_York", "US"),
        {"price": "locationalmarginalprice"},
    ),
    _new_york,
    _HeaderLayout(
        ("datehe", "aildemand.*|30ravg.*"),
        _american("AESO", "Edmonton", "CA-AB", "CAD"),
        {"load": "aildemand.*", "price": "price"},
        further="",
    ),
    _HeaderLayout(
        ("hourend(ing)?", "coast", "ercot|total"),
        _american("ERCOT", "Chicago", "US-TX"),
        {"load": "ercot|total"},
        further="",
    ),
    _HeaderLayout(
        ("deliverydate", "settlementpointprice", "dstflag|repeatedhourflag"),
        _american("ERCOT", "Chicago", "US-TX"),
        {"price": "settlementpointprice"},
    ),
    _HeaderLayout(
        ("interval", "gmtintervalend"), _american("SPP", "Chicago", "US"), {"price": "lmp"}, further=""
    ),
    _caiso,
    _HeaderLayout(
        ("settlementdate", "settlementperiod", "nd", "tsd"),
        Layout("NESO", "Europe/London", country="GB", dates="day-first", units={"load": "MW"}),
        {"load": "nd"},
        further="embedded(wind|solar)generation",
    ),
    _HeaderLayout(("period", "respondent", "value"), Layout("EIA", "UTC", country="US", stamps="end")),
    _HeaderLayout(
        ("horodate", "valeur"),
        Layout("Enedis", "Europe/Paris", country="FR", stamps="end", units={"load": "W"}),
        {"load": "valeur"},
        title="courbedecharge",
    ),
    _HeaderLayout(
        ("cups", "fechahora", "invver"), Layout("i-DE", "Europe/Madrid", country="ES", stamps="end")
    ),
    _HeaderLayout(
        ("nmi", "channel", "intervalstart", "energykwh"),
        Layout("NEM12", country="AU"),
        {"load": "energykwh"},
        further="",
    ),
    _HeaderLayout(
        ("meter", "channel", "intervalstart", "energywh"),
        Layout("Green Button"),
        {"load": "energywh"},
        further="",
    ),
    _energinet,
    _entsoe,
    _nord_pool,
    _open_meteo,
    _HeaderLayout(("stationsid", "messdatum", "eor"), Layout("DWD", "UTC")),
)
