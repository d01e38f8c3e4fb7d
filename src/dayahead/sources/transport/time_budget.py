"""What the feeds of further inputs share: a forecast can do without them, so none may hold it up."""

import time

from dayahead.errors import DownloadError
from dayahead.sources.base import Order
from dayahead.sources.transport.failures import RequestFailed, TimedOut, Unreachable
from dayahead.sources.transport.fetching import pointer_to_check
from dayahead.sources.transport.spans import subject

SILENCE_SECONDS = 25.0
GIVE_UP_SECONDS = 50.0  # for one request with its retries
HISTORY_SECONDS = 180.0  # for a whole download; the next run goes on where it stopped
MOST_FAILURES = 3


class DownloadBudget:
    """Says when a download has cost enough, and what to tell the user of it."""

    def __init__(self, order: Order, service: str):
        self._order, self._service = order, service
        self._started = time.monotonic()
        self._failures: list[RequestFailed] = []
        self._stopped = ""

    def failed(self, failure: RequestFailed) -> None:
        self._failures.append(failure)

    def stop(self, reason: str) -> None:
        self._stopped = reason

    def may_go_on(self) -> bool:
        """Ask before each request."""
        spent = time.monotonic() - self._started
        if self._failures:
            last = self._failures[-1]
            hopeless = isinstance(last, Unreachable | TimedOut) or last.status in (401, 429)
            if hopeless or len(self._failures) >= MOST_FAILURES or spent > SILENCE_SECONDS:
                return False
        if spent > HISTORY_SECONDS:
            self.stop(f"a run waits only {HISTORY_SECONDS:.0f} s for it")
        return not self._stopped

    def notes(self) -> list[str]:
        name = subject(self._order)
        if self._failures:
            cause = f"could not get all from {self._service}: {self._failures[0]}"
            return [f"{name}: {cause}. Using what is stored. {pointer_to_check(self._order)}"]
        if self._stopped:
            return [f"{name}: the history is not whole yet, since {self._stopped}. A later run goes on."]
        return []

    def nothing(self, otherwise: str) -> DownloadError:
        """The error for a download that gave no file. `otherwise` is the cause if no request failed."""
        if self._failures:
            return DownloadError(f"{self._failures[0]}. {pointer_to_check(self._order)}")
        return DownloadError(f"{self._stopped or otherwise}.")
