"""The free service's limits, which count a large request as many calls."""

import time
from pathlib import Path

from filelock import FileLock

from dayahead.errors import StorageError
from dayahead.storage.atomic import write_bytes

MINUTE, HOUR, DAY = 61.0, 3600.0, 86400.0  # a minute with a second to spare
CALLS_ALLOWED = {MINUTE: 600, HOUR: 5_000, DAY: 10_000}
LONGEST_WAIT = 2 * MINUTE


def calls(places: int, series: int, days: int) -> float:
    return places * max(1, series / 10 * max(1, days / 14))


def book(folder: Path, cost: float) -> float | None:
    """Seconds to wait before a request, or None if that would be too long.

    Calls are booked in a file, since all runs share the limits.
    """
    path = folder / ".calls"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder / ".calls.lock"):
            now = time.time()
            # Calls far ahead were booked before the clock was set back.
            booked = [(when, spent) for when, spent in _booked(path) if -DAY < when - now < HOUR]

            def fits(moment: float, window: float) -> bool:
                recent = sum(spent for when, spent in booked if when + window > moment)
                return recent + cost <= CALLS_ALLOWED[window]

            if not (fits(now, HOUR) and fits(now, DAY)):
                return None
            chances = sorted([now, *(when + MINUTE for when, _ in booked if when + MINUTE > now)])
            turn = next((moment for moment in chances if fits(moment, MINUTE)), chances[-1])
            if turn - now > LONGEST_WAIT:
                return None
            write_bytes(
                path, "".join(f"{when} {spent}\n" for when, spent in [*booked, (turn, cost)]).encode()
            )
    except OSError as error:
        raise StorageError(
            f"Cannot write {path}: {error.strerror}. Check the folder's permissions."
        ) from None
    return turn - now


def _booked(path: Path) -> list[tuple[float, float]]:
    try:
        return [(float(when), float(spent)) for when, spent in map(str.split, path.read_text().splitlines())]
    except (FileNotFoundError, ValueError):
        return []
