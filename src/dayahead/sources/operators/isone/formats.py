"""ISO-NE's JSON replies and public CSV reports, told apart by their content."""

import json
import re
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dayahead.sources.operators.issued_forecasts import Issues
from dayahead.sources.operators.local_hours import csv_rows, hourly_rows
from dayahead.sources.transport.rows import BadFile, Rows

CLOCK = "America/New_York"
HUB = "4000"
# All of these come with status 200.
NO_DATA = re.compile(
    rb"\s*No data exists"
    rb'|.*^"?T"?,"?0 lines'  # a report's count
    rb'|\s*\{\s*"\w+"\s*:\s*(""|null|\{\s*("\w+"\s*:\s*\[\s*\]\s*)?\})\s*\}\s*\Z',  # a reply with no items
    re.DOTALL | re.MULTILINE,
)


class Resource(NamedTuple):
    path: str  # of a day's reply
    item: str  # the JSON name of one row; the list's name has an "s" more
    field: str
    report: str = ""  # the title of the public CSV report, where we read one
    column: str = ""

    def recognises(self, opening: bytes) -> bool:
        return f'"{self.item}s"'.encode() in opening or bool(self.report and self.report.encode() in opening)


# `Load` includes pumping and other dispatchable demand, as the public report's total does.
LOAD = Resource(
    "hourlysysload/day/{day}", "HourlySystemLoad", "Load", "Hourly System Load Report", "Total Load"
)
PRICE = Resource(
    "hourlylmp/da/final/day/{day}/location/{location}",
    "HourlyLmp",
    "LmpTotal",
    "Day-Ahead Energy Market Hourly LMP Report",
    "Locational Marginal Price",
)
FORECAST = Resource("hourlyloadforecast/all/day/{day}", "HourlyLoadForecast", "LoadMw")


def rows_of(resource: Resource, location: str, data: bytes) -> Rows:
    """Read a reply or a report. `location` picks among a price file's nodes."""
    if data[:100].removeprefix(b"\xef\xbb\xbf").lstrip()[:1] != b"{":
        return _report_rows(resource, location, data)
    items = _items(resource, data)
    if resource is PRICE:
        items = [item for item in items if _location(item) == location]
    return _rows(resource, items)


def issues_of(data: bytes) -> Issues:
    """Read every issue of a day's forecast, the oldest first."""
    items = _items(FORECAST, data)
    rows, issued = _rows(FORECAST, items), _times(items, "CreationDate")
    order = np.argsort(issued, kind="stable")
    return Issues(Rows(rows.start[order], 60, rows.value[order]), issued[order])


def _items(resource: Resource, data: bytes) -> list[dict[str, Any]]:
    # No message quotes the reply, since a reply to a login may repeat the account's name.
    try:
        items = json.loads(data)[f"{resource.item}s"][resource.item]
    except (ValueError, LookupError, TypeError):
        raise BadFile(f"is not a whole list of {resource.item}s") from None
    items = items if isinstance(items, list) else [items]  # a single result is not put in a list
    if not all(isinstance(item, dict) for item in items):
        raise BadFile(f"is not a whole list of {resource.item}s")
    return items


def _location(item: dict[str, Any]) -> str:
    place = item.get("Location")
    return str(place.get("@LocId")) if isinstance(place, dict) else ""


def _rows(resource: Resource, items: list[dict[str, Any]]) -> Rows:
    try:
        values = np.array([item[resource.field] for item in items], np.float64)
    except (KeyError, ValueError, TypeError):
        raise BadFile(f"lacks a number under {resource.field}") from None
    return Rows(_times(items, "BeginDate"), 60, values)


def _times(items: list[dict[str, Any]], field: str) -> NDArray[np.datetime64]:
    try:
        moments = [datetime.fromisoformat(item[field]) for item in items]
        if all(moment.tzinfo for moment in moments):
            return np.array([int(moment.timestamp()) for moment in moments], "datetime64[s]")
    except (KeyError, ValueError, TypeError):
        pass
    raise BadFile(f"lacks a time with its offset under {field}")


def _report_rows(resource: Resource, location: str, data: bytes) -> Rows:
    """The first cell tags each line: C for a comment, H a header, D data, and T the count of data lines."""
    lines = data.decode("utf-8-sig", "replace").splitlines()
    tagged: dict[str, list[str]] = {tag: [] for tag in "HDT"}
    for line in lines:
        tagged.get(line.lstrip('"')[:1], []).append(line)
    header = next(iter(csv_rows(tagged["H"])), [])
    if not resource.recognises(data[:200]) or not {"Date", "Hour Ending", resource.column} <= set(header):
        raise BadFile(f"is neither a list of {resource.item}s nor the {resource.report}")
    # A spreadsheet drops the quotes, and its user often the count.
    if tagged["T"] or lines[0].startswith('"'):
        counted = re.search(r"(\d+) lines", "".join(tagged["T"]))
        if not counted or int(counted[1]) != len(tagged["D"]):
            raise BadFile("is cut short: its last line does not count the lines that it has")
    by_node = resource is PRICE
    cells = csv_rows(line for line in tagged["D"] if not by_node or location in line)
    rows = [dict(zip(header, row, strict=False)) for row in cells]
    if not all(resource.column in row for row in rows):
        raise BadFile("is damaged or cut short")
    chosen = [row for row in rows if not by_node or row.get("Location ID") == location]
    return hourly_rows([(row["Date"], row["Hour Ending"], row[resource.column]) for row in chosen], CLOCK)
