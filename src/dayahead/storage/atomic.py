"""Writes that leave a whole file or none."""

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from dayahead.errors import StorageError

PARTIAL_SUFFIX = ".partial"


def write_bytes(path: Path, data: bytes) -> None:
    with _staged(path, data) as partial:
        partial.replace(path)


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
