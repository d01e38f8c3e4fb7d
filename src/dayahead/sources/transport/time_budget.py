"""Limits the time spent on downloading an input. A forecast can do without it, so it must not be held up."""

import time

from dayahead.errors import DownloadError
from dayahead.sources.base import Order
from dayahead.sources.transport.failures import RequestFailed, TimedOut, Unreachable
from dayahead.sources.transport.fetching import pointer_to_check
from dayahead.sources.transport.spans import gap_notice, subject

# All set by judgement.
SILENCE_SECONDS = 25.0
GIVE_UP_SECONDS = 50.0  # for one request with its retries
HISTORY_SECONDS = 180.0  # for a whole download; the next run goes on where it stopped
MOST_FAILURES = 3


class DownloadBudget:
    """Decides when an input's download has cost enough time or failures, and words the outcome."""

    def __init__(self, order: Order, service: str):
        self._order, self._service = order, service
        self._started = self._last_success = time.monotonic()
        self._failures: list[RequestFailed] = []
        self._failing: set[object] = set()  # the periods that have failed since the last success
        self._stopped = ""
        self._lacks_newest = False

    def succeeded(self) -> None:
        """Record a sound reply, after which earlier failures no longer count towards giving up."""
        self._failing.clear()
        self._last_success = time.monotonic()

    def failed(self, failure: RequestFailed, newest: bool = True, period: object = None) -> None:
        """Record a failure. `newest` is false for mere history. Failures for one `period` count once."""
        self._failures.append(failure)
        self._failing.add(period or object())
        self._lacks_newest |= newest

    def stop(self, reason: str, newest: bool = False) -> None:
        self._stopped = reason
        self._lacks_newest |= newest

    def may_go_on(self) -> bool:
        """Return whether another request is worth making."""
        if self._failing:
            last, silence = self._failures[-1], time.monotonic() - self._last_success
            hopeless = isinstance(last, Unreachable | TimedOut) or last.status in (401, 429)
            if hopeless or len(self._failing) >= MOST_FAILURES or silence > SILENCE_SECONDS:
                return False
        if time.monotonic() - self._started > HISTORY_SECONDS:
            self.stop(f"a run waits only {HISTORY_SECONDS:.0f} s for it")
        return not self._stopped

    def notes(self) -> list[str]:
        if self._failures:
            cause = f"could not get all from {self._service}: {self._failures[0]}"
            text = f"{cause}. Using what is stored. {pointer_to_check(self._order)}"
        elif self._stopped:
            text = f"the history is not whole yet, since {self._stopped}. A later run goes on."
        else:
            return []
        return [gap_notice(self._order, f"{subject(self._order)}: {text}", self._lacks_newest)]

    def nothing(self, otherwise: str) -> DownloadError:
        """Return the error for a download without files. `otherwise` is its cause if no request failed."""
        if self._failures:
            return DownloadError(f"{self._failures[0]}. {pointer_to_check(self._order)}")
        return DownloadError(f"{self._stopped or otherwise}.")
