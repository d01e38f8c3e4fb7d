"""Figures of errors, calibration, weights, lags and the models' own diagnostics."""

from typing import Any

import numpy as np
import pandas as pd

from dayahead.core.clock import DAY_MINUTES
from dayahead.core.names import ENSEMBLE, QUANTILES
from dayahead.evaluation.metrics import coverage
from dayahead.evaluation.panel import Panel
from dayahead.models.base import Detail
from dayahead.reporting import plot, wording
from dayahead.reporting.plot import Json
from dayahead.reporting.target_data import Subject
from dayahead.view import Floats

# These limits were set by judgement.
DAYS_SHOWN_SINGLY = 92
MODELS_SHOWN = 3  # besides the ensemble and its yardsticks; a click on the legend adds others
MAX_POINTS = 2000
LONGEST_UPRIGHT_LABEL = 12  # under bars, longer ones are slanted and crowd out the chart


def error_by_hour(subject: Subject, panel: Panel, colours: dict[str, str]) -> Json:
    """Return the chart of each model's MAE by hour of the day."""
    hours = panel.wall % DAY_MINUTES // 60
    x = list(range(hours.min(), hours.max() + 1))
    x_axis = plot.axis(f"Hour of the day ({subject.zone})", dtick=3)
    return _errors(subject, x, panel.mae_by(hours), x_axis, colours)


def error_over_time(subject: Subject, panel: Panel, colours: dict[str, str]) -> tuple[str, Json]:
    """Return "day" or "month", whichever suits the range, and the chart of the MAE by that period."""
    by_day = np.ptp(panel.days) < DAYS_SHOWN_SINGLY
    period, unit, hover = ("day", "D", "%a %-d %b %Y") if by_day else ("month", "M", "%B %Y")
    periods = panel.days.astype("datetime64[D]").astype(f"datetime64[{unit}]")
    x = np.arange(periods.min(), periods.max() + 1).astype("datetime64[D]").astype(str).tolist()
    x_axis = plot.axis(f"Delivery {period} ({subject.zone})", type="date", hoverformat=hover)
    return period, _errors(subject, x, panel.mae_by(periods.astype(np.int64)), x_axis, colours)


def _errors(
    subject: Subject, x: list[Any], errors: dict[str, Floats], x_axis: Json, colours: dict[str, str]
) -> Json:
    models = [model for model in subject.scores if model in errors]
    best = [model for model in models if model != ENSEMBLE][:MODELS_SHOWN]
    shown = {ENSEMBLE, subject.baseline, *subject.part.outside, *best}
    traces = [
        plot.line(model, x, errors[model], colours[model], 2.8 if model == ENSEMBLE else 1.3)
        | {"visible": True if model in shown else "legendonly"}
        for model in models
    ]
    title, hover = wording.titled("MAE", subject.part.unit), f",.{subject.error_decimals}f"
    return plot.figure(traces, x_axis, plot.axis(title, rangemode="tozero", hoverformat=hover))


def calibration(panel: Panel) -> Json | None:
    """Return the chart of how many actual values fell below each quantile, if there are quantiles."""
    quantiles = panel.quantiles.get(ENSEMBLE)
    if quantiles is None:
        return None
    levels = plot.numbers([100 * level for level in QUANTILES.values()])
    below = [100 * coverage(panel.actual, -np.inf, quantiles[name]) for name in QUANTILES]
    traces = [
        plot.line("Ideal", [0, 100], [0, 100], plot.FAINT, 1, hoverinfo="skip"),
        plot.line(ENSEMBLE, levels, below, plot.ACCENT, 2, mode="lines+markers"),
    ]
    x_axis = plot.axis("Quantile (%)", tickvals=levels)
    return plot.figure(traces, x_axis, plot.axis("Actual values below it (%)", hoverformat=".1f"))


def weights(subject: Subject, colours: dict[str, str]) -> Json | None:
    """Return the chart of the members' weights in the ensemble, if any were learned."""
    rows = subject.part.weights
    if rows.empty:
        return None
    wide = 100 * rows.pivot_table("weight", "day", "model", fill_value=0, observed=True)
    wide = wide[wide.mean().sort_values(ascending=False).index].set_axis(pd.DatetimeIndex(wide.index))
    share = plot.axis("Weight (%)", hoverformat=".1f")
    if len(wide) == 1:
        names, fills = [plot.text(model) for model in wide], [colours[model] for model in wide]
        return plot.figure([plot.bars("Weight", names, wide.iloc[0], fills)], plot.axis("Model"), share)
    period = "day"
    if len(wide) > 4 * DAYS_SHOWN_SINGLY:
        period, wide = "month", wide.resample("MS").mean().dropna()
    x = plot.wall_times(wide.index)
    traces = [
        plot.line(
            model, x, wide[model], colours[model], 0.5, stackgroup="all", fillcolor=colours[model] + "cc"
        )
        for model in wide
    ]
    return plot.figure(traces, plot.axis(f"Delivery {period} ({subject.zone})", type="date"), share)


def lags(subject: Subject) -> dict[str, Json]:
    """Return a correlation chart for each target whose lags were candidates.

    A further column has too few lags to draw.
    """
    figures = {}
    table = subject.part.lags
    for name, rows in table.sort_values("lag").groupby("series", observed=True) if len(table) else ():
        if rows["band"].isna().all():
            continue
        hours = rows["lag"] * (subject.step / pd.Timedelta(hours=1))
        x, chosen = plot.numbers(hours), rows["rank"] > 0
        band = {"legendgroup": "band", "hoverinfo": "skip"}
        fill = {"fill": "tonexty", "fillcolor": "rgba(135,147,161,0.25)"}
        traces = [
            plot.line("", x, -rows["band"], plot.FAINT, 0, showlegend=False, **band),
            plot.line("Chance", x, rows["band"], plot.FAINT, 0, **fill, **band),
            plot.line("Correlation", x, rows["correlation"], plot.ACCENT),
            *([plot.line("PACF", x, rows["pacf"], plot.INK, 1)] if rows["pacf"].notna().any() else []),
            plot.dots("Selected", plot.numbers(hours[chosen]), rows["correlation"][chosen], plot.WARNING, 8),
        ]
        y_axis = plot.axis(f"Correlation with {subject.part.target}", hoverformat=".3f")
        figures[name] = plot.figure(traces, plot.axis(f"Lag of {name} (hours)", tick0=0, dtick=24), y_axis)
    return figures


def detail(source: Detail) -> Json:
    """Return the chart of a model's own diagnostic, whose first column is the x axis."""
    (x_name, x), *others = source.columns.items()
    keep = _thinned(len(x))
    worded = any(isinstance(value, str) for value in x)
    x = [plot.text(str(x[at])) for at in keep] if worded else plot.numbers([x[at] for at in keep])
    draw: Any = {"line": plot.line, "bar": plot.bars, "scatter": plot.dots}[source.kind]
    palette = [plot.ACCENT, *plot.MEMBER_COLOURS]
    traces = [
        draw(name, x, [values[at] for at in keep if at < len(values)], palette[place % len(palette)])
        for place, (name, values) in enumerate(others)
    ]
    y_axis = plot.axis(others[0][0] if len(others) == 1 else "")
    if source.kind == "bar" and worded and max(len(str(name)) for name in x) > LONGEST_UPRIGHT_LABEL:
        lying = [trace | {"x": trace["y"], "y": trace["x"], "orientation": "h"} for trace in traces]
        names = plot.axis("", type="category", autorange="reversed", dtick=1)
        return plot.figure(lying, y_axis, names, hovermode="y unified", showlegend=len(others) > 1)
    hover = "closest" if source.kind == "scatter" else "x unified"
    return plot.figure(traces, plot.axis(x_name), y_axis, hovermode=hover, showlegend=len(others) > 1)


def _thinned(length: int) -> list[int]:
    """Return at most MAX_POINTS evenly spread positions, including both ends."""
    return np.linspace(0, length - 1, min(length, MAX_POINTS)).round().astype(int).tolist()
