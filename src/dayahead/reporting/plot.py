"""Plotly figures as plain dicts: building them through plotly's classes would take seconds."""

import html
import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dayahead.core.names import ENSEMBLE

Json = dict[str, Any]

INK, ACCENT, WARNING, FAINT = "#1c2733", "#1663c7", "#c2570c", "#8793a1"
MEMBER_COLOURS = [
    *("#e08a1e", "#1b9e77", "#c9457c", "#7a5cc6", "#56b4d3", "#8c6d31", "#84a729", "#d6452f"),
    *("#0f6b72", "#d9a5d0", "#c9b500", "#6b2d5c", "#7fcdb0", "#f0a787"),
]
FIXED_COLOURS = {ENSEMBLE: ACCENT, "naive-week": "#66727f", "naive-day": "#aab3bd", "naive-median": "#3f4a56"}


def colours(models: list[str]) -> dict[str, str]:
    """Return a colour for each model. The ensemble and the baselines always have the same ones."""
    others = sorted(set(models) - FIXED_COLOURS.keys())
    return FIXED_COLOURS | {name: MEMBER_COLOURS[at % len(MEMBER_COLOURS)] for at, name in enumerate(others)}


def text(words: str) -> str:
    """Escape a label, since Plotly would read tags in it."""
    return html.escape(words, quote=False)


def numbers(values: ArrayLike) -> list[float | None]:
    """Return values to six digits for JSON, with None for any that is not finite."""
    plain = np.asarray(values, dtype=np.float64).tolist()
    return [float(f"{value:.6g}") if math.isfinite(value) else None for value in plain]


def wall_times(times: pd.DatetimeIndex) -> list[str]:
    """Return times as the clock showed them, since Plotly knows no time zones."""
    return np.datetime_as_string(times.tz_localize(None).to_numpy(), unit="m").tolist()


def line(name: str, x: list[Any], y: ArrayLike, colour: str, width: float = 1.6, **more: Any) -> Json:
    """Return a line trace. A single point is drawn as a marker."""
    style = {"color": colour, "width": width}
    mode = "lines" if len(x) > 1 else "markers"
    return {"name": text(name), "x": x, "y": numbers(y), "mode": mode, "line": style, **more}


def dots(name: str, x: list[Any], y: ArrayLike, colour: str, size: int = 6) -> Json:
    """Return a trace of markers."""
    return line(name, x, y, colour, mode="markers", marker={"color": colour, "size": size})


def bars(name: str, x: list[Any], y: ArrayLike, colour: str | list[str]) -> Json:
    """Return a trace of bars."""
    return {"type": "bar", "name": text(name), "x": x, "y": numbers(y), "marker": {"color": colour}}


def axis(title: str, **more: Any) -> Json:
    """Return an axis with an escaped title."""
    return {"title": {"text": text(title)}, **more}


def figure(traces: list[Json], x: Json, y: Json, **layout: Any) -> Json:
    """Return a figure of these traces and axes. The look that all figures share is in report.js."""
    return {"data": traces, "layout": {"xaxis": x, "yaxis": y, **layout}}
