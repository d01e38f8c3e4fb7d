"""Read Green Button XML, North America's format for interval meter data.

It is an Atom feed. A usage point (a meter) has meter readings, each with a reading type (unit and
direction) and interval blocks. Links tie them together, or else their order does.
"""

import re
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from lxml import etree

from dayahead.errors import InputError
from dayahead.sources.base import ReadOptions
from dayahead.sources.files.exports.channels import EXPORT, IMPORT, NET, Channel, meter_table
from dayahead.sources.files.table.cells import FileTable
from dayahead.sources.files.time.steps import STEPS
from dayahead.sources.files.time.zones import fixed_zone

Element: TypeAlias = etree._Element

# The standard's codes.
_WATT_HOURS, _WATTS = "72", "38"
_ELECTRICITY = ("", "0", "1", "2")  # commodity
_INTERVAL_DATA = ("", "0", "4", "6", "12")  # accumulation; the others are registers
_FLOWS = {"": IMPORT, "0": IMPORT, "1": IMPORT, "4": NET, "19": EXPORT}
_WITH_SUMMER_TIME = {
    -4: "Halifax",
    -5: "New_York",
    -6: "Chicago",
    -7: "Denver",
    -8: "Los_Angeles",
    -9: "Anchorage",
}


def is_green_button(opening: bytes) -> bool:
    return opening.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<") and b"naesb.org/espi" in opening


def green_button_table(data: bytes, options: ReadOptions) -> FileTable:
    """Return a long table of each meter's energy in Wh."""
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
    try:
        root = etree.fromstring(data.removeprefix(b"\xef\xbb\xbf").lstrip(), parser)
    except etree.XMLSyntaxError:
        raise InputError("is Green Button XML that is damaged or cut short; download it again") from None
    if next(root.iter(etree.Entity), None) is not None:
        raise InputError("is XML with entities, which are not expanded; download it again, or its CSV")
    rows: dict[tuple[str, str, bool], list[tuple[int, int, float]]] = {}
    try:
        for meter, kind, block in _blocks(root):
            unit, flow = _text(kind, "uom"), _FLOWS.get(_text(kind, "flowDirection"))
            is_use = (
                _text(kind, "commodity") in _ELECTRICITY
                and _text(kind, "accumulationBehaviour") in _INTERVAL_DATA
            )
            if flow and is_use and unit in (_WATT_HOURS, _WATTS):
                rows.setdefault((meter, flow, unit == _WATTS), []).extend(_readings(block, kind))
        zone = _zone(root)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(
            "is Green Button XML with a time or a value that cannot be read; download it again"
        ) from None
    meters: dict[str, list[Channel]] = {}
    for (meter, flow, is_power), own in rows.items():
        if own and not (is_power and rows.get((meter, flow, False))):  # demand in W only stands in for energy
            starts, minutes, values = map(np.array, zip(*sorted(own, key=lambda row: row[:2]), strict=True))
            # Hourly sums may be given beside the quarter-hours that they cover.
            finest = minutes == np.repeat(
                minutes[first := np.flatnonzero(np.diff(starts, prepend=-1))],
                np.diff(first, append=len(starts)),
            )
            meters.setdefault(meter, []).append(
                Channel(flow, flow, starts[finest], minutes[finest], values[finest])
            )
    if not meters:
        raise InputError(
            "is Green Button XML without hourly or finer readings of electricity; download interval data"
        )
    return meter_table(meters, {}, options, columns=("meter", "energy (Wh)"), zone=zone)


def _text(element: Element, path: str) -> str:
    return (element.findtext(f"{{*}}{path}") or "").strip()


def _links(element: Element, relation: str) -> list[str]:
    """Return the addresses of one kind of link in the entry that holds an element."""
    entry = next(element.iterancestors("{*}entry"), None)
    links = [] if entry is None else entry.findall("{*}link")
    return [link.get("href", "").rstrip("/") for link in links if link.get("rel") == relation]


def _blocks(root: Element) -> Iterator[tuple[str, Element, Element]]:
    """Yield each interval block with its meter's name and its reading type."""
    kinds = list(root.iter("{*}ReadingType"))
    by_address = {address: kind for kind in kinds for address in _links(kind, "self")}
    linked: dict[str, Element] = {}
    for reading in root.iter("{*}MeterReading"):
        addresses = [*_links(reading, "related"), *_links(reading, "self")]
        for kind in (by_address[address] for address in addresses if address in by_address):
            linked |= dict.fromkeys(addresses, kind)
    latest, points, unlinked = kinds[0] if len(kinds) == 1 else None, 0, 0
    for element in root.iter("{*}UsagePoint", "{*}ReadingType", "{*}IntervalBlock"):
        tag = etree.QName(element).localname
        if tag == "UsagePoint":
            points += 1
        elif tag == "ReadingType":
            latest, unlinked = element, unlinked + 1
        else:
            own = [*_links(element, "up"), *_links(element, "self")]
            own += [address.partition("/IntervalBlock")[0] for address in own]
            found = next((linked[address] for address in own if address in linked), None)
            if found is None and (latest is None or unlinked > 1):
                raise InputError(
                    "is Green Button XML that does not say what its readings measure; download its CSV"
                )
            unlinked = unlinked if found is not None else 0
            point = re.search(r"UsagePoint/([^/ ]+)", " ".join(own))
            yield point[1] if point else str(max(points, 1)), latest if found is None else found, element


def _readings(block: Element, kind: Element) -> Iterator[tuple[int, int, float]]:
    """Yield start, length and Wh. Readings of a day or a billing period are totals, and are left out."""
    scale = 10.0 ** int(_text(kind, "powerOfTenMultiplier") or 0)
    is_power, usual = _text(kind, "uom") == _WATTS, _text(kind, "intervalLength")
    for reading in block.iterfind("{*}IntervalReading"):
        start = float(_text(reading, "timePeriod/{*}start"))
        minutes = round(int(_text(reading, "timePeriod/{*}duration") or usual) / 60)
        if not 0 < start < 4e9:
            raise ValueError
        if minutes in STEPS:
            value = scale * float(_text(reading, "value") or "nan")
            yield round(start / 60), minutes, value * minutes / 60 if is_power else value


def _zone(root: Element) -> str:
    parameters = next(root.iter("{*}LocalTimeParameters"), None)
    if parameters is None:
        return "UTC"
    minutes = int(_text(parameters, "tzOffset") or 0) // 60
    city = _WITH_SUMMER_TIME.get(minutes // 60) if minutes % 60 == 0 else None
    if city and int(_text(parameters, "dstOffset") or 0):
        return f"America/{city}"
    return fixed_zone(minutes) or "UTC"
