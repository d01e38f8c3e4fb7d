"""A small fan chart as SVG, for Prefect's UI, where no script runs."""

import html
import math
import re

import numpy as np
import pandas as pd

from dayahead.core.clock import day_start, days_between
from dayahead.reporting import wording
from dayahead.reporting.plot import ACCENT, INK
from dayahead.reporting.target_data import Subject
from dayahead.view import Floats

WIDTH, HEIGHT = 760, 320
LEFT, RIGHT, TOP, BOTTOM = 78, 745, 50, 272
NOT_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def fan_svg(subject: Subject) -> str:
    """Return an SVG picture of the forecast, its intervals and the readings before it."""
    rows = subject.latest[["forecast", "q05", "q25", "q75", "q95", "actual"]].astype(float)
    history = subject.lead_in["value"]
    start, end = (history if len(history) else rows).index[0], rows.index[-1]
    ticks = _ticks(np.concatenate([rows.to_numpy().ravel(), history.to_numpy(float)]))

    def x(times: pd.DatetimeIndex) -> Floats:
        return LEFT + (RIGHT - LEFT) * np.asarray((times - start) / (end - start))

    def y(values: Floats) -> Floats:
        return BOTTOM - (BOTTOM - TOP) * (values - ticks[0]) / (ticks[-1] - ticks[0])

    def points(values: pd.Series) -> str:
        return " ".join(
            f"{a:.1f},{b:.1f}" for a, b in zip(x(values.index), y(values.to_numpy()), strict=True)
        )

    parts = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="#fff"/>']
    decimals = max(0, -math.floor(math.log10(ticks[1] - ticks[0]) + 1e-9))
    for tick, height in zip(ticks, y(ticks), strict=True):
        parts.append(f'<path d="M{LEFT} {height:.1f}H{RIGHT}" stroke="#e6eaef"/>')
        parts.append(_text(wording.number(tick, decimals), LEFT - 6, height + 4, "end"))
    midnights = [day_start(day, subject.clock) for day in days_between(start.date(), end.date())]
    mornings = pd.DatetimeIndex(midnights).tz_convert(subject.clock)
    mornings = mornings[mornings >= start]
    for morning, place in zip(mornings, x(mornings), strict=True):
        parts.append(f'<path d="M{place:.1f} {TOP}V{BOTTOM + 5}" stroke="#e6eaef"/>')
        parts.append(_text(f"{morning:%a} {morning.day} {morning:%b}", place + 2, BOTTOM + 17, "start"))
    for lower, upper in (("q05", "q95"), ("q25", "q75")):
        outline = points(pd.concat([rows[lower], rows[upper][::-1]]).dropna())
        parts.append(f'<polygon points="{outline}" fill="{ACCENT}" opacity="0.17"/>')
    for values, colour, width in (
        (history, INK, 1.3),
        (rows["actual"], INK, 1.3),
        (rows["forecast"], ACCENT, 2.2),
    ):
        stretches = values.dropna().groupby(values.isna().cumsum())
        path = "".join(f"M{points(stretch)}" for _, stretch in stretches)
        parts.append(f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}"/>')
    parts += [
        _text(f"{wording.market_name(subject.report)}: {subject.part.label}", LEFT, 20, "start", size=14),
        _text("Actual in black; forecast in blue, with its 50% and 90% intervals", LEFT, 38, "start"),
        _text(
            f"Time ({subject.zone}), to {wording.day_name(end)}", (LEFT + RIGHT) / 2, HEIGHT - 10, "middle"
        ),
        f'<g transform="rotate(-90)">{_text(subject.axis_title, -(TOP + BOTTOM) / 2, 16, "middle")}</g>',
    ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" '
        f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" fill="{INK}">{"".join(parts)}</svg>'
    )


def _text(words: str, x: float, y: float, anchor: str, size: int = 11) -> str:
    safe = html.escape(NOT_XML.sub(" ", words))
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}">{safe}</text>'


def _ticks(values: Floats) -> Floats:
    """Return round values for an axis that spans the data."""
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if math.isclose(low, high, rel_tol=1e-6, abs_tol=1e-9):
        low, high = low - 1, high + 1
    rough = (high - low) / 7
    power = 10.0 ** math.floor(math.log10(rough))
    step = next((power * factor for factor in (1, 2, 5) if power * factor >= rough), power * 10)
    return np.arange(math.floor(low / step), math.ceil(high / step) + 1, dtype=np.float64) * step
