"""Writes that leave a whole file or none."""

import contextlib
import os
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

from dayahead.errors import StorageError

PARTIAL_SUFFIX = ".partial"
# Windows cannot replace a file while it is open. A reader or a virus scanner soon lets go.
RETRY_SECONDS = (0.05, 0.2, 0.75, 0)  # set by judgement


class InUse(StorageError):
    """Another program holds the file open."""


def write_bytes(path: Path, data: bytes) -> None:
    """Write a file whole or not at all, replacing any that exists."""
    with _staged(path, data) as partial:
        for seconds in RETRY_SECONDS:
            with contextlib.suppress(PermissionError):
                partial.replace(path)
                return
            time.sleep(seconds)
        raise InUse(
            f"Cannot replace {path}: it is open in another program, such as Excel, or is protected. "
            "Close it, then run again: finished work is kept."
        )


def write_new(path: Path, data: bytes) -> bool:
    """Write unless the name is taken, even by another process at the same moment."""
    with _staged(path, data) as partial:
        try:
            os.link(partial, path)
        except FileExistsError:
            return False
        except OSError:
            # Some file systems have no hard links.
            if path.exists():
                return False
            partial.replace(path)
    return True


@contextlib.contextmanager
def _staged(path: Path, data: bytes) -> Iterator[Path]:
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        yield partial
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror}. Free some space or check the folder's permissions, "
            "then run again: finished work is kept."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
