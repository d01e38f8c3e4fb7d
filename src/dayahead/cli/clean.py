"""The `clean` command, which writes the cleaned series and says what was done to it."""

from datetime import date
from typing import Any

from dayahead.cleaning.quality import quality
from dayahead.cli.keys import key_finder
from dayahead.cli.option_parsing import options_of, summary_stream
from dayahead.core import flags
from dayahead.core.names import SERIES
from dayahead.pipeline.ingest import clean as intake
from dayahead.pipeline.ingest.download import keys_wanted
from dayahead.pipeline.ingest.eras import across_eras
from dayahead.pipeline.request import Request, requests_for
from dayahead.settings import load_settings
from dayahead.sources.registry import KeyFinder
from dayahead.storage.export import for_users, write_output
from dayahead.storage.home import Home
from dayahead.storage.tables import write_table


def run_clean(source: list[str], first: date | None, last: date | None, given: dict[str, Any]) -> None:
    """Download and clean a source, write the series, and print a summary."""
    options = options_of(given)
    requests = requests_for("clean", source, first, last, options, load_settings(given["config"]))
    stream, home = summary_stream(requests[0], given), Home.at(given["home"])
    home.check_writable()
    key = key_finder(names for request in requests for names in keys_wanted(request))
    if requests[0].is_portfolio:
        print(*_clean_portfolio(requests[0], home, key, given["output"]), sep="\n", file=stream)
        return
    cleaned = across_eras(requests, lambda request: intake.load(request, home.raw, key))
    market = cleaned.market
    series, changes = for_users(cleaned.series, market), quality(cleaned.series)
    series = series.assign(**{f"{target}_unit": unit for target, unit in cleaned.units.items()})
    path = home.clean / f"{market.name}.parquet"
    write_table(path, series, {"notes": cleaned.notes})
    write_table(path.with_suffix(".quality.parquet"), for_users(changes, market))
    if given["output"] is not None:
        write_output(series, given["output"])

    start, end = series["time"].iloc[[0, -1]]
    lines = [f"{market.title}: {len(series):,} rows from {start.isoformat()} to {end.isoformat()}"]
    for name in flags.value_columns(list(series.columns)):
        observed = series[name][flags.is_measured(series, name)]
        done = changes[changes["column"] == name]
        counts = "".join(
            f"; {count:,} {flag}" for flag, count in zip(done["flag"], done["count"], strict=True)
        )
        mean = f"{observed.mean():,.2f} {cleaned.units.get(name, '')}".rstrip()
        lines.append(f"  {name}: {len(observed):,} observed, mean {mean}{counts}")
    print(*lines, *cleaned.notes, f"Cleaned: {path}", sep="\n", file=stream)


def _clean_portfolio(request: Request, home: Home, key: KeyFinder, output: str | None) -> list[str]:
    """Write every cleaned series as one long table, and return the lines that sum it up."""
    from dayahead.pipeline.portfolio.in_memory import cleaned_portfolio, load_portfolio

    intake = load_portfolio(request, home.root, key=key)
    table, market = cleaned_portfolio(intake, request), intake.plan.market
    notes, path = table.attrs["notes"], home.clean / f"{market.name}.parquet"
    table = table.assign(**{f"{target}_unit": unit for target, unit in table.attrs["units"].items()})
    table.attrs = {}
    write_table(path, table, {"notes": notes})
    if output is not None:
        write_output(table, output)
    start, end = (moment.isoformat() for moment in table["time"].agg(["min", "max"]))
    lines = [f"{market.title}: {table[SERIES].nunique():,} series, {len(table):,} rows from {start} to {end}"]
    for flag, names in table[SERIES].groupby(table[flags.flag_column("load")]):
        lines.append(f"  load: {len(names):,} {flag or 'observed'}, in {names.nunique():,} series")
    return [*lines, *notes, f"Cleaned: {path}"]
