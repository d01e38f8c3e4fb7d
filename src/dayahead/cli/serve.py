"""`serve`: a server if there is none, and the markets' deployments."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any

from dayahead.cli.option_parsing import options_of
from dayahead.cli.prefect_setup import quiet_prefect
from dayahead.cli.run import execution_of
from dayahead.errors import InputError
from dayahead.models.compiled import keep_kernels_in
from dayahead.pipeline.ingest.download import keys_wanted
from dayahead.pipeline.request import Request, requests_for
from dayahead.settings import choices, load_settings
from dayahead.sources.base import is_url
from dayahead.sources.registry import KEYS, WEATHER_SERVICE, KeyNames
from dayahead.storage.home import Home

OPTIONAL_KEYS = (KEYS["entsoe"], KEYS[WEATHER_SERVICE])


def run_serve(names: list[str], port: int, given: dict[str, Any], notify: str | None = None) -> None:
    """Serve the markets' schedules, the Prefect UI and the morning page until interrupted."""
    if notify is not None and not is_url(notify):
        raise InputError("--notify needs a URL that starts with http:// or https://.")  # it may be a secret
    os.environ.pop("DAYAHEAD_NOTIFY", None)  # the runs have no need of it
    options, settings = options_of(given), load_settings(given["config"])
    home = Home.at(given["home"])
    keep_kernels_in(home.cache)
    requests = []
    for name in dict.fromkeys(names):
        if name not in settings.markets:
            hint = choices(name, settings.markets, listed_by="dayahead markets")
            raise InputError(f"Unknown market {name!r}. {hint}")
        requests += requests_for("forecast", [name], None, None, options, settings)
    for flag, file in {"--scenarios": options.scenarios, "--bid": options.bid}.items():
        if file and requests[1:] and "{market}" not in file:
            raise InputError(
                f"{flag} names one file, which the markets would share. Serve one market with it, "
                f"or put {{market}} in its name."
            )
    home.check_writable()

    quiet_prefect()
    from dayahead.flows.database import whereabouts
    from dayahead.flows.server import connected, in_use, lasting_server, running_server, ui_address

    execution = execution_of(given)
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        url = running_server()
        print(
            in_use(url) if url else f"Starting a Prefect server. Its data: {whereabouts()}.", file=sys.stderr
        )
        url = url or stack.enter_context(lasting_server(port))
        stack.enter_context(connected(url))
        from dayahead.flows import alerts
        from dayahead.flows.deployments import serve_markets, timetable
        from dayahead.flows.report_site import offering

        markets = [request.market for request in requests if request.market]
        for market in markets:
            print(f"{market.name}: {timetable(market)}")
        for line in _missing_keys(requests):
            print(line)
        if notify:
            alerts.notify_to(notify)
        if notify or alerts.is_notifying():
            print(f"Alerts: degraded, failed and crashed runs go to the webhook in the block {alerts.NAME}.")
        ui, served = ui_address(url), {market.name: market for market in markets}
        site = stack.enter_context(
            offering(home, served | settings.markets, [*served], port and port + 1, ui)
        )
        print(f"Reports: {site}/\nPrefect UI: {ui}\nPress Ctrl-C to stop.", flush=True)
        serve_markets(markets, options, execution)


def _missing_keys(requests: list[Request]) -> Iterator[str]:
    from dayahead.tasks.download import find_key

    users: dict[KeyNames, list[str]] = {}
    for request in requests:
        for names in keys_wanted(request):
            users.setdefault(names, []).append(request.label)
    for names, markets in users.items():
        if not find_key(names):
            kind = "An optional" if names in OPTIONAL_KEYS else "A required"
            yield (
                f"{kind} key for {', '.join(markets)} is missing: set {names.variable}, "
                f"or add the Secret block {names.block} in the UI."
            )
