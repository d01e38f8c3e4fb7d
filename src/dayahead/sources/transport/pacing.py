"""Keeps to a service's rate limit."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock

from dayahead.errors import StorageError
from dayahead.sources.transport.service import Rate
from dayahead.storage.atomic import write_bytes

FURTHEST_TURN = 600  # seconds; turns beyond were booked before the clock was set back


def take_turn(folder: Path, rate: Rate) -> None:
    """Wait until a request is allowed."""
    with _booked(folder, rate) as turns:
        now = time.time()
        turn = now if len(turns) < rate.requests else turns[-rate.requests] + rate.seconds
        turns.append(turn)
    if turn > now:
        time.sleep(turn - now)


def return_turn(folder: Path, rate: Rate) -> None:
    """The last request does not count."""
    with _booked(folder, rate) as turns:
        if taken := [turn for turn in turns if turn <= time.time()]:
            turns.remove(taken[-1])


@contextmanager
def _booked(folder: Path, rate: Rate) -> Iterator[list[float]]:
    """The turns that still count, to be changed in place. A file holds them, as all runs share the limit."""
    path = folder / (f".requests-{rate.scope}" if rate.scope else ".requests")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".requests.lock"):
            now = time.time()
            try:
                turns = [float(word) for word in path.read_text().split()]
            except (FileNotFoundError, ValueError):
                turns = []
            turns = sorted(turn for turn in turns if -rate.seconds < turn - now < FURTHEST_TURN)
            yield turns
            write_bytes(path, " ".join(map(str, turns)).encode())
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror}. Check the folder's permissions."
        ) from None
