"""The `check` command, which prints a line on each feed."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from dayahead.cli.keys import key_finder
from dayahead.cli.listing import print_columns
from dayahead.cli.option_parsing import absolute
from dayahead.core.load_zones import ZONES_SUFFIX
from dayahead.core.names import TARGETS
from dayahead.core.zones import bidding_zones
from dayahead.errors import InputError
from dayahead.options import Options, options_from
from dayahead.pipeline.ingest.download import keys_wanted, routes_of, to_download
from dayahead.pipeline.ingest.feed_check import FeedCheck, State, check, out_of_reach
from dayahead.pipeline.request import Request, requests_for
from dayahead.settings import Settings, choices, load_settings
from dayahead.sources.base import is_url
from dayahead.sources.registry import SIMULATED, secrets_of
from dayahead.sources.transport.spans import subject
from dayahead.storage.home import Home


def run_check(markets: Sequence[str], given: dict[str, Any]) -> int:
    """Check the markets' feeds, print a line on each, and return the exit status.

    It is 1 if a feed failed, or if a market that was named lacks a key that it needs.
    """
    settings, home, mirror = load_settings(given["config"]), Home.at(given["home"]), given["mirror"]
    if mirror and not markets:
        raise InputError("--mirror stands for one market's services. Name the market.")
    mirror = absolute(mirror) if mirror and not is_url(mirror) else mirror
    options = options_from({"mirror": mirror, "weather": given["weather"]})
    names = dict.fromkeys(name.lower() for name in markets) or _unnamed(settings, home)
    requests = [_request(name, options, settings) for name in names]
    findings = check(requests, home.raw, key_finder(k for request in requests for k in keys_wanted(request)))

    print_columns(_rows(findings))
    counts = Counter(finding.state for finding in findings)
    summary = ", ".join(f"{counts[state]} {state.lower()}" for state in State if counts[state])
    print(f"{summary}. Times are on each market's delivery clock.")
    if lacking := out_of_reach(findings):
        print(f"Not to be had without a key: {', '.join(map(subject, lacking))}.")
    elif counts[State.NO_KEY] and not counts[State.FAILED]:
        print("The missing keys are optional: each target has a route that needs none.")
    return int(bool(counts[State.FAILED] or (lacking and markets)))


def _request(name: str, options: Options, settings: Settings) -> Request:
    if name not in settings.markets:
        raise InputError(
            f"{name!r} is not a market. {choices(name, settings.markets)} "
            "To see how a file is read, use `dayahead clean FILE`."
        )
    (request,) = requests_for("forecast", name, None, None, options, settings)
    if request.market is None:
        raise InputError(f"{name} is also a file in this folder. Run the check from another.")
    return request


def _unnamed(settings: Settings, home: Home) -> list[str]:
    """Return enough markets to ask every service for each target.

    They are chosen from those that this home has used, or else from all.
    """
    real = [name for name, market in settings.markets.items() if market.operator != SIMULATED]
    real.sort(key=lambda name: (name in bidding_zones(), name))  # Spain's routes cover the zones' services
    stored = {path.stem for path in (*home.runs.glob("*"), *home.clean.glob("*.parquet"))}
    used = [name for name in real if {name, name + ZONES_SUFFIX} & stored]
    names, covered = [], set[tuple[str, str]]()
    for name in used or [name for name in real if not settings.markets[name].files]:
        request = _request(name, Options(), settings)
        feeds = {(settings.markets[name].operator, "")} | {
            (route.operator, series if series in TARGETS else "")
            for series in to_download(request)
            for route in routes_of(request, series)
        }
        if not feeds <= covered:
            names.append(name)
            covered |= feeds
    return names


def _rows(findings: Sequence[FeedCheck]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for finding in findings:
        order = finding.order
        said = finding.state is State.NO_KEY and any(row[-1] == finding.detail for row in rows)
        variables = " and ".join(names.variable for names in secrets_of(order.market.operator))
        detail = f"Set {variables}, as above." if said else finding.detail
        rows.append((order.market.name, order.name, order.market.operator, finding.state, detail))
    return rows
