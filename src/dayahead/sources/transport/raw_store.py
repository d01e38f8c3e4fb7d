"""An operator's folder of raw downloads. No interval is lost to a revision, a fault or a second run."""

import hashlib
import json
import os
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
from filelock import FileLock

from dayahead.core.clock import day_of
from dayahead.errors import StorageError
from dayahead.sources.transport.rows import SUPERSEDED, BadFile, Rows, end_of, midnight
from dayahead.storage.atomic import write_bytes

RECEIPT_FORMAT = 1
REPLACED = "replaced"  # the folder with the last copy of each file whose values were corrected
CREATION_STAMP = re.compile(rb"\\\\Created at[^\n]*|<CreatedAt>[^<]*</CreatedAt>")

Check = Callable[[bytes, str], object]  # raises BadFile


@dataclass(frozen=True)
class StoredFile:
    path: Path
    fetched: float = 0  # as a Unix time
    final: bool = False  # fetched whole, after the time for revisions
    damage: str = ""


@contextmanager
def locked_for_writing(path: Path, lock: str = ".lock") -> Iterator[None]:
    """Lock a file's folder against other runs, and turn a failure to write into an error for the user."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.parent / lock):
            yield
    except OSError as error:
        raise StorageError(
            f"Cannot store {path}: {error.strerror}. Make room or allow writing, or use another --home."
        ) from None


def set_aside_damaged(path: Path, fault: object = "was damaged") -> str:
    """Move a damaged file to a numbered name beside it, and return a note for the user."""
    copy = _write_numbered(path.with_name(f"{path.name}.damaged"), path.read_bytes())
    path.unlink()
    return f"{path} {fault}. It was fetched again; the damaged copy is {copy.name}."


class RawStore:
    def __init__(self, folder: Path):
        self._folder = folder
        self._turn = threading.Lock()  # threads would otherwise poll for the file lock

    def look(self, name: str, check: Check) -> StoredFile | None:
        """Return a stored file, or None. It is parsed again only if it has changed since it was fetched."""
        path = self._folder / name
        try:
            data = path.read_bytes()
            receipt = self._receipt(name)
            if receipt.get("sha256") == hashlib.sha256(data).hexdigest():
                return StoredFile(path, float(receipt.get("fetched", 0)), receipt.get("final") is True)
            check(data, name)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            return StoredFile(path, damage=f"cannot be read ({error.strerror})")
        except BadFile as error:
            return StoredFile(path, damage=str(error))
        return StoredFile(path)

    def keep(
        self, name: str, data: bytes, check: Check, now: datetime, final: bool, clock: str = "UTC"
    ) -> str | None:
        """Store a checked body whose days are on `clock`. Return a note if it revised many values."""
        path = self._folder / name
        receipt = {
            "format": RECEIPT_FORMAT,
            "sha256": hashlib.sha256(data).hexdigest(),
            "fetched": now.timestamp(),
            "final": final,
        }
        with self._turn, locked_for_writing(path):
            old = path.read_bytes() if path.exists() else None
            note = None
            if old != data:
                note = None if old is None else self._set_aside(name, old, data, check, clock)
                write_bytes(path, data)
            write_bytes(self._receipt_path(name), json.dumps(receipt).encode())
        return note

    def superseded(self) -> dict[str, list[Path]]:
        """Return the earlier copies of each file, oldest first."""
        folder = self._folder / SUPERSEDED
        copies: dict[str, list[Path]] = {}
        for entry in sorted(os.listdir(folder)) if folder.is_dir() else []:  # noqa: PTH208
            copies.setdefault(entry.rpartition(".")[0], []).append(folder / entry)
        return copies

    def _set_aside(self, name: str, old: bytes, new: bytes, check: Check, clock: str) -> str | None:
        try:
            before = check(old, name)
        except BadFile as error:
            return set_aside_damaged(self._folder / name, error)
        if _extends(new, old):
            return None
        after = check(new, name)
        comparable = isinstance(before, Rows) and isinstance(after, Rows)
        revision = compare(cast(Rows, before), cast(Rows, after), clock) if comparable else None
        if revision is None or revision.drops_intervals:
            copy = _write_numbered(self._folder / SUPERSEDED / name, old)
            return f"{name} was revised; the earlier copy is {copy}."
        if revision.only_provisional:
            return None
        copy = self._folder / REPLACED / name
        write_bytes(copy, old)
        if not revision.notable:
            return None
        return f"{name} was revised in {revision.notable:,} of its values; the earlier copy is {copy}."

    def _receipt_path(self, name: str) -> Path:
        return self._folder / ".receipts" / f"{name}.json"

    def _receipt(self, name: str) -> dict[str, str | float]:
        """Return the record of a file's download. It is empty if lost, which costs one more download."""
        try:
            receipt = json.loads(self._receipt_path(name).read_bytes())
            return receipt if receipt["format"] == RECEIPT_FORMAT else {}
        except (OSError, ValueError, TypeError, KeyError):
            return {}


def _extends(new: bytes, old: bytes) -> bool:
    """Return whether the new copy has every line of the old one in order, apart from its creation stamp."""
    remaining = iter(CREATION_STAMP.sub(b"", new).splitlines())
    return all(line in remaining for line in CREATION_STAMP.sub(b"", old).splitlines())


def _write_numbered(stem: Path, data: bytes) -> Path:
    numbers = [path.suffix[1:] for path in stem.parent.glob(f"{stem.name}.*")]
    number = 1 + max((int(number) for number in numbers if number.isdecimal()), default=0)
    path = stem.with_name(f"{stem.name}.{number:04}")
    write_bytes(path, data)
    return path


NOTABLE_SHARE = 0.01  # of the file's mean value; operators correct recent days by less all the time


class Revision(NamedTuple):
    drops_intervals: bool
    only_provisional: bool  # values changed, but only on a day that the earlier copy had not finished
    notable: int  # values of finished days that changed by much


def compare(old: Rows, new: Rows, clock: str) -> Revision:
    old, new = (rows.where(np.isfinite(rows.value)) for rows in (old, new))
    if not len(old.start):
        return Revision(False, False, 0)
    start, in_old, in_new = np.intersect1d(old.start, new.start, return_indices=True)
    change = np.abs(new.value[in_new] - old.value[in_old])
    settled = change[start < _end_of_whole_days(old, clock)]
    return Revision(
        drops_intervals=not np.isin(old.start, start).all(),
        only_provisional=bool(change.any() and not settled.any()),
        notable=int((settled > NOTABLE_SHARE * np.abs(old.value).mean()).sum()),
    )


def _end_of_whole_days(rows: Rows, clock: str) -> np.datetime64:
    newest = rows.start.max()
    last_day = day_of(newest.astype("datetime64[s]").item().replace(tzinfo=UTC), clock)
    end = end_of(last_day, clock)
    return end if newest + np.timedelta64(rows.minutes, "m") >= end else midnight(last_day, clock)
