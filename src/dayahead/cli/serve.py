"""`serve`: a server if there is none, and the markets' deployments."""

import contextlib
import sys
from typing import Any

from dayahead.cli.given import options_of
from dayahead.cli.prefect_setup import quiet_prefect
from dayahead.cli.run import execution_of
from dayahead.errors import InputError
from dayahead.pipeline.request import requests_for
from dayahead.settings import choices, load_settings
from dayahead.storage.home import Home


def run_serve(names: list[str], port: int, given: dict[str, Any]) -> None:
    options, settings = options_of(given), load_settings(given["config"])
    requests = []
    for name in dict.fromkeys(names):
        if name not in settings.markets:
            raise InputError(f"Unknown market {name!r}. {choices(name, settings.markets)}")
        requests += requests_for("forecast", [name], None, None, options, settings)
    Home.at(given["home"]).check_writable()

    quiet_prefect()
    from dayahead.flows.server import connected, lasting_server, running_server, ui_address

    execution = execution_of(given)
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        if (url := running_server()) is None:
            print("Starting a Prefect server.", file=sys.stderr)
            url = stack.enter_context(lasting_server(port))
        stack.enter_context(connected(url))
        from dayahead.flows.deployments import serve_markets
        from dayahead.tasks.download import operator_key

        markets = [request.market for request in requests if request.market]
        for request, market in zip(requests, markets, strict=True):
            print(f"{market.name}: every day at {market.issue_time:%H:%M} {market.issue_clock}")
            if request.key_names and not operator_key(request):
                variable, block = request.key_names
                print(f"  It has no key yet: set {variable}, or add the Secret block {block} in the UI.")
        print(f"Prefect UI: {ui_address(url)}\nPress Ctrl-C to stop.", flush=True)
        serve_markets(markets, options, execution)
