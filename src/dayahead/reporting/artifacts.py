"""What Prefect's UI shows for a target, under names that stay the same from run to run."""

import base64
import math
import re
from typing import Any

import pandas as pd

from dayahead.core.names import MEAN, QUANTILES
from dayahead.reporting import highlights, tables, wording
from dayahead.reporting.summary_schema import Artifact, Cell
from dayahead.reporting.svg_chart import fan_svg
from dayahead.reporting.target_data import Subject

# Inline markup anywhere, and what would start a heading or a list.
MARKUP = re.compile(r"[\\`*_\[\]<>|~&]|^[#+\-]|(?<=\d)[.)](?= )")


def artifacts(subject: Subject) -> list[Artifact]:
    """Return a target's six artifacts. One with no rows says so, or the UI would show an earlier run's."""
    part, unit = subject.part, subject.part.unit
    about = f"{wording.market_name(subject.report)}: {part.label}. {wording.heading(subject.report)}."
    last_days = " The last days only." if len(subject.latest) < len(subject.forecast) else ""

    def table(name: str, what: str, rows: list[dict[str, Cell]], otherwise: str = "") -> Artifact:
        content: dict[str, Any] = {"table": rows} if rows else {"markdown": otherwise}
        return Artifact(name=f"{part.target}-{name}", description=escaped(f"{about} {what}"), **content)

    forecast = (
        subject.latest.filter(["forecast", *QUANTILES, "actual", MEAN]).astype(float).round(subject.decimals)
    )
    scores = part.leaderboard.drop(columns="target", errors="ignore")
    scores_note = f"{wording.titled('Errors', unit)}, best first. {tables.leaderboard(subject).note}".strip()
    return [
        table(
            "forecast",
            f"{wording.titled('The ensemble', unit)}.{last_days}",
            table_rows(forecast.reset_index()),
        ),
        Artifact(
            name=f"{part.target}-chart", description=escaped(about + last_days), markdown=_chart(subject)
        ),
        table("leaderboard", scores_note, table_rows(scores), "No forecast could be scored yet."),
        table(
            "weights",
            "Weights in the ensemble.",
            table_rows(_weights(part.weights)),
            "No weights were learned.",
        ),
        table(
            "lags",
            f"Selected lags, in intervals. {wording.lag_readers(part.selecting)}",
            table_rows(subject.selected_lags),
            "No lags were selected.",
        ),
        table("quality", "What cleaning did.", table_rows(_quality(subject)), "No value was flagged."),
    ]


def escaped(words: str) -> str:
    """Return Markdown that shows as these words, on one line."""
    return MARKUP.sub(r"\\\g<0>", " ".join(words.split()))


def _chart(subject: Subject) -> str:
    # Both of Prefect's UIs let a `data:image/` address through in an image.
    picture = base64.b64encode(fan_svg(subject).encode()).decode()
    facts = [
        (name, f"{value} {unit} ({remark})") for name, value, unit, remark in highlights.headlines(subject)
    ]
    facts += [(answer.topic, answer.text) for answer in highlights.answers(subject)]
    facts += [("Warning", warning) for warning in (*subject.report.warnings, *subject.part.warnings)]
    facts += [("Left out", f"{model}: {reason}") for model, reason in subject.part.left_out.items()]
    lines = [f"- **{escaped(topic)}**: {escaped(text)}" for topic, text in facts]
    return "\n".join([f"![Forecast with intervals](data:image/svg+xml;base64,{picture})", "", *lines])


def _weights(weights: pd.DataFrame) -> pd.DataFrame:
    if weights.empty:
        return weights
    wide = weights.pivot_table("weight", "day", "model", fill_value=0, observed=True)
    table = pd.DataFrame({"last_day": wide.iloc[-1], "mean": wide.mean()})
    return table.sort_values("last_day", ascending=False).reset_index()


def _quality(subject: Subject) -> pd.DataFrame:
    quality = subject.part.quality.copy()
    for end in ("first", "last"):
        if end in quality and isinstance(quality[end].dtype, pd.DatetimeTZDtype):
            quality[end] = quality[end].dt.tz_convert(subject.clock)
    return quality


def table_rows(frame: pd.DataFrame) -> list[dict[str, Cell]]:
    """Return a frame's rows as rounded, plain values for a Prefect table."""
    return [{name: _cell(value) for name, value in row.items()} for row in frame.to_dict("records")]


def _cell(value: Any) -> Cell:
    if isinstance(value, float):
        return round(value, max(4, wording.decimals_for(abs(value)))) if math.isfinite(value) else None
    if pd.isna(value):
        return None
    if isinstance(value, int):
        return value
    return value.isoformat() if isinstance(value, pd.Timestamp) else str(value)
