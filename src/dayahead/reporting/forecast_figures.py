"""Figures of the forecast itself."""

from collections.abc import Iterator
from itertools import cycle

import pandas as pd

from dayahead.core import flags
from dayahead.core.names import ENSEMBLE
from dayahead.reporting import plot
from dayahead.reporting.plot import Json
from dayahead.reporting.target_data import WEEK, Subject

SHOWN_BEFORE = pd.Timedelta(hours=6)  # set by judgement
BANDS = {"90%": ("q05", "q95", 0.14), "50%": ("q25", "q75", 0.24)}


def fan(subject: Subject) -> Json:
    """Return the chart of the forecast and its intervals. The recent history lies just out of view."""
    latest, history = subject.latest, subject.lead_in
    x, traces = plot.wall_times(latest.index), []
    for name, (lower, upper, opacity) in BANDS.items():
        if latest[lower].notna().any():
            shared = {"legendgroup": name, "hovertemplate": "%{y}<extra>%{meta}</extra>"}
            fill = {"fill": "tonexty", "fillcolor": f"rgba(22,99,199,{opacity})"}
            traces += [
                plot.line(name, x, latest[lower], plot.ACCENT, 0, meta=lower, showlegend=False, **shared),
                plot.line(name, x, latest[upper], plot.ACCENT, 0, meta=upper, **fill, **shared),
            ]
    actual = pd.concat([history["value"], latest["actual"]]).astype(float)
    marks: Json = {}
    if len(history) and latest.index[0] - history.index[-1] > subject.step:
        actual[history.index[-1] + subject.step] = float("nan")  # breaks the line over unpublished days
        marks = _unseen(plot.wall_times(history.index)[-1], x[0])
    actual = actual.sort_index()
    traces.append(plot.line("Actual", plot.wall_times(actual.index), actual, plot.INK, 1.4))
    filled = history[~history["flag"].isin([*flags.ACTUAL, flags.COARSE])]
    if len(filled):
        traces.append(plot.dots("Filled", plot.wall_times(filled.index), filled["value"], plot.WARNING, 5))
    traces += [
        plot.line(name, x, theirs, colour, 1.4) for name, theirs, colour in _outside(subject, latest.index)
    ]
    times = _time_axis(subject)
    if not subject.is_backfill:
        # By the wall clock, so that the days line up across a clock change.
        earlier = subject.readings["value"].tz_localize(None).groupby(level=0).mean()
        week_before = earlier.reindex(latest.index.tz_localize(None) - WEEK)
        traces.append(plot.line("A week earlier", x, week_before, plot.FAINT, 1.2))
        start = latest.index[:1] - (pd.Timedelta(0) if marks else SHOWN_BEFORE)
        times["range"] = [plot.wall_times(start)[0], x[-1]]  # a double-click shows the days before
    traces.append(plot.line("Forecast", x, latest["forecast"], plot.ACCENT, 2.4))
    return plot.figure(traces, times, _value_axis(subject), **marks)


def members(subject: Subject, colours: dict[str, str]) -> Json:
    """Return the chart of every model's forecast beside the ensemble's."""
    traces = []
    for model, rows in subject.by_time(subject.part.results).groupby("model", observed=True):
        width = 3 if model == ENSEMBLE else 1.3
        traces.append(plot.line(model, plot.wall_times(rows.index), rows["forecast"], colours[model], width))
    return plot.figure(traces, _time_axis(subject), _value_axis(subject))


def overview(subject: Subject) -> tuple[str, Json]:
    """Return "Daily" or "Weekly", and the chart of a whole backfill as means over that period."""
    rows = subject.forecast[["forecast", "actual"]].astype(float).tz_localize(None)
    period, rule = ("Daily", "D") if (rows.index[-1] - rows.index[0]).days <= 800 else ("Weekly", "7D")
    means = rows.resample(rule).mean()
    x = plot.wall_times(means.index)
    traces = [plot.line("Actual", x, means["actual"], plot.INK, 1.2)]
    for name, theirs, colour in _outside(subject, subject.forecast.index):
        periods = theirs.tz_localize(None).resample(rule)
        # The mean of a part of a day would look like a large error.
        whole = periods.mean().where(periods.count() == rows["forecast"].resample(rule).count())
        traces.append(plot.line(name, x, whole, colour, 1.2))
    traces.append(plot.line("Forecast", x, means["forecast"], plot.ACCENT, 1.2))
    days = plot.axis(f"Delivery day ({subject.zone})", type="date", hoverformat="%a %-d %b %Y")
    return period, plot.figure(traces, days, _value_axis(subject))


def _outside(subject: Subject, times: pd.Index) -> Iterator[tuple[str, pd.Series, str]]:
    """Yield the name, values and colour of each outside forecast that has values at these times."""
    results = subject.part.results
    for name, colour in zip(subject.part.outside, cycle(plot.MEMBER_COLOURS)):
        theirs = subject.by_time(results[results["model"] == name])["forecast"].reindex(times)
        if theirs.notna().any():
            yield name, theirs.astype(float), colour


def _unseen(start: str, end: str) -> Json:
    """Return the layout that shades the stretch between the last reading and the forecast."""
    label = {"text": "not yet<br>published", "font": {"size": 11, "color": plot.FAINT}}
    shape = {"type": "rect", "x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1, "label": label}
    return {"shapes": [{**shape, "fillcolor": "#f4f6f9", "line": {"width": 0}}]}


def _time_axis(subject: Subject) -> Json:
    formats = [
        {"dtickrange": [None, 86_399_999], "value": "%H:%M<br>%a %-d %b"},
        {"dtickrange": [86_400_000, None], "value": "%a<br>%-d %b"},
    ]
    title = f"Time ({subject.zone})"
    return plot.axis(title, type="date", hoverformat="%a %-d %b %Y, %H:%M", tickformatstops=formats)


def _value_axis(subject: Subject) -> Json:
    return plot.axis(subject.axis_title, hoverformat=f",.{subject.decimals}f")
