"""The page that lists each market's newest forecast and its record."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cache
from zoneinfo import ZoneInfo

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from dayahead.core.market import Market
from dayahead.core.names import ENSEMBLE, MEAN
from dayahead.errors import StorageError
from dayahead.evaluation.drift import OURS, THEIRS
from dayahead.reporting.site.files import NAME, latest_path, offered_file, report_path
from dayahead.reporting.wording import NOTHING, decimals_for, number, zone_name
from dayahead.storage.home import Home
from dayahead.storage.tables import Table, read_table

RECORD_DAYS = 28


@dataclass
class Entry:
    name: str
    title: str
    simulated: bool = False
    day: date | None = None
    made: str = ""
    before_close: bool | None = None
    rows: list[list[str]] = field(default_factory=list)  # a target each
    comparisons: list[str] = field(default_factory=list)
    links: dict[str, str] = field(default_factory=dict)
    trouble: str = ""


def overview(home: Home, markets: Mapping[str, Market], served: Iterable[str], prefect_ui: str) -> str:
    """The served markets first, then whatever else has run in this home."""
    stored = {folder.name for root in (home.issued, home.runs) for folder in root.glob("*/")}
    names = dict.fromkeys([*served, *sorted(name for name in stored if re.fullmatch(NAME, name))])
    entries = [_entry(home, name, markets.get(name)) for name in names]
    return _template().render(entries=entries, prefect_ui=prefect_ui, record_days=RECORD_DAYS)


def _entry(home: Home, name: str, market: Market | None) -> Entry:
    entry = Entry(name, market.title if market else name, simulated=bool(market and market.simulated))
    if offered_file(home, latest_path(name)):
        try:
            _describe(entry, read_table(home.issued / name / "latest.parquet"), _scores(home, name), market)
        except StorageError:
            entry.trouble = "The newest forecast cannot be read. The next run replaces it."
    links = {
        "Report": _newest_report(home, name, f"forecast-{entry.day}"),
        "latest.csv": latest_path(name),
        "Newest backfill": _newest_report(home, name, "backfill"),
    }
    entry.links = {label: path for label, path in links.items() if offered_file(home, path)}
    return entry


def _describe(entry: Entry, latest: Table, scores: pd.DataFrame, market: Market | None) -> None:
    entry.day, entry.simulated = date.fromisoformat(latest.facts["day"]), latest.facts["simulated"]
    made = datetime.fromisoformat(latest.facts["made"])
    clock = market.issue_clock if market else "UTC"
    entry.made = f"{made.astimezone(ZoneInfo(clock)):%Y-%m-%d %H:%M} {zone_name(clock)}"
    entry.before_close = latest.facts.get("before_close")
    series = market.on(entry.day).series if market else {}
    for target, rows in latest.frame[latest.frame["model"] == ENSEMBLE].groupby("target", observed=True):
        forecast, spec = rows.set_index("time")["forecast"], series.get(target)
        decimals = decimals_for(forecast.abs().mean())
        record = scores[scores["target"] == target].tail(RECORD_DAYS)
        entry.comparisons += _comparisons(record, target, decimals)
        entry.rows.append(
            [
                target.capitalize() + (f", {spec.unit}" if spec and spec.unit else ""),
                number(rows.get(MEAN, forecast).mean(), decimals),  # as in the report; older files lack it
                f"{number(forecast.max(), decimals)} at {forecast.idxmax():%H:%M}",
                *_record(record, decimals),
            ]
        )


def _record(scores: pd.DataFrame, decimals: int) -> list[str]:
    if scores.empty:
        return ["0", NOTHING, NOTHING]
    return [str(len(scores)), number(scores["mae"].mean(), decimals), f"{scores['coverage_90'].mean():.0%}"]


def _comparisons(scores: pd.DataFrame, target: str, decimals: int) -> Iterator[str]:
    """With each outside forecast, on the days that both have."""
    for name in (column.removeprefix(THEIRS) for column in scores if column.startswith(THEIRS)):
        if len(shared := scores[[OURS + name, THEIRS + name]].dropna()):
            ours, theirs = (number(error, decimals) for error in shared.mean())
            days = f"{len(shared)} day{'s' * (len(shared) > 1)}"
            yield f"{target.capitalize()}: an MAE of {ours} against {theirs} for {name}, over {days}."


def _scores(home: Home, name: str) -> pd.DataFrame:
    try:
        return read_table(home.issued / name / "scores.parquet").frame
    except StorageError:
        return pd.DataFrame(columns=["target"])


def _newest_report(home: Home, name: str, start: str) -> str:
    with contextlib.suppress(OSError, ValueError):  # pruned meanwhile, or there is none
        reports = (home.runs / name).glob(f"{start}-*/report.html")
        return report_path(max(reports, key=lambda report: report.stat().st_mtime))
    return ""


@cache
def _template() -> Template:
    loader = PackageLoader("dayahead.reporting.site", ".")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.get_template("overview.html.j2")
