"""The morning page: each market's status, its newest forecast, the time left to bid, and its record."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from dayahead.core.clock import day_of
from dayahead.core.market import Market
from dayahead.core.names import ENSEMBLE, MEAN, SERIES, TOTAL, UNIT
from dayahead.errors import StorageError
from dayahead.evaluation.drift import OURS, THEIRS
from dayahead.reporting.site.files import NAME, latest_path, offered_file, report_path
from dayahead.reporting.wording import NOTHING, count, day_name, decimals_for, number, zone_name
from dayahead.storage.home import Home
from dayahead.storage.latest import read_latest
from dayahead.storage.tables import Table, read_table

RECORD_DAYS = 28  # of scores on the page; set by judgement


@dataclass
class MarketPanel:
    """What the page says of one market."""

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
    status: str = ""  # of the newest run, or "overdue"
    reasons: list[str] = field(default_factory=list)
    today: str = ""  # whether today's run has come, and the time left to bid


def overview(
    home: Home,
    markets: Mapping[str, Market],
    served: Iterable[str],
    prefect_ui: str,
    other_homes: Mapping[str, Home] = {},
    now: datetime | None = None,
) -> str:
    """Return the page: the served markets first, then whatever else has run in this home.

    `other_homes` are linked to, each by its path on the site.
    """
    served, now = list(served), now or datetime.now(UTC)
    stored = {folder.name for root in (home.issued, home.runs) for folder in root.glob("*/")}
    names = dict.fromkeys([*served, *sorted(name for name in stored if re.fullmatch(NAME, name))])
    panels = [_panel(home, name, markets.get(name)) for name in names]
    for panel in (panel for panel in panels if panel.name in served and panel.name in markets):
        _add_timetable(panel, markets[panel.name], now)
    return _template().render(
        entries=panels, prefect_ui=prefect_ui, record_days=RECORD_DAYS, other_homes=other_homes
    )


def _panel(home: Home, name: str, market: Market | None) -> MarketPanel:
    panel = MarketPanel(name, market.title if market else name, simulated=bool(market and market.simulated))
    latest = read_latest(home.issued / name) if offered_file(home, latest_path(name, "json")) else {}
    panel.status = latest.get("status", "")
    panel.reasons = [reason["text"] for reason in latest.get("reasons", ())]
    if offered_file(home, latest_path(name)):
        try:
            _describe(panel, read_table(home.issued / name / "latest.parquet"), _scores(home, name), market)
        except StorageError:
            panel.status, panel.trouble = (
                "failed",
                "The newest forecast cannot be read. The next run replaces it.",
            )
    links = {
        "Report": _newest_report(home, name, f"forecast-{panel.day}"),
        "latest.csv": latest_path(name),
        "latest.json": latest_path(name, "json"),
        "Newest backfill": _newest_report(home, name, "backfill"),
    }
    panel.links = {label: path for label, path in links.items() if offered_file(home, path)}
    return panel


def _add_timetable(panel: MarketPanel, market: Market, now: datetime) -> None:
    """Say whether today's run has come, and how long bids stay open. An old `ok` must not hide a miss."""
    tomorrow = day_of(now, market.clock) + timedelta(1)
    due, close = market.issued_at(tomorrow), market.closes_at(tomorrow)
    if panel.day and panel.day >= tomorrow:
        panel.today = "Today's forecast has come."
    elif now < due:
        panel.today = f"Today's forecast is due at {due:%H:%M}, in {_duration(due - now)}."
        if panel.day and panel.day < tomorrow - timedelta(1) and panel.status != "failed":
            panel.status, panel.today = "overdue", f"Yesterday's forecast never came. {panel.today}"
    else:
        panel.today = f"Today's forecast has not come. It was due at {due:%H:%M}, {_duration(now - due)} ago."
        panel.status = "failed" if panel.status == "failed" else "overdue"
    if close:
        left = (
            f"close at {close:%H:%M}, in {_duration(close - now)}"
            if now < close
            else f"closed at {close:%H:%M}"
        )
        panel.today += f" Bids {left}."


def _duration(span: timedelta) -> str:
    hours, minutes = divmod(span // timedelta(minutes=1), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def _describe(panel: MarketPanel, latest: Table, scores: pd.DataFrame, market: Market | None) -> None:
    panel.day, panel.simulated = date.fromisoformat(latest.facts["day"]), latest.facts["simulated"]
    made = datetime.fromisoformat(latest.facts["made"])
    clock = market.issue_clock if market else "UTC"
    panel.made = f"{made.astimezone(ZoneInfo(clock)):%Y-%m-%d %H:%M} {zone_name(clock)}"
    panel.before_close = latest.facts.get("before_close")
    ours = latest.frame[latest.frame["model"] == ENSEMBLE]
    ours = ours[ours[SERIES].fillna("").isin(["", TOTAL])] if SERIES in ours else ours
    series = market.on(panel.day).series if market else {}
    for target, rows in ours.groupby("target", observed=True):
        forecast = rows.set_index("time")["forecast"]
        # Older records lack the unit and the mean.
        unit = next(
            iter(rows.get(UNIT, pd.Series()).dropna()), series[target].unit if target in series else ""
        )
        decimals = decimals_for(forecast.abs().mean())
        record = scores[scores["target"] == target].tail(RECORD_DAYS)
        record = record[record[UNIT].fillna(unit) == unit] if UNIT in record else record
        panel.comparisons += _comparisons(record, target, decimals)
        panel.rows.append(
            [
                target.capitalize() + (f", {unit}" if unit else ""),
                number(rows.get(MEAN, forecast).mean(), decimals),
                f"{number(forecast.max(), decimals)} at {forecast.idxmax():%H:%M}",
                *_record(record, decimals),
            ]
        )


def _record(scores: pd.DataFrame, decimals: int) -> list[str]:
    """Return the days scored, their MAE and coverage, and the newest day's MAE."""
    if scores.empty:
        return ["0", NOTHING, NOTHING, NOTHING]
    last = scores.iloc[-1]
    when = f" on {day_name(date.fromisoformat(last['day']))[:-5]}" if "day" in last else ""
    figures = [number(scores["mae"].mean(), decimals), f"{scores['coverage_90'].mean():.0%}"]
    return [str(len(scores)), *figures, number(last["mae"], decimals) + when]


def _comparisons(scores: pd.DataFrame, target: str, decimals: int) -> Iterator[str]:
    """Yield a sentence that compares our error with each outside forecast's, on the days that both have."""
    for name in (column.removeprefix(THEIRS) for column in scores if column.startswith(THEIRS)):
        if len(shared := scores[[OURS + name, THEIRS + name]].dropna()):
            ours, theirs = (number(error, decimals) for error in shared.mean())
            days = count(len(shared), "day")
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
