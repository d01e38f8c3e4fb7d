"""What there is."""

from datetime import date

from dayahead.core.names import ENSEMBLE
from dayahead.models.registry import MODELS
from dayahead.settings import load_settings


def list_markets(config: str | None) -> None:
    markets = [market.on(date.today()) for market in load_settings(config).markets.values()]
    rows = [
        (m.name, m.title, ", ".join(m.series), m.resolution, f"{m.issue_time:%H:%M} {m.issue_clock}")
        for m in markets
    ]
    print_columns([("Market", "Title", "Targets", "Resolution", "Issued at"), *rows])


def list_models(config: str | None) -> None:
    sets = load_settings(config).sets
    rows = [
        (name, ", ".join(label for label, names in sets.items() if name in names), entry.summary)
        for name, entry in MODELS.items()
    ]
    print_columns(
        [("Model", "Sets", "Method"), *rows, (ENSEMBLE, "always", "The combination, with quantiles")]
    )


def print_columns(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
