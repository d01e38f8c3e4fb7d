"""A read-only HTTP server on loopback."""

import contextlib
import re
import socketserver
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler

from dayahead.core.market import Market
from dayahead.reporting.site.files import offered_file
from dayahead.reporting.site.overview import overview
from dayahead.storage.home import Home

# Any port, for a tunnel. A web page that points its own name at 127.0.0.1 sends that name, and is refused.
OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)
GUESTS = "homes"
ADDRESS = re.compile(rf"/(?:{GUESTS}/(?P<guest>[0-9a-f]{{1,64}})/)?(?P<path>[^?]*)(\?.*)?")
HTML = "text/html; charset=utf-8"
CONTENT_TYPES = {".html": HTML, ".csv": "text/csv; charset=utf-8", ".json": "application/json"}
NOT_OFFERED = (
    "Only reports, latest.csv and latest.json are offered. `dayahead prune --reports` deletes old reports"
)
HEADERS = {
    "Cache-Control": "no-cache",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Content-Security-Policy": "frame-ancestors 'none'",
}


class Site(socketserver.ThreadingTCPServer):
    """Serves a home's morning page, reports and newest forecasts.

    `guest` finds another home by its label, for the reports of commands that were run elsewhere.
    """

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # where it would share a port that is in use

    def __init__(
        self,
        port: int,
        home: Home,
        markets: Mapping[str, Market],
        served: Iterable[str] = (),
        prefect_ui: str = "",
        guest: Callable[[str], Home | None] = lambda label: None,
        guests: Callable[[], Mapping[str, Home]] = dict,
    ) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.home, self.markets, self.served = home, markets, tuple(served)
        self.prefect_ui, self.guest, self.guests = prefect_ui, guest, guests
        self.url = f"http://127.0.0.1:{self.server_address[1]}"

    @contextlib.contextmanager
    def running(self) -> Iterator["Site"]:
        """Serve on a background thread within this context."""
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield self
        finally:
            self.shutdown()
            self.server_close()

    def content(self, address: str) -> tuple[bytes, str] | None:
        """Return the body and content type for a URL's path, or None if nothing is offered there."""
        if not (asked := ADDRESS.fullmatch(address)):
            return None
        home = self.guest(asked["guest"]) if asked["guest"] else self.home
        if home is None:
            return None
        if not asked["path"]:
            served = () if asked["guest"] else self.served
            others = {f"{GUESTS}/{label}": own for label, own in self.guests().items() if own != home}
            return overview(home, self.markets, served, self.prefect_ui, others).encode(
                errors="replace"
            ), HTML
        if file := offered_file(home, asked["path"]):
            with contextlib.suppress(OSError):  # pruned meanwhile
                return file.read_bytes(), CONTENT_TYPES[file.suffix]
        return None


class _Handler(BaseHTTPRequestHandler):
    server: Site
    timeout = 30

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):  # the browser left
            super().handle()

    def do_GET(self) -> None:
        if not OWN_HOST.fullmatch(self.headers.get("Host", "")):
            return self.send_error(HTTPStatus.FORBIDDEN, explain="Open this as 127.0.0.1 or localhost")
        if (content := self.server.content(self.path)) is None:
            return self.send_error(HTTPStatus.NOT_FOUND, explain=NOT_OFFERED)
        body, kind = content
        self.send_response(HTTPStatus.OK)
        for name, value in {"Content-Type": kind, "Content-Length": str(len(body)), **HEADERS}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)
        return None

    do_HEAD = do_GET

    def log_message(self, format: str, *args: object) -> None:
        pass
