"""How a request fails, and when its host is given up."""

import threading
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

from dayahead.errors import DownloadError
from dayahead.sources.transport.spans import Span

FAILURES_WHEN_DOWN = 3
# A host that has been answering is more likely to have a hole, which may be a month of daily files.
FAILURES_IN_A_HOLE = 40
LONGEST_HOLE = timedelta(31)


class RequestFailed(DownloadError):
    """One request gave nothing usable."""

    def __init__(self, cause: str, status: int = 0, body: bytes = b"", retry_after: float | None = None):
        super().__init__(cause)
        self.status, self.body, self.retry_after = status, body, retry_after

    @property
    def may_pass(self) -> bool:
        return not 300 <= self.status < 500 or self.status in (408, 429)


class Unreachable(RequestFailed):
    """No connection could be made."""


class TimedOut(RequestFailed):
    """The host took the request and fell silent."""


Outages = dict[str, RequestFailed]  # by host: the failure on which it was given up


@lru_cache(maxsize=16)
def outages_of_run(raw: Path, started: datetime) -> Outages:
    """Shared by the orders of one run, which have the same folder of downloads and the same `now`."""
    return {}


class Health:
    """One host, as one client has found it. An outage costs a run one wait, not one a file or a series."""

    def __init__(self, host: str, outages: Outages):
        self._host, self._outages = host, outages
        self._lock = threading.Lock()
        self._has_answered = False
        self._failed: set[object] = set()  # periods, since the last sound reply
        self._silences = 0
        self._may_be_a_hole = self._last_chance = False
        earlier = outages.get(host)
        # A refusal is quick and may have been about another series, so only silence is taken on trust.
        self._given_up = earlier if isinstance(earlier, Unreachable | TimedOut) else None

    @property
    def deserves_retries(self) -> bool:
        return not self._failed and self._host not in self._outages

    def refusal(self, period: object) -> RequestFailed | None:
        """Why a request is not to be made. A host that only refused gets one more, for an older period."""
        with self._lock:
            newest = max((span.last for span in self._failed if isinstance(span, Span)), default=None)
            beyond = newest and isinstance(period, Span) and newest - period.last >= LONGEST_HOLE
            if self._may_be_a_hole and beyond:
                self._given_up, self._may_be_a_hole, self._last_chance = None, False, True
            return self._given_up

    def answered(self) -> None:
        with self._lock:
            self._has_answered, self._silences = True, 0
            self._failed.clear()
            if self._may_be_a_hole:
                self._given_up, self._may_be_a_hole = None, False
            if not self._given_up:
                self._outages.pop(self._host, None)

    def failed(self, failure: RequestFailed, period: object) -> None:
        """Failures for one period count once, however many names it was asked for under."""
        with self._lock:
            self._failed.add(period or object())
            self._silences += isinstance(failure, TimedOut)
            allowed = FAILURES_IN_A_HOLE if self._has_answered else FAILURES_WHEN_DOWN
            hopeless = isinstance(failure, Unreachable) or failure.status in (401, 429)
            if hopeless or self._silences >= FAILURES_WHEN_DOWN:
                self._given_up, self._may_be_a_hole = failure, False
            elif len(self._failed) >= allowed and not self._given_up:
                self._given_up, self._may_be_a_hole = failure, not self._last_chance
            if self._given_up or (failure.may_pass and not self._has_answered):
                self._outages[self._host] = self._given_up or failure
