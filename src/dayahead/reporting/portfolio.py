"""A portfolio's report: the page, the summary for the terminal, and the artifacts for Prefect."""

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dayahead.core.names import ENSEMBLE, MEAN, QUANTILES, SERIES, STATUS
from dayahead.reporting import plot, wording
from dayahead.reporting.artifacts import escaped, table_rows
from dayahead.reporting.content import Report, TargetReport
from dayahead.reporting.page import render_page
from dayahead.reporting.summary import CONTROL, aligned
from dayahead.reporting.summary_schema import Artifact, Digest
from dayahead.view import Floats

STATUSES = ("failed", "faulty", "late", "new", "ended", "forecast")
NEEDS_ATTENTION = STATUSES[:4]
# How much each output lists. The page and series.csv list everything.
TERMINAL_GROUPS, TERMINAL_SERIES, PREFECT_SERIES, PREFECT_DAYS = 12, 8, 1000, 7


class SeriesChart(NamedTuple):
    """A value for each of the report's `times`, or NaN."""

    actual: Floats
    partly: Floats  # a total's load where much of it is estimated
    forecast: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, kw_only=True)
class PortfolioReport(Report):
    """All that a portfolio's report says, before it is drawn."""

    table: pd.DataFrame  # a row for the total, each group and each series
    total: pd.DataFrame  # the total's rows of the results
    weights: dict[str, float]  # of its members, on the last day
    times: pd.DatetimeIndex  # of the charts, on the market's clock
    charts: dict[str, SeriesChart]
    targets: list[TargetReport] = field(default_factory=list, kw_only=False)

    @property
    def unit(self) -> str:
        return self.market.series["load"].unit

    @property
    def ensemble(self) -> pd.DataFrame:
        return self.total[self.total["model"] == ENSEMBLE]

    def rows(self, kind: str) -> pd.DataFrame:
        return self.table[self.table["kind"] == kind]

    @property
    def counts(self) -> dict[str, int]:
        """How many series have each status, on the last day."""
        counts = self.rows("series")[STATUS].value_counts()
        return {status: int(counts[status]) for status in STATUSES if status in counts}


def render_portfolio(report: PortfolioReport) -> str:
    """Return the page, as one file that opens offline."""
    charts = {
        "times": plot.wall_times(report.times),
        "unit": plot.text(report.unit),
        "series": [_packed(report.charts[name]) for name in report.table[SERIES]],
    }
    rows = [_cells(row) | {"number": at} for at, row in enumerate(report.table.to_dict("records"))]
    return render_page(
        "portfolio",
        report=report,
        headlines=_headlines(report),
        answers=_answers(report),
        overview=_overview(report) if report.kind == "backfill" else None,
        members=_members(report),
        groups=[row for row in rows if row["kind"] == "group"],
        series=[row for row in rows if row["kind"] == "series"],
        # Only numbers and times, apart from the unit, whose angle brackets are escaped.
        charts=json.dumps(charts, separators=(",", ":")),
    )


def _packed(chart: SeriesChart) -> dict[str, Any]:
    """Return a chart as whole numbers of about four digits, which keeps a thousand of them small."""
    size = np.nan_to_num(np.abs(np.array(chart))).max()
    packed: dict[str, Any] = {"decimals": (decimals := wording.decimals_for(size))}
    for name, values in chart._asdict().items():
        known = ~np.isnan(values)
        whole = np.rint(np.nan_to_num(values) * 10**decimals).astype(np.int64).astype(object)
        whole[~known] = None
        packed[name] = whole[known.argmax() :].tolist() if known.any() else []  # its end is that of the times
    return packed


def _cells(row: dict[str, Any]) -> dict[str, Any]:
    """Return a row of the table with each number as text too, under `text`."""
    decimals = wording.decimals_for(max(abs(row["peak"]), abs(row[MEAN])))
    text = {name: wording.number(row[name], decimals) for name in (MEAN, "peak", "mae")}
    text |= {name: _percent(row[name]) for name in ("share", "estimated", "coverage_90")}
    return row | {"text": text | {"relative_mae": wording.number(row["relative_mae"])}}


def _percent(share: float) -> str:
    return wording.number(100 * share, 1, "%")


def _headlines(report: PortfolioReport) -> list[tuple[str, str, str, str]]:
    """Return the total's three main figures, each with its unit and a remark."""
    total, rows = _cells(report.table.iloc[0].to_dict()), report.ensemble
    text = total["text"]
    estimated = ("Estimated", text["estimated"], "", "of the total, for late, faulty or new series")
    if report.kind == "backfill":
        error = ("MAE", text["mae"], report.unit, f"on a mean of {text[MEAN]}")
        return [error, ("Coverage", text["coverage_90"], "", "of actuals, by the 90% interval"), estimated]
    peak, decimals = rows.loc[rows["forecast"].idxmax()], wording.decimals_for(abs(total["peak"]))
    bounds = " to ".join(wording.number(peak[name], decimals) for name in ("q05", "q95"))
    when = wording.time_name(peak["time"], with_day=report.first != report.last)
    return [
        ("Mean", text[MEAN], report.unit, f"of {total['count']:,} series"),
        ("Peak", text["peak"], report.unit, f"at {when}; 90%: {bounds}"),
        estimated,
    ]


def _answers(report: PortfolioReport) -> list[tuple[str, str]]:
    total = _cells(report.table.iloc[0].to_dict())
    is_backfill = report.kind == "backfill"
    counts = ", ".join(f"{count:,} {status}" for status, count in reversed(report.counts.items()))
    answers = [("Series", f"{counts}{', on the last day' * is_backfill}.")]
    if np.isfinite(total["relative_mae"]):
        errors = report.rows("series")["relative_mae"].dropna()
        typical = f" For the median series that ratio is {errors.median():.2f}." if len(errors) else ""
        mae = f"{total['text']['mae']} {report.unit}".rstrip()
        text = (
            f"The total's MAE was {mae}, {total['relative_mae']:.2f} times that of repeating the week before."
        )
        answers.append(("Error" if is_backfill else "Recent error", text + typical))
    else:
        answers.append(("Error", "The total cannot be scored: too little of it has readings."))
    if weights := [(name, weight) for name, weight in report.weights.items() if weight >= 0.005]:
        ranked = sorted(weights, key=lambda pair: -pair[1])
        answers.append(("Weights", ", ".join(f"{name} {weight:.0%}" for name, weight in ranked) + "."))
    return answers


def _overview(report: PortfolioReport) -> plot.Json:
    """Return a whole backfill of the total as daily means."""
    rows = report.ensemble.set_index("time")[["forecast", "actual"]].tz_localize(None)
    means, whole = rows.resample("D").mean(), rows["actual"].notna().resample("D").mean() > 0.9
    x = plot.wall_times(means.index)
    traces = [
        plot.line("Actual", x, means["actual"].where(whole), plot.INK, 1.2),
        plot.line("Forecast", x, means["forecast"], plot.ACCENT, 1.6),
    ]
    return plot.figure(traces, plot.axis("Day"), plot.axis(wording.titled("Daily mean", report.unit)))


def _members(report: PortfolioReport) -> list[tuple[str, str]]:
    """Return a backfill's MAE for each forecast of the total, on the intervals that all have, best first."""
    if report.kind != "backfill":
        return []
    wide = report.total.pivot(index="time", columns="model", values="forecast")
    errors = wide.sub(report.ensemble.set_index("time")["actual"], axis=0).abs().dropna().mean().dropna()
    decimals = wording.decimals_for(errors.min())
    return [(str(name), wording.number(error, decimals)) for name, error in errors.sort_values().items()]


def portfolio_digest(report: PortfolioReport) -> Digest:
    """Return the report in short."""
    reasons = report.reasons
    lines = [f"Status: {report.status}", *(f"  - {reason}" for reason in reasons), ""]
    lines += [f"{wording.market_name(report)}: {wording.heading(report)}", wording.conditions(report)]
    lines += [f"Warning: {warning}" for warning in report.warnings if warning not in reasons]
    headlines = [[name, value, remark] for name, value, _, remark in _headlines(report)]
    lines += ["", wording.titled("Total", report.unit), *_indented(aligned(headlines, words=(0, 2)))]
    lines += [f"  {topic}: {text}" for topic, text in _answers(report)]
    lines += [*_group_lines(report), *_attention_lines(report)]
    closing = [f"Note: {note}" for note in report.notes] + [wording.SIMULATED] * report.market.simulated
    lines += ["", *closing] if closing else []
    return Digest(
        summary="\n".join(CONTROL.sub(" ", line).rstrip() for line in lines),
        reasons=[CONTROL.sub(" ", reason) for reason in reasons],
        artifacts=_artifacts(report),
    )


def _group_lines(report: PortfolioReport) -> list[str]:
    groups = report.rows("group")
    columns = {"Mean": MEAN, "Peak": "peak", "Estimated": "estimated", "Relative MAE": "relative_mae"}
    rows = [
        [row[SERIES], f"{row['count']:,}", *(row["text"][name] for name in columns.values())]
        for row in map(_cells, groups.head(TERMINAL_GROUPS).to_dict("records"))
    ]
    table = aligned([["Group", "Series", *columns], *rows], words=(0,))
    return ["", *table, *_more(len(groups) - len(rows))] if rows else []


def _attention_lines(report: PortfolioReport) -> list[str]:
    series = report.table[report.table[STATUS].isin(NEEDS_ATTENTION)]
    rows = series.head(TERMINAL_SERIES)[[SERIES, STATUS, "reason"]].to_numpy().tolist()
    if not rows:
        return []
    title = "Needs attention" + ", on the last day" * (report.kind == "backfill")
    return ["", title, *_indented([*aligned(rows, words=(0, 1, 2)), *_more(len(series) - len(rows))])]


def _indented(lines: list[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _more(count: int) -> list[str]:
    return [f"The report lists {count:,} more."] if count else []


def _artifacts(report: PortfolioReport) -> list[Artifact]:
    about = f"{wording.market_name(report)}. {wording.heading(report)}."
    total = report.ensemble[["time", "forecast", *QUANTILES, MEAN, "actual"]]
    total = total[total["time"] > total["time"].max() - pd.Timedelta(days=PREFECT_DAYS)]
    figures = [MEAN, "peak", "share", "relative_mae"]
    sums = report.table[report.table["kind"] != "series"][[SERIES, "count", "estimated", *figures]]
    series = report.rows("series")[[SERIES, STATUS, *figures, "reason"]]
    first = f" The first {PREFECT_SERIES:,} only." * (len(series) > PREFECT_SERIES)
    tables = {
        "load-forecast": (f"{wording.titled('The total', report.unit)}.", total),
        "groups": ("The total and each group.", sums),
        "series": (f"The series, with those that need attention first.{first}", series[:PREFECT_SERIES]),
    }
    return [
        Artifact(name=name, description=escaped(f"{about} {what}"), table=table_rows(rows))
        for name, (what, rows) in tables.items()
    ]
