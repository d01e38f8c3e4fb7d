"""The `markets` and `models` commands, which list what can be chosen."""

import textwrap
from datetime import date

from dayahead.core.load_zones import load_zones
from dayahead.core.names import ENSEMBLE
from dayahead.core.zones import bidding_zones
from dayahead.models.registry import MODELS
from dayahead.reporting.wording import zone_name
from dayahead.settings import load_settings

WIDTH = 88  # that of the table above the zones


def list_markets(config: str | None) -> None:
    """Print a table of the markets, then the names of New York's and Europe's zones."""
    markets, shipped = load_settings(config).markets, load_settings().markets
    # A zone that the user has changed gets a row of its own.
    zones = [zone for name, zone in bidding_zones().items() if markets[name] == shipped[name]]
    new_york = [zone.market for zone in load_zones("nyiso") if markets[zone.market] == shipped[zone.market]]
    grouped = {zone.name for zone in zones} | set(new_york)
    rows = [
        (
            m.name,
            m.title,
            ", ".join(m.series),
            m.resolution,
            f"{m.issue_time:%H:%M} {zone_name(m.issue_clock)}",
        )
        for m in (market.on(date.today()) for name, market in sorted(markets.items()) if name not in grouped)
    ]
    print_columns([("Market", "Title", "Targets", "Resolution", "Issued at"), *rows])
    zones_line = f"New York's zones, with load and price: {' '.join(new_york)}"
    print(textwrap.fill(zones_line, WIDTH, subsequent_indent="  ", break_on_hyphens=False))
    print("Europe's bidding zones, issued at 11:15 Europe/Brussels (ch: 10:15).")
    print("ENTSO-E serves them with a free token in ENTSOE_API_KEY. Without one they have:")
    groups = {
        "load, price": [zone.name for zone in zones if zone.bzn and zone.national],
        "price": [zone.name for zone in zones if zone.bzn and not zone.national],
        "neither": [zone.name for zone in zones if not zone.bzn],
    }
    for label, names in groups.items():
        lead = f"  {label:13}"
        lines = textwrap.wrap(" ".join(names), WIDTH - len(lead), break_on_hyphens=False)
        print(lead + f"\n{'':{len(lead)}}".join(lines))


def list_models(config: str | None) -> None:
    """Print a table of the models, with their sets and methods."""
    sets = load_settings(config).sets
    rows = [
        (name, ", ".join(label for label, names in sets.items() if name in names), entry.summary)
        for name, entry in MODELS.items()
    ]
    print_columns(
        [("Model", "Sets", "Method"), *rows, (ENSEMBLE, "always", "The combination, with quantiles")]
    )


def print_columns(rows: list[tuple[str, ...]]) -> None:
    """Print rows of text in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
