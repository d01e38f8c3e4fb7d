"""Keeps requests within a service's rate limits, over all runs that share a home folder."""

import math
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from dayahead.sources.transport.failures import RequestFailed
from dayahead.sources.transport.raw_store import locked_for_writing
from dayahead.sources.transport.service import Rate, Service
from dayahead.storage.atomic import write_bytes

FURTHEST_TURN = 3600  # seconds; a turn beyond that was booked before the clock was set back
BUCKET_MEMORY = 86_400  # seconds; a token bucket's level depends on every request since it was last full
LONGEST_PROBE_WAIT = 35  # seconds; enough for one more request to Energy-Charts

Booking = tuple[float, float]  # a request's Unix time, and how many calls it counts as

_making_scratch = threading.Lock()  # a second folder, made by another thread, would be deleted while in use


def reserve(
    folder: Path, rates: Sequence[Rate], cost: float = 1, longest_wait: float = math.inf
) -> float | None:
    """Book the first moment that all the rates allow, and return the seconds until then.

    If that is more than `longest_wait`, book nothing and return None.
    """
    with _bookings(folder, rates) as booked:
        now = time.time()
        turn = max(now, *(_earliest_turn(booked, rate, cost) for rate in rates))
        if turn - now > longest_wait:
            return None
        booked.append((turn, cost))
    return turn - now


def take_turn(folder: Path, rate: Rate) -> None:
    """Wait until a request is allowed."""
    if wait := reserve(folder, [rate]):
        time.sleep(wait)


def take_probe_turn(folder: Path, service: Service) -> None:
    """Wait briefly for a probe's turn, or fail as the service would. No folder is made under the home."""
    assert service.rate is not None
    with _making_scratch:
        folder = folder if folder.is_dir() else Path(_scratch_for(folder).name)
    if (wait := reserve(folder, [service.rate], longest_wait=LONGEST_PROBE_WAIT)) is None:
        raise RequestFailed(f"the rate limit of {service.name} is used up", 429)
    time.sleep(wait)


def return_turn(folder: Path, rate: Rate) -> None:
    """Cancel the booking of the last request made, which then does not count against the limit."""
    with _bookings(folder, [rate]) as booked:
        if made := [booking for booking in booked if booking[0] <= time.time()]:
            booked.remove(made[-1])


@cache
def _scratch_for(folder: Path) -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="dayahead-")


def _earliest_turn(booked: Sequence[Booking], rate: Rate, cost: float) -> float:
    """Return the first time at which the calls since each booking, the new one included, fit the rate."""
    turn, calls = 0.0, cost
    for when, spent in reversed(booked):
        calls += spent
        turn = max(turn, when + wait if (wait := rate.seconds_for(calls)) else 0)
    return turn


@contextmanager
def _bookings(folder: Path, rates: Sequence[Rate]) -> Iterator[list[Booking]]:
    """Yield the bookings that still count, oldest first, and store what the caller makes of them."""
    path = folder / (f".calls-{rates[0].scope}" if rates[0].scope else ".calls")
    memory = max(BUCKET_MEMORY if rate.burst else rate.seconds for rate in rates)
    with locked_for_writing(path, ".calls.lock"):
        try:
            rows = [
                (float(when), float(cost)) for when, cost in map(str.split, path.read_text().splitlines())
            ]
        except (FileNotFoundError, ValueError):
            rows = []
        booked = sorted(row for row in rows if -memory < row[0] - time.time() < FURTHEST_TURN)
        yield booked
        write_bytes(path, "".join(f"{when} {cost}\n" for when, cost in booked).encode())
