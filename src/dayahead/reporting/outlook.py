"""What only joint paths can say: the day's mean and peak, and the chance of an extreme price."""

import numpy as np
import pandas as pd

from dayahead.reporting.subject import Subject
from dayahead.reporting.wording import number, time_name

SPIKE_DAYS = 28
SPIKE_FACTOR = 2  # times the median daily peak of those days
HOUR = pd.Timedelta(hours=1)


def interval(subject: Subject, by_path: pd.Series) -> str:
    return f"90%: {_bounds(subject, by_path)}"


def _bounds(subject: Subject, by_path: pd.Series) -> str:
    return " to ".join(number(bound, subject.decimals) for bound in np.quantile(by_path, [0.05, 0.95]))


def peak(subject: Subject, paths: pd.DataFrame) -> str:
    moments = paths.index[paths.to_numpy().argmax(axis=0)]
    hours = (moments - pd.to_timedelta(moments.minute, unit="min")).value_counts(normalize=True).sort_index()
    start = hours.idxmax()
    when = f"{time_name(start, with_day=subject.spans_days)} to {time_name(start + HOUR)}"
    size = f"{_bounds(subject, paths.max())} {subject.part.unit}".rstrip()
    return f"{size} (90%), whenever it comes. That is {when} on {hours.max():.0%} of paths."


def chances(subject: Subject, paths: pd.DataFrame) -> str:
    text = f"{_chance(paths.min() < 0)} of a negative price"
    values = subject.readings["value"]
    peaks = values.groupby(values.index.tz_localize(None).normalize()).max().tail(SPIKE_DAYS)
    if (spike := SPIKE_FACTOR * peaks.median()) > 0:
        text += f", {_chance(paths.max() > spike)} of a spike above {subject.amount(spike)}"
    return f"{text[0].upper()}{text[1:]}."


def _chance(happens: pd.Series) -> str:
    """A few hundred paths cannot show that something is impossible, or certain."""
    least = max(0.01, 1 / len(happens))
    if happens.mean() < least:
        return f"under {least:.0%}"
    return f"over {1 - least:.0%}" if happens.mean() > 1 - least else f"{happens.mean():.0%}"
