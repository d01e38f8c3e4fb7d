"""HTTP for the connectors: time-outs, back-off, and no body handed on before it has been checked."""

import math
import os
import ssl
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from typing import Self

import httpx

from dayahead.errors import DownloadError, InputError
from dayahead.sources.transport.rows import BadFile

# AEMO refuses clients whose name does not begin like a browser's.
USER_AGENT = "Mozilla/5.0 (compatible; dayahead)"
MAX_BYTES = 100_000_000  # a full page of PJM's, the largest real reply, is about 20 MB
MAX_REDIRECTS = 5
MAX_WAIT = 120.0
TIMEOUTS_PER_BODY = 10  # a body that trickles in never trips the time-out by itself
FAILURES_WHEN_DOWN = 3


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
class Patience:
    timeout: float  # seconds of silence
    retries: int
    wait: float  # seconds before the first retry; doubles with each

    @classmethod
    def from_environment(cls) -> Self:
        return cls(
            number_from_environment("DAYAHEAD_HTTP_TIMEOUT", 30, least=0.001),
            int(number_from_environment("DAYAHEAD_HTTP_RETRIES", 3, least=0)),
            number_from_environment("DAYAHEAD_HTTP_WAIT", 1, least=0),
        )


def under(root: str, path: str) -> str:
    """The address of a path below a root, which keeps its query."""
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
    """For messages: the rest of an address may hold a password or a token."""
    return httpx.URL(url).netloc.decode("ascii")


class Client:
    """GET with retries. A host that keeps failing is given up: an outage costs one wait, not one a file."""

    def __init__(
        self, secret_headers: Mapping[str, str] | None = None, take_turn: Callable[[], None] = lambda: None
    ):
        self._patience = Patience.from_environment()
        self._secret_headers = dict(secret_headers or {})
        self._take_turn = take_turn
        self._sessions: dict[bool, httpx.Client] = {}
        self._failing: dict[str, set[object]] = defaultdict(set)  # by host, since its last sound reply
        self._given_up: dict[str, RequestFailed] = {}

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
    ) -> bytes | None:
        """A body that `check` accepted, or None if there is no such file.

        A service may answer an unknown name with a page. Such refusals for one `period` count as one failure.
        """
        host = host_of(url)
        if host in self._given_up:
            raise self._given_up[host].with_traceback(None)
        address = httpx.URL(url).copy_merge_params(query) if query else httpx.URL(url)
        retries = 0 if self._failing[host] else self._patience.retries
        try:
            body = self._with_retries(address, check, retries)
        except RequestFailed as failure:
            self._failing[host].add(period if period and failure.status in (200, 403) else object())
            hopeless = isinstance(failure, Unreachable) or failure.status in (401, 429)
            if hopeless or len(self._failing[host]) >= FAILURES_WHEN_DOWN:
                self._given_up[host] = failure
            raise
        self._failing[host].clear()
        return body

    def _with_retries(self, url: httpx.URL, check: Callable[[bytes], object], retries: int) -> bytes | None:
        wait = self._patience.wait
        for _ in range(retries):
            try:
                return self._checked(url, check)
            except RequestFailed as failure:
                if not failure.may_pass or (failure.retry_after or 0) > MAX_WAIT:
                    raise
                # Rate limits are counted by the minute: the default waits of 10, 20 and 40 s outlast one.
                own = wait * 10 if failure.status == 429 else wait
                time.sleep(min(MAX_WAIT, own if failure.retry_after is None else failure.retry_after))
                wait *= 2
        return self._checked(url, check)

    def _checked(self, url: httpx.URL, check: Callable[[bytes], object]) -> bytes | None:
        host = host_of(url)
        self._take_turn()
        try:
            response, body = self._follow(url)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            raise Unreachable(f"cannot connect to {host}: {error or 'timed out'}") from None
        except httpx.TimeoutException:
            raise RequestFailed(f"{host} timed out ({self._patience.timeout:g} s)") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            # Only the kind: the text of a protocol error can quote a header, and so a key.
            raise RequestFailed(f"{host} broke off its reply ({type(error).__name__})") from None
        status = response.status_code
        if status in (404, 410):
            return None
        if status != 200:
            cause = f"{host} answered {status} {httpx.codes.get_reason_phrase(status)}".strip()
            raise RequestFailed(cause, status, body, _retry_after(response))
        try:
            refuse_pages(body)
            check(body)
        except BadFile as error:
            raise RequestFailed(f"{host} sent a reply that {error}", status) from None
        return body

    def _follow(self, url: httpx.URL) -> tuple[httpx.Response, bytes]:
        home = (url.scheme, url.netloc)
        for _ in range(MAX_REDIRECTS + 1):
            headers = self._secret_headers if (url.scheme, url.netloc) == home else {}
            with self._session(url).stream("GET", url, headers=headers) as response:
                if not response.has_redirect_location:
                    return response, self._body(response)
                url = url.join(response.headers["location"])
        raise RequestFailed(f"{host_of(url)} redirects without end", response.status_code)

    def _body(self, response: httpx.Response) -> bytes:
        deadline = time.monotonic() + TIMEOUTS_PER_BODY * self._patience.timeout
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
                    timeout=self._patience.timeout,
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
