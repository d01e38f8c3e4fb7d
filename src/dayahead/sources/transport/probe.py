"""What one small request to a feed shows, for `dayahead check`.

A connector's `probe(order)` asks through `Client(..., probing=True)`, parses the reply as a download would,
and stores nothing. It lets a `DownloadError` or an `InputError` pass. Its order spans the last week and
tomorrow, of which it asks for as little as shows the newest value. Its mirror is never a folder.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Self

import pandas as pd

from dayahead.sources.transport.failures import RequestFailed
from dayahead.sources.transport.fetching import RemoteFile
from dayahead.sources.transport.rows import Parser, Rows


@dataclass(frozen=True)
class Probe:
    """What a feed answered to one small request, or in `key_help`, why it could not be asked."""

    newest: datetime | None = None  # the end of the newest interval with a value; None if there is none
    issued: datetime | None = None  # of the newest issue, where the feed has issues
    note: str = ""  # a few words more, such as the name of the file
    key_help: str = ""  # the key is missing or was refused: where to get one

    @classmethod
    def of_rows(cls, rows: Rows | None, note: str = "") -> Self:
        return cls(rows.newest_end() if rows else None, note=note)

    @classmethod
    def of_readings(cls, readings: pd.DataFrame, note: str = "") -> Self:
        """Return the probe of one column, given as `reading_rows` gives it."""
        known = readings[readings["value"].notna()]
        if known.empty:
            return cls(note=note)
        end = (known["time"] + pd.to_timedelta(known["minutes"].astype(int), unit="min")).max()
        issued = known["issued"].max().to_pydatetime() if "issued" in known else None
        return cls(end.to_pydatetime(), issued, note)


def probe_files(reports: Sequence[RemoteFile], parser: Parser) -> Probe:
    """Probe the first file that exists. Give the newest due and the one before, to tell late from gone."""
    failure = None
    for report in reports:
        for name, fetch in report.routes:
            try:
                body = fetch(partial(_parse, parser, name))
            except RequestFailed as error:
                failure = failure or error
                continue
            if body is not None:
                return Probe.of_rows(parser(body, name), f"{name}, after {failure}" if failure else name)
        if failure:
            raise failure
    raise RequestFailed(f"there is no file {reports[0].routes[0][0]} (404), nor the one before it", 404)


def _parse(parser: Parser, name: str, body: bytes) -> Rows:
    return parser(body, name)
