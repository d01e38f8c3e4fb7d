"""Europe's bidding zones, as the settings of a market each."""

from typing import Any


def zone_markets() -> dict[str, dict[str, Any]]:
    return {}
