"""Keeps to a service's rate limit."""

import time
from pathlib import Path

from filelock import FileLock

from dayahead.errors import StorageError
from dayahead.sources.transport.service import Rate
from dayahead.storage.atomic import write_bytes

FURTHEST_TURN = 600  # seconds; turns beyond were booked before the clock was set back


def take_turn(folder: Path, rate: Rate) -> None:
    """Wait until a request is allowed. Turns are booked in a file, since all runs share the limit."""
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
            turn = now if len(turns) < rate.requests else turns[-rate.requests] + rate.seconds
            write_bytes(path, " ".join(map(str, [*turns, turn])).encode())
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror}. Check the folder's permissions."
        ) from None
    if turn > now:
        time.sleep(turn - now)
