"""HTTP for the connectors: time-outs, back-off, and no body handed on before it has been checked."""

import math
import os
import ssl
import threading
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache, partial
from typing import Self

import httpx

from dayahead.errors import InputError
from dayahead.sources.base import Order
from dayahead.sources.transport import rate_limits
from dayahead.sources.transport.failures import Health, TimedOut, outages_of_run
from dayahead.sources.transport.failures import RequestFailed as RequestFailed
from dayahead.sources.transport.failures import Unreachable as Unreachable
from dayahead.sources.transport.key_masking import hide_in_logs, masked
from dayahead.sources.transport.rows import BadFile, excerpt
from dayahead.sources.transport.service import RetryPolicy, Service
from dayahead.sources.transport.service import number_from_environment as number_from_environment

# AEMO refuses clients whose name does not begin like a browser's.
USER_AGENT = "Mozilla/5.0 (compatible; dayahead)"
MAX_BYTES = 100_000_000  # a full page of PJM's, the largest real reply, is about 20 MB
MAX_REDIRECTS = 5
MAX_WAIT = 120.0
TIMEOUTS_PER_BODY = 10  # a body that trickles in never trips the time-out by itself
LONGEST_REASON = 300


def under(root: str, path: str) -> str:
    """Return the address of a path below a root, keeping the root's query."""
    try:
        url = httpx.URL(root)
        if not url.host:
            raise httpx.InvalidURL("it has no host")
        return str(url.copy_with(path=f"{url.path.rstrip('/')}/{path}"))
    except (httpx.InvalidURL, UnicodeError) as error:
        raise InputError(
            f"--mirror is not a valid URL: {error}. Give a folder or http://HOST/PATH."
        ) from None


def host_of(url: str | httpx.URL) -> str:
    """Return an address's host for use in messages. The rest of it may hold a password or a token."""
    return httpx.URL(url).netloc.decode("ascii")


class Client:
    """Makes GET requests with retries, from any number of threads, and gives up a host that keeps failing.

    With an `order`, it keeps to the service's rate and shares its outages with the run's other orders. When
    `probing`, it tries once, briefly, and writes nothing. Secrets go to the first host only.
    """

    def __init__(
        self,
        secret_headers: Mapping[str, str] | None = None,
        take_turn: Callable[[], None] = lambda: None,
        *,
        service: Service | None = None,
        order: Order | None = None,
        secret_query: Mapping[str, str] | None = None,
        probing: bool = False,
    ):
        self._service = service or Service()
        self._probing = probing
        self._policy = RetryPolicy.from_environment(
            self._service.probe_timeout if probing else self._service.timeout
        )
        self._secret_headers, self._secret_query = dict(secret_headers or {}), dict(secret_query or {})
        self._keys = [*self._secret_headers.values(), *self._secret_query.values()]
        if not all(key.isascii() and key.isprintable() for key in self._keys):
            raise InputError(
                f"The key for {self._service.name} has characters that no key has. Copy it again."
            )
        hide_in_logs(self._keys)
        self._take_turn = take_turn
        self._order = None if probing else order
        self._outages = outages_of_run(self._order.raw.parent, self._order.now) if self._order else {}
        self._health: dict[str, Health] = {}
        self._sessions: dict[bool, httpx.Client] = {}
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for session in self._sessions.values():
            session.close()

    def get(
        self,
        url: str,
        check: Callable[[bytes], object],
        query: Mapping[str, str | int] | None = None,
        period: object = None,
        page: bool = False,
    ) -> bytes | None:
        """Return a body that `check` accepted: None for a 404, and empty if the service says "no data".

        Failures for one `period` count as one, since a service may refuse every name that it does not know.
        A web page is refused unless `page` says that one is wanted.
        """
        host = host_of(url)
        # One mirror may stand for several services, which fail apart.
        health = self._health.setdefault(host, Health(f"{self._service.name} at {host}", self._outages))
        if refusal := health.refusal(period):
            raise refusal.with_traceback(None)
        address = httpx.URL(url).copy_merge_params(query) if query else httpx.URL(url)
        retries = self._policy.retries if health.deserves_retries and not self._probing else 0
        try:
            body = self._with_retries(address, check if page else partial(_check_data, check), retries)
        except RequestFailed as failure:
            failure.args = (masked(str(failure), self._keys),)
            health.failed(failure, period)
            raise
        health.answered()
        if body is None and self._order and self._order.mirror and self._service.rate:
            # A mirror that lacks a feed must not make every run wait for that feed's limit.
            rate_limits.return_turn(self._order.raw, self._service.rate)
        return body

    def _with_retries(self, url: httpx.URL, check: Callable[[bytes], object], retries: int) -> bytes | None:
        wait, deadline = self._policy.wait, time.monotonic() + (self._service.give_up_after or math.inf)
        outlasted_a_limit = False
        for attempt in range(retries):
            deadline += self._wait_for_turn()
            try:
                return self._checked(url, check, deadline)
            except RequestFailed as failure:
                # Rate limits are counted by the minute: the default waits of 10, 20 and 40 s outlast one.
                own = min(MAX_WAIT, wait * 10 if failure.status == 429 else wait)
                pause = own if failure.retry_after is None else failure.retry_after
                if self._service.limit_lasts(failure.body) and not outlasted_a_limit:
                    deadline, outlasted_a_limit = deadline + pause, True
                may_pass = failure.may_pass or failure.status in self._service.passing
                silent_again = isinstance(failure, TimedOut) and attempt > 0
                if not may_pass or silent_again or pause > min(MAX_WAIT, deadline - time.monotonic()):
                    raise
                time.sleep(pause)
                wait *= 2
        return self._checked(url, check, deadline + self._wait_for_turn())

    def _wait_for_turn(self) -> float:
        """Wait for the rate limit and return the seconds waited, which do not count against the service."""
        started = time.monotonic()
        self._take_turn()
        if self._order and self._service.rate:
            rate_limits.take_turn(self._order.raw, self._service.rate)
        return time.monotonic() - started

    def _checked(self, url: httpx.URL, check: Callable[[bytes], object], deadline: float) -> bytes | None:
        host = host_of(url)
        whole_reply = self._policy.timeout * (1 if self._probing else TIMEOUTS_PER_BODY)
        try:
            response, body = self._follow(url, min(deadline, time.monotonic() + whole_reply))
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            raise Unreachable(f"cannot connect to {host}: {error or 'timed out'}") from None
        except httpx.TimeoutException:
            raise TimedOut(f"{host} timed out ({self._policy.timeout:g} s)") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            # Only the kind: the text of a protocol error can quote a header, and so a key.
            raise RequestFailed(f"{host} broke off its reply ({type(error).__name__})") from None
        status = response.status_code
        if status != 200 and self._service.means_no_data(status, body):
            return b""
        if status in (404, 410):
            return None
        if status != 200:
            cause = f"{host} answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
            if reason := excerpt(masked(self._service.explain(status, body), self._keys), LONGEST_REASON):
                cause += f" ({reason})"
            wait = self._service.limit_lasts(body) if status == 429 else None
            raise RequestFailed(cause, status, body, wait or _retry_after(response))
        try:
            check(body)
        except BadFile as error:
            raise RequestFailed(f"{host} sent a reply that {error}", status) from None
        return body

    def _follow(self, url: httpx.URL, deadline: float) -> tuple[httpx.Response, bytes]:
        home = (url.scheme, url.netloc)
        for _ in range(MAX_REDIRECTS + 1):
            at_home = (url.scheme, url.netloc) == home
            headers = self._secret_headers if at_home else {}
            address = url.copy_merge_params(self._secret_query) if at_home and self._secret_query else url
            with self._lock:
                session = self._session(url)
            silence = max(0.001, min(self._policy.timeout, deadline - time.monotonic()))
            with session.stream("GET", address, headers=headers, timeout=silence) as response:
                if not response.has_redirect_location:
                    return response, self._body(response, deadline)
                url = url.join(response.headers["location"])
        raise RequestFailed(f"{host_of(url)} redirects without end", response.status_code)

    def _body(self, response: httpx.Response, deadline: float) -> bytes:
        body = bytearray()
        for chunk in response.iter_bytes():
            body += chunk
            if len(body) > MAX_BYTES:
                raise RequestFailed(f"{host_of(response.url)} sent more than {MAX_BYTES:,} bytes", 413)
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("too slow")
        return bytes(body)

    def _session(self, url: httpx.URL) -> httpx.Client:
        local = url.host in ("localhost", "127.0.0.1", "::1")  # which no proxy can reach
        if local not in self._sessions:
            agent = os.environ.get("DAYAHEAD_HTTP_USER_AGENT") or USER_AGENT
            try:
                self._sessions[local] = httpx.Client(
                    headers={"User-Agent": agent},
                    verify=_certificates(),
                    trust_env=not local,
                )
            except (ImportError, OSError, ValueError) as error:
                raise InputError(
                    f"Cannot set up HTTP ({type(error).__name__}). Check the proxy variables, "
                    "SSL_CERT_FILE and DAYAHEAD_HTTP_USER_AGENT."
                ) from None
        return self._sessions[local]


@cache
def _certificates() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def _check_data(check: Callable[[bytes], object], body: bytes) -> None:
    refuse_pages(body)
    check(body)


def refuse_pages(body: bytes) -> None:
    opening = body[:1000].removeprefix(b"\xef\xbb\xbf").strip().lower()
    if not opening:
        raise BadFile("is empty")
    if opening.startswith(b"<") and (b"<html" in opening or b"<!doctype html" in opening):
        raise BadFile("is a web page, not data")


def _retry_after(response: httpx.Response) -> float | None:
    text = response.headers.get("retry-after", "").strip()
    try:
        if text.isdigit():
            return float(text)
        return max(0.0, (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds())
    except (ValueError, TypeError):
        return None
