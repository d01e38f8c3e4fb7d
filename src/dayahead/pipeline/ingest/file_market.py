"""The market that a user's files stand for."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path

from dayahead.core.calendar import country_of_zone
from dayahead.core.clock import day_start
from dayahead.core.market import Market, SeriesSpec, slug
from dayahead.core.names import MINUTES, TARGETS, Resolution, Target
from dayahead.options import Options
from dayahead.sources.base import Readings
from dayahead.sources.energy import is_energy, level_for
from dayahead.sources.registry import FILES
from dayahead.storage.keys import digest

# For `--cutoff gate` on files, the commonest arrangement: bids close at 10:00, when load is known
# through yesterday and day-ahead prices through today.
ISSUE_TIME = time(10)
PUBLISHED: dict[Target, tuple[int, time]] = {"load": (1, time(8)), "price": (-1, time(13))}


def market_of(readings: Readings, files: Sequence[Path], options: Options, last: date | None) -> Market:
    """Make up a market for a user's files, from what they and the options say."""
    clock = readings.clock or "UTC"
    civil = readings.civil_clock or clock
    country = options.country or readings.country
    if not country and options.read.timezone and (country := country_of_zone(civil)):
        readings.notes.append(
            f"Holidays are those of {country}, going by --timezone; --country names others."
        )
    title = files[0].name + (f" and {len(files) - 1} more" if files[1:] else "") if files else "The data"
    return Market(
        name=market_name(files, options),
        title=title + " (simulated)" * readings.simulated,
        operator=FILES,
        clock=clock,
        civil_clock=civil,
        issue_clock=civil,
        issue_time=ISSUE_TIME,
        resolution=options.resolution
        or _resolution(readings, day_start(last + timedelta(1), clock) if last else None),
        country=country,
        simulated=readings.simulated,
    )


def market_name(files: Sequence[Path], options: Options) -> str:
    """Return the name under which these files' forecasts are kept."""
    # Two files of one name, or two areas of one file, must not share a record of issued forecasts.
    identity = ([str(path.resolve()) for path in files[:1]], options.read.where, options.read.columns)
    if options.read.is_portfolio:
        return f"{slug(files[0].stem if files else 'data')}-{digest(identity, 'portfolio')[:6]}"
    return f"{slug(files[0].stem if files else 'data')}-{digest(identity)[:6]}"


def with_targets(market: Market, readings: Readings, compared: Sequence[str] = ()) -> Market:
    """Return the market with a description of each target that came from a file.

    Readings of energy are first converted, in place, to suit the market's resolution.
    """
    series = dict(market.series)
    if market.operator == FILES and not market.country:
        readings.notes.append("No country is known, so no day counts as a holiday; --country names one.")
    # A DataFrame that was read before, or a market of files, has its unit in its description.
    if "load" in series and is_energy(series["load"].unit) and not readings.units.get("load"):
        readings.units["load"] = series["load"].unit
    if readings.units or market.operator == FILES:
        level_for(readings, MINUTES[market.resolution], compared)
    for target in TARGETS:
        if target in series and readings.units.get(target):
            series[target] = series[target].model_copy(update={"unit": readings.units[target]})
        elif target in readings.columns and target not in series:
            days_after, at = PUBLISHED[target]
            unit = readings.units.get(target, "")
            series[target] = SeriesSpec(
                label=target.capitalize(), unit=unit, published_days_after=days_after, published_at=at
            )
    simulated = market.simulated or (market.operator == FILES and readings.simulated)
    return market.model_copy(update={"series": series, "simulated": simulated})


def _resolution(readings: Readings, end: datetime | None) -> Resolution:
    """Return the resolution of the targets' newest readings before `end`.

    If they differ, it is the coarser, so that both can be scored.
    """
    lengths = []
    for rows in (readings.columns[target] for target in TARGETS if target in readings.columns):
        rows = rows[rows["time"] < end] if end else rows
        if len(rows):
            lengths.append(int(rows["minutes"].iloc[rows["time"].argmax()]))
    minutes = max(lengths, default=60)
    return "15min" if minutes == 15 else "30min" if minutes <= 30 else "1h"
