"""Services' keys, for commands that download outside a flow."""

import sys
from collections.abc import Iterable

from dayahead.cli.prefect_setup import quiet_prefect
from dayahead.errors import DayaheadError
from dayahead.sources.registry import KeyFinder, KeyNames, key_from_environment


def in_blocks_only(wanted: Iterable[KeyNames]) -> bool:
    """Return whether a key that the environment lacks may be in a block, which only a server can read."""
    from dayahead.flows.server import may_hold_block

    return any(may_hold_block(names.block) for names in wanted if not key_from_environment(names))


def key_finder(wanted: Iterable[KeyNames]) -> KeyFinder:
    """Return a function that gives each key, from the environment or else from a Secret block.

    A server is started only if its database holds such a block.
    """
    keys = {names: key_from_environment(names) for names in wanted}
    if lacking := [names for names, key in keys.items() if not key]:
        keys |= _from_blocks(lacking)
    return keys.get


def _from_blocks(wanted: list[KeyNames]) -> dict[KeyNames, str | None]:
    quiet_prefect()
    import httpx

    from dayahead.flows.server import connected, in_use, running_server

    try:
        url = running_server()
        if url is None and not in_blocks_only(wanted):
            return {}
        print(in_use(url) if url else "Starting a temporary Prefect server, to read a key.", file=sys.stderr)
        from dayahead.tasks.download import find_key

        with connected(url):
            return {names: find_key(names) for names in wanted}
    except (DayaheadError, httpx.HTTPError) as error:
        cause = error if isinstance(error, DayaheadError) else f"The server failed ({type(error).__name__})."
        print(f"Warning: keys in Secret blocks were not looked up. {cause}", file=sys.stderr)
        return {}
