"""How a request fails, and when its host is given up."""

import threading
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path

from dayahead.errors import DownloadError
from dayahead.sources.transport.spans import Span

FAILURES_WHEN_DOWN = 3  # this and the next two are set by judgement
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


Outages = dict[str, RequestFailed]  # by service and host: the failure on which it was given up


@lru_cache(maxsize=16)
def outages_of_run(raw: Path, started: datetime) -> Outages:
    """Return the outages shared by a run's orders, which have the same download folder and `now`."""
    return {}


class Health:
    """Tracks a client's failures at one host, so that an outage costs a run one wait and not one a file."""

    def __init__(self, host: str, outages: Outages):
        self._host, self._outages = host, outages
        self._lock = threading.Lock()
        self._has_answered = False
        self._failed: set[object] = set()  # periods, since the last sound reply
        self._silences = 0
        self._hole: Span | None = None  # the days passed over, once, to see whether older ones are served
        self._last_failure: RequestFailed | None = None
        earlier = outages.get(host)
        # A refusal is quick and may have been about another series, so only silence is taken on trust.
        self._down: RequestFailed | None = earlier if isinstance(earlier, Unreachable | TimedOut) else None

    @property
    def deserves_retries(self) -> bool:
        return not self._failed and self._host not in self._outages

    def refusal(self, period: object) -> RequestFailed | None:
        """Return the failure for which a request is no longer worth making, if there is one."""
        with self._lock:
            if self._down or not self._failed_too_often():
                return self._down
            ends = [span.last for span in self._failed if isinstance(span, Span)]
            if (
                not self._hole
                and ends
                and isinstance(period, Span)
                and max(ends) - period.last >= LONGEST_HOLE
            ):
                self._hole = Span(period.last + timedelta(1), max(ends))
                return None
            return self._last_failure

    def answered(self) -> None:
        with self._lock:
            self._has_answered, self._silences = True, 0
            self._failed.clear()
            if not self._down:
                self._outages.pop(self._host, None)

    def failed(self, failure: RequestFailed, period: object) -> None:
        """Record a failure. Those for one period count once, under however many names it was asked for."""
        with self._lock:
            self._failed.add(period or object())
            self._last_failure = failure
            self._silences += isinstance(failure, TimedOut)
            hopeless = isinstance(failure, Unreachable) or failure.status in (401, 429)
            if hopeless or self._silences >= FAILURES_WHEN_DOWN:
                self._down = failure
            # A single time-out among sound replies is no outage.
            if self._down or (failure.may_pass and not self._has_answered):
                self._outages[self._host] = self._down or failure

    def _failed_too_often(self) -> bool:
        hole = self._hole
        counted = [
            span for span in self._failed if not (hole and isinstance(span, Span) and span.meets(hole))
        ]
        return len(counted) >= (FAILURES_IN_A_HOLE if self._has_answered else FAILURES_WHEN_DOWN)
