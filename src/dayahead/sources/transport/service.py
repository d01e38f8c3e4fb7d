"""What a connector states about its service: its limits, its speed, and how it words a refusal."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


class Rate(NamedTuple):
    """At most so many requests in any so many seconds, over all runs that share a home folder."""

    requests: int
    seconds: float
    scope: str = ""  # where a service counts its endpoints apart: a word for this one


class Workload(NamedTuple):
    """What a download is expected to take."""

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
    # Both take the status and body of a reply other than 200 and 404.
    explain: Callable[[int, bytes], str] = lambda status, body: ""  # the service's reason, to be quoted
    means_no_data: Callable[[int, bytes], bool] = lambda status, body: False  # taken as a 404

    def workload(self, requests: int) -> Workload:
        seconds = requests * self.seconds / self.at_once
        if self.rate and requests:
            full_windows = (requests - 1) // self.rate.requests
            seconds = max(seconds, full_windows * self.rate.seconds + self.seconds)
        return Workload(requests, seconds)
