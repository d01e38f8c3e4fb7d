"""A folder of saved replies, which are told by their content."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import pandas as pd

from dayahead.errors import InputError
from dayahead.sources.base import Download, Order, Readings
from dayahead.sources.operators.european.ledger import wanted_days
from dayahead.sources.operators.european.series import as_readings, days_with_values, no_rows, seen_at
from dayahead.sources.transport import mirror
from dayahead.sources.transport.rows import BadFile, gunzipped
from dayahead.sources.transport.spans import Span, for_days, subject

T = TypeVar("T")

OPENING_BYTES = 4096
MOST_FAULTS_NAMED = 5


class SavedSeries(NamedTuple):
    """The rows that one saved reply holds for an order."""

    rows: pd.DataFrame
    seen: datetime
    notes: Sequence[str] = ()


class SavedReplies(Generic[T]):
    """Reads one service's replies from a folder, once for all the series of a run."""

    def __init__(
        self,
        is_reply: Callable[[bytes], bool],
        read: Callable[[bytes], T],
        pick: Callable[[T, Path, Order], SavedSeries | None],
    ):
        """Take its parsers. `is_reply` sees a file's opening; `pick` gives None for other series."""
        self._is_reply, self._read, self._pick = is_reply, read, pick
        self._reply = lru_cache(maxsize=16384)(self._read_file)

    def download(self, order: Order) -> Download:
        found, faults = [], []
        notes: list[str] = []
        for path in mirror.listing(order):
            try:
                saved = self._saved(path, order)
            except BadFile as error:
                faults.append(f"{path} {error}; it was left out.")
                continue
            if saved:
                notes += saved.notes
                found += [(path, Span(day, day)) for day in days_with_values(saved.rows, order.market.clock)]
        notes = [*dict.fromkeys(notes), *faults[:MOST_FAULTS_NAMED]]
        if not found:
            # The same words for both services, so that they are said once.
            lack = f"The mirror has no saved reply with {subject(order)}{for_days(order)}."
            raise InputError(" ".join([lack, *notes, "Add one, or give a file with --with."]))
        try:
            taken = mirror.take(order, wanted_days(order), found, [], "")
        except InputError as error:
            raise InputError(" ".join([str(error), *notes])) from None
        return Download(list(dict.fromkeys(taken.files)), taken.notes + notes)

    def parse(self, files: list[Path], order: Order) -> Readings:
        try:
            parts = [saved for path in files if (saved := self._saved(path, order))]
        except BadFile as error:
            raise InputError(f"A file in {order.mirror} changed and {error}. Run again.") from None
        versions = [seen_at(no_rows(), order.now), *(seen_at(part.rows, part.seen) for part in parts)]
        return as_readings(pd.concat(versions), order)

    def _saved(self, path: Path, order: Order) -> SavedSeries | None:
        try:
            state = path.stat()
            reply = self._reply(path.absolute(), (state.st_mtime_ns, state.st_size))
        except OSError as error:
            raise BadFile(f"cannot be read ({error.strerror})") from None
        return None if reply is None else self._pick(reply, path, order)

    def _read_file(self, path: Path, _version: object) -> T | None:
        with path.open("rb") as file:
            opening = file.read(OPENING_BYTES)
            if not self._is_reply(_as_utf8(gunzipped(opening, OPENING_BYTES))):
                return None
            return self._read(_as_utf8(gunzipped(opening + file.read())))


def _as_utf8(data: bytes) -> bytes:
    """Convert UTF-16, in which Windows PowerShell saves a command's output, to UTF-8."""
    return data.decode("utf-16", "replace").encode() if data[:2] in (b"\xff\xfe", b"\xfe\xff") else data
