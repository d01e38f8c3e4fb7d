"""Describes a service's limits, speed and refusals, and how long to wait for it and how often to try."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

from dayahead.errors import InputError


class Rate(NamedTuple):
    """A limit of so many requests in so many seconds, over all runs that share a home folder."""

    requests: int
    seconds: float
    scope: str = ""  # where a service counts its endpoints apart: a word for this one
    burst: int = 0  # if set, a token bucket of this size, which refills at the rate

    def seconds_for(self, calls: float) -> float:
        """Return the least time between the first and the last of so many calls."""
        if self.burst:
            return max(0, calls - self.burst) * self.seconds / self.requests
        return self.seconds if calls > self.requests else 0


class DownloadEstimate(NamedTuple):
    """The requests and the time that a download is expected to take."""

    requests: int = 0
    seconds: float = 0


@dataclass(frozen=True)
class Service:
    name: str = "the service"
    seconds: float = 0.5  # that a request usually takes; only to foretell the wait
    at_once: int = 1  # requests under way together
    rate: Rate | None = None
    timeout: float = 30  # seconds of silence, unless DAYAHEAD_HTTP_TIMEOUT is set
    probe_timeout: float = 10
    give_up_after: float | None = None  # seconds for a request with all its retries; by default no limit
    passing: tuple[int, ...] = ()  # statuses to retry besides 408, 429 and all from 500 on
    # Both take the status and body of a reply other than 200.
    explain: Callable[[int, bytes], str] = lambda status, body: ""  # the service's reason, to be quoted
    means_no_data: Callable[[int, bytes], bool] = lambda status, body: False
    limit_lasts: Callable[[bytes], float | None] = lambda body: None  # seconds, from the body of a 429

    def workload(self, requests: int) -> DownloadEstimate:
        seconds = requests * self.seconds / self.at_once
        if self.rate and requests:
            windows = 1 if self.rate.burst else (requests - 1) // self.rate.requests
            seconds = max(seconds, windows * self.rate.seconds_for(requests) + self.seconds)
        return DownloadEstimate(requests, seconds)


def number_from_environment(name: str, default: float, least: float) -> float:
    text = os.environ.get(name, "").strip()
    try:
        number = float(text) if text else default
    except ValueError:
        number = math.nan
    if not least <= number <= 1e6:
        raise InputError(f"{name} is {text!r}. Set it to a number from {least:g} to 1000000, or unset it.")
    return number


@dataclass(frozen=True)
class RetryPolicy:
    timeout: float  # seconds of silence
    retries: int
    wait: float  # seconds before the first retry; doubles with each

    @classmethod
    def from_environment(cls, timeout: float = 30) -> Self:
        return cls(
            number_from_environment("DAYAHEAD_HTTP_TIMEOUT", timeout, least=0.001),
            int(number_from_environment("DAYAHEAD_HTTP_RETRIES", 3, least=0)),
            number_from_environment("DAYAHEAD_HTTP_WAIT", 1, least=0),
        )
