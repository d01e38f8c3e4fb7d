"""An HTTP server on 127.0.0.1 that plays an operator, faults included.

with Loopback() as server:
    server.serve("a.csv", page(503), b"a,b\\n")  # in turn; the last reply stays
    download(mirror=server.url)
    assert server.names == ["a.csv", "a.csv"]
"""

import contextlib
import socket
import struct
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

HTML = b"<!DOCTYPE html>\n<html><head><title>Sorry</title></head><body>Not today.</body></html>"


@dataclass
class Request:
    name: str  # the path, without its first slash
    query: dict
    headers: dict  # by lower-case name
    body: bytes = b""


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    fault: str = ""


def page(status, **headers):
    """A web page under any status, 200 included."""
    return Reply(HTML, status, {name.replace("_", "-"): value for name, value in headers.items()})


def truncated(body):
    """Announces the whole body and sends half."""
    return Reply(body, fault="truncate")


def reset():
    return Reply(fault="reset")


def stall():
    """Says nothing until the server closes."""
    return Reply(fault="stall")


def trickle(body):
    """A byte every 10 ms."""
    return Reply(body, fault="trickle")


class Loopback:
    """Answers from `serve`, else from `folder`, else with the reply `otherwise`."""

    def __init__(self, folder=None, otherwise=None):
        self.folder = folder and Path(folder)
        self.otherwise = otherwise or page(404)
        self.requests = []
        self.closing = threading.Event()
        self._replies = {}
        self._lock = threading.Lock()
        self._server = _on_a_new_port()
        self._server.loopback = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        """From here on, connections are refused."""
        if not self.closing.is_set():
            self.closing.set()
            self._server.shutdown()
            self._server.server_close()

    def serve(self, name, *replies):
        """Each reply is bytes, a Reply, or a function of the request that gives one."""
        self._replies[name] = list(replies)

    @property
    def names(self):
        return [request.name for request in self.requests]

    def answer(self, request):
        with self._lock:
            self.requests.append(request)
            if queue := self._replies.get(request.name):
                reply = queue.pop(0) if len(queue) > 1 else queue[0]
            elif self.folder and "/" not in request.name and (self.folder / request.name).is_file():
                reply = (self.folder / request.name).read_bytes()
            else:
                reply = self.otherwise
        reply = reply(request) if callable(reply) else reply
        return reply if isinstance(reply, Reply) else Reply(reply)


_used_ports = set()


def _on_a_new_port():
    """A run remembers a host that was down, and orders in tests share their `now`."""
    while (server := ThreadingHTTPServer(("127.0.0.1", 0), _Handler)).server_port in _used_ports:
        server.server_close()
    _used_ports.add(server.server_port)
    return server


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address, loopback = urlsplit(self.path), self.server.loopback
        headers = {name.lower(): value for name, value in self.headers.items()}
        body = self.rfile.read(int(headers.get("content-length", 0)))
        request = Request(unquote(address.path[1:]), dict(parse_qsl(address.query)), headers, body)
        reply = loopback.answer(request)
        if reply.fault == "stall":
            loopback.closing.wait()
        elif reply.fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.connection.close()
        else:
            with contextlib.suppress(OSError):  # the client may have given up
                self._send(reply, loopback.closing)

    do_POST = do_GET

    def _send(self, reply, closing):
        self.send_response(reply.status)
        for name, value in {"Content-Length": len(reply.body), **reply.headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if reply.fault != "trickle":
            self.wfile.write(reply.body[: len(reply.body) // 2] if reply.fault == "truncate" else reply.body)
            return
        for byte in reply.body:
            if closing.wait(0.01):
                return
            self.wfile.write(bytes([byte]))

    def log_message(self, *_):
        pass
