"""PJM's metered load by zone. A zone is the sum of its load areas."""

from pathlib import Path

import pandas as pd

from dayahead.sources.base import Order, Readings, reading_rows
from dayahead.sources.operators.pjm import formats
from dayahead.sources.operators.pjm.formats import METERED, TOTAL
from dayahead.sources.transport.rows import BadFile, parse_each

ZONE = "zone"
# An hour must have as many of a zone's areas as any hour has had for this long. Set by judgement.
AREAS_REMEMBERED = "35D"


def parse_zones(files: list[Path], order: Order) -> Readings:
    """Return a column for each zone. An hour that lacks one of the zone's areas is blank, and not a dip."""
    parsed, notes = parse_each(files, _areas, order)
    rows = pd.concat(parsed.values()).dropna().drop_duplicates(["time", "area"], keep="last")
    columns = {}
    for zone, own in rows[~rows[ZONE].isin(TOTAL)].groupby(ZONE):
        hours = own.groupby("time")["mw"].agg(["sum", "count"])
        whole = hours["count"] == hours["count"].rolling(AREAS_REMEMBERED).max()
        columns[str(zone)] = reading_rows(hours.index, 60, hours["sum"].where(whole))
    return Readings(columns, notes)


def _areas(data: bytes, name: str) -> pd.DataFrame:
    fields = formats.fields_of(data)
    if formats.feed_of(fields) is not METERED or ZONE not in fields:
        raise BadFile(f"is not {METERED.name} with its column {ZONE}")
    table = formats.current(formats.table_of(data))
    rows = formats.rows_of(table, METERED, METERED.value)
    times = pd.DatetimeIndex(rows.start, tz="UTC")
    return pd.DataFrame({"time": times, ZONE: table[ZONE], "area": table[METERED.area], "mw": rows.value})
