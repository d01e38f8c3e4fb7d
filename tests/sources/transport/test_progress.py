"""What a download says while it runs, how many files it takes at a time, and what an interruption leaves."""

import _thread
import re
import signal
import threading
import time
from dataclasses import replace

import pytest

from dayahead.errors import DownloadError
from dayahead.sources.operators.aemo import actuals as aemo
from dayahead.sources.operators.ieso import actuals as ieso
from dayahead.sources.operators.omie import actuals as omie
from dayahead.sources.operators.pjm import actuals as pjm
from dayahead.sources.transport import progress
from dayahead.sources.transport.progress import announce_downloads
from support.loopback import page
from support.operator_samples import DataMiner, file_service, order, ree_service


@pytest.fixture
def spring(server, tmp_path):
    """Ninety daily files."""
    server.otherwise = file_service
    return order("omie", "price", "2026-01-01", "2026-03-31", tmp_path, server.url)


def test_a_long_download_is_announced_and_the_next_is_silent(spring, server, capsys):
    omie.download(spring)
    out, err = capsys.readouterr()
    assert (out, err.splitlines()[0]) == ("", "Fetching omie price from the mirror: 90 requests, about 10 s.")
    omie.download(replace(spring, last=spring.last.replace(month=4, day=2)))
    assert (capsys.readouterr().err, len(server.names)) == ("", 92)


@pytest.mark.parametrize("terminal", [False, True])
def test_a_download_that_drags_shows_how_far_it_is(spring, server, capsys, monkeypatch, terminal):
    for name in ("QUIET_SECONDS", "REDRAW_SECONDS", "LINE_SECONDS"):
        monkeypatch.setattr(progress, name, 0.01)
    monkeypatch.setattr(progress.sys.stderr, "isatty", lambda: terminal)
    server.serve("marginalpdbc_20260330.1", lambda request: time.sleep(0.3) or file_service(request))
    omie.download(replace(spring, first=spring.last.replace(day=30)))
    err = capsys.readouterr().err
    assert re.search(r"omie price: 1 of 2, about \d+ s left", err)
    assert ("\r" in err) == terminal and err.endswith("\n")


def test_a_download_that_fails_at_once_says_nothing(spring, server, capsys):
    server.otherwise = page(503)
    with pytest.raises(DownloadError):
        omie.download(spring)
    assert capsys.readouterr().err == ""


def test_a_run_opens_with_all_its_series_and_counts_shared_files_once(server, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(aemo, "SERVICE", replace(aemo.SERVICE, seconds=30))
    server.otherwise = file_service
    load = order("nsw", "load", "2026-01-01", "2026-03-31", tmp_path, server.url)
    other = order("omie", "price", "2026-01-01", "2026-01-04", tmp_path, server.url)
    announce_downloads([[load], [replace(load, target="price")], [other]])
    assert (capsys.readouterr().err, server.names) == ("", [])
    aemo.download(load)
    assert capsys.readouterr().err.startswith("To fetch for nsw: load, price; 7 requests, about 30 s.")


@pytest.mark.parametrize(
    ("connector", "market", "target", "first", "service"),
    [
        (omie, "omie", "price", "2025-12-20", file_service),
        (omie, "omie", "load", "2025-10-01", ree_service),
        (ieso, "ieso", "price", "2026-01-05", file_service),
        (aemo, "nsw", "load", "2025-11-01", file_service),
        (pjm, "pjm", "price", "2025-12-20", DataMiner("2026-01-20", "2025-12-01")),
    ],
)
def test_the_requests_foretold_are_those_made(server, tmp_path, connector, market, target, first, service):
    server.otherwise = service
    asked = order(
        market, target, first, "2026-01-19", tmp_path / "raw", server.url, "2026-01-20", "secret-key"
    )
    for _ in range(2):
        server.requests.clear()
        expected = connector.workload(asked).requests
        connector.download(asked)
        assert 0 < expected == len(server.requests)


def test_files_come_a_few_at_a_time(spring, server):
    together, under_way, most = threading.Barrier(4, timeout=20), set(), []

    def answer(request):
        under_way.add(request.name)
        most.append(len(under_way))
        if request.name != "marginalpdbc_20260331.1":
            together.wait()
        under_way.remove(request.name)
        return file_service(request)

    server.otherwise = answer
    assert len(omie.download(replace(spring, first=spring.last.replace(day=19))).files) == 13
    assert max(most) == 4


@pytest.fixture
def interruptible():
    """A shell's background job starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_an_interruption_keeps_what_has_arrived(spring, server, tmp_path, interruptible):
    def interrupt(request):
        _thread.interrupt_main()
        return file_service(request)

    server.serve("marginalpdbc_20260320.1", interrupt, file_service)
    server.otherwise = lambda request: time.sleep(0.03) or file_service(request)
    with pytest.raises(KeyboardInterrupt):
        omie.download(spring)
    kept = {path.name for path in tmp_path.glob("marginalpdbc*")}
    assert 8 <= len(kept) < 90
    server.otherwise = file_service
    server.requests.clear()
    assert len(omie.download(spring).files) == 90
    assert kept.isdisjoint(server.names)
