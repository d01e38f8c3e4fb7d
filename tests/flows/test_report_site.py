"""The links from Prefect's artifacts to the reports that `serve` offers."""

import socket

from dayahead.flows.report_site import offering
from dayahead.flows.server import connected
from dayahead.storage.home import Home
from support.processes import call


def test_links_hold_over_a_restart_even_if_the_port_was_taken_meanwhile(server, tmp_path):
    def restart():
        with connected(server.url), offering(Home(tmp_path), {}, [], 0, "") as url:
            return url

    def links():
        return server.artifacts(flow_run)["demo-report"]["data"]

    first = restart()
    words = ("--day", "2025-06-01", "--models", "naive-day", "--target", "load", "--workers", 1)
    call("forecast", *words, home=tmp_path)
    flow_run = server.newest_flow_run()
    written = links()
    assert f"({first}/runs/demo/forecast-2025-06-01-" in written
    assert (restart(), links()) == (first, written)
    with socket.create_server(("127.0.0.1", int(first.rpartition(":")[2]))):
        other = restart()
    assert links() == written.replace(first, other) != written
