"""The top of a report: the forecast, how sure it is, how good it was lately, and how sound the data is."""

import math
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.clock import EPOCH
from dayahead.core.names import ENSEMBLE, MEAN, TARGETS, UNIT
from dayahead.evaluation.baselines import compared
from dayahead.evaluation.metrics import coverage, mae
from dayahead.models import attribution
from dayahead.reporting import wording
from dayahead.reporting.target_data import Subject
from dayahead.reporting.wording import count, number, time_name

# These four were set by judgement.
CHEAP_HOURS = 3
VISIBLE_SKEW = 0.02  # of the forecast's size
SPIKE_DAYS = 28
SPIKE_FACTOR = 2  # times the median daily peak of those days
HOUR = pd.Timedelta(hours=1)
NONE_FLAGGED = "No value was flagged."


class Headline(NamedTuple):
    """One of the large figures at the top of a target's section."""

    name: str
    value: str
    unit: str
    remark: str


class Answer(NamedTuple):
    """A short statement on one topic, shown below the headlines."""

    topic: str
    text: str
    worrying: bool = False


# The page, the summary and an artifact each ask.
@lru_cache(maxsize=len(TARGETS))
def headlines(subject: Subject) -> list[Headline]:
    """Return a forecast's highest, lowest and mean values, or a backfill's main scores."""
    return _scores(subject) if subject.is_backfill else _extremes(subject)


@lru_cache(maxsize=len(TARGETS))
def answers(subject: Subject) -> list[Answer]:
    """Return the statements on a target's forecast, accuracy, intervals and data."""
    found: list[Answer | None]
    if subject.is_backfill:
        found = [_error(subject), _best(subject), _battery(subject)]
    else:
        found = [_why(subject), *_from_paths(subject), _skew(subject), _cheapest(subject)]
        found += [_last_day(subject), _error(subject)]
    found += [_certainty(subject), _data(subject)]
    return [answer for answer in found if answer]


def _extremes(subject: Subject) -> list[Headline]:
    rows = subject.forecast[["forecast", "q05", "q95"]].astype(float)

    def headline(name: str, row: pd.Series) -> Headline:
        value, low, high = (number(bound, subject.decimals) for bound in row)
        remark = f"90%: {low} to {high}" if row.notna().all() else "no interval"
        return Headline(name, value, subject.part.unit, remark)

    peak, lowest = rows["forecast"].idxmax(), rows["forecast"].idxmin()
    return [
        headline(f"Highest, {_when(subject, peak)}", rows.loc[peak]),
        headline(f"Lowest, {_when(subject, lowest)}", rows.loc[lowest]),
        _mean(subject),
    ]


def _mean(subject: Subject) -> Headline:
    expected = subject.forecast.get(MEAN, subject.forecast["forecast"]).mean()
    remark = "no interval" if subject.paths is None else describe_interval(subject, subject.paths.mean())
    return Headline("Expected mean", number(expected, subject.decimals), subject.part.unit, remark)


def _skew(subject: Subject) -> Answer | None:
    """Explain the expected mean, where it differs visibly from the mean of the forecast's line."""
    if MEAN not in subject.forecast:
        return None
    median, expected = subject.forecast[["forecast", MEAN]].mean()
    if not abs(expected - median) > VISIBLE_SKEW * subject.forecast["forecast"].abs().mean():
        return None
    side = "above" if expected > median else "below"
    text = f"The forecast is the median, and averages {subject.amount(median)}."
    return Answer("Mean", f"{text} The expected mean is {side} that, since large errors tend to be {side}.")


def _why(subject: Subject) -> Answer | None:
    """Give the first day's distance from a usual day as signed parts."""
    details = (detail for own in subject.part.details.values() for detail in own)
    if (found := next((detail for detail in details if detail.title == attribution.TITLE), None)) is None:
        return None
    parts = dict(zip(*found.columns.values(), strict=True))
    usual, first = parts.pop(attribution.USUAL), subject.report.first
    distance = subject.forecast["forecast"][subject.forecast.index.date == first].mean() - usual
    parts["other models"] = distance - sum(parts.values())
    shown = sorted(parts.items(), key=lambda part: -abs(part[1]))
    listed = ", ".join(
        f"{name} {size:+,.{subject.decimals}f}" for name, size in shown if round(size, subject.decimals)
    )
    side, day = "above" if distance > 0 else "below", "The first day" if subject.spans_days else "The day"
    text = f"{day} averages {subject.amount(abs(distance))} {side} a usual {first:%A}"
    return Answer("Why", f"{text}: {listed}." if listed else f"{text}.")


def _last_day(subject: Subject) -> Answer | None:
    """Say how the newest forecast with actual values did: the issued one, or else its replay."""
    score, panel = subject.part.last_score, subject.panel
    if score and score.get(UNIT) == subject.part.unit:
        day, kind, error, held = (
            date.fromisoformat(score["day"]),
            "issued",
            score["mae"],
            score["coverage_90"],
        )
    elif panel and ENSEMBLE in panel.quantiles:
        last, bounds = panel.days == panel.days.max(), panel.quantiles[ENSEMBLE]
        day, kind = EPOCH + timedelta(int(panel.days.max())), "replayed"
        error = mae(panel.actual[last], panel.forecasts[ENSEMBLE][last])
        held = coverage(panel.actual[last], bounds["q05"][last], bounds["q95"][last])
    else:
        return None
    off = wording.amount(error, subject.part.unit, subject.error_decimals)
    text = f"The {kind} forecast for {wording.day_name(day)} was off by {off}"
    return Answer("Last scored", f"{text}, and its 90% interval held {held:.0%} of values.", held < 0.5)


def _from_paths(subject: Subject) -> list[Answer]:
    if (paths := subject.paths) is None:
        return []
    found = [Answer("Peak", describe_peak(subject, paths))]
    if subject.part.target == "price":
        found.append(Answer("Chance", describe_chances(subject, paths)))
    return found


def _scores(subject: Subject) -> list[Headline]:
    score = subject.scores.get(ENSEMBLE)
    if score is None:
        return []
    error = number(score["mae"], subject.error_decimals)
    yardstick = f"{subject.baseline} is 1" if subject.baseline else "no simple baseline ran"
    return [
        Headline("Mean error", error, subject.part.unit, f"over {count(int(score['days']), 'day')}"),
        Headline("Relative error", number(score["relative_to_baseline"]), "", yardstick),
        Headline("90% interval held", number(100 * score["coverage_90"], 1), "%", "of actual values"),
    ]


def _when(subject: Subject, moment: pd.Timestamp) -> str:
    return time_name(moment, with_day=subject.spans_days)


def _cheapest(subject: Subject) -> Answer | None:
    if subject.part.target != "price":
        return None
    prices, span = subject.forecast["forecast"], pd.Timedelta(hours=CHEAP_HOURS)
    means = prices.rolling(span // subject.step).mean()
    end = means.idxmin() + subject.step
    text = f"{_when(subject, end - span)} to {time_name(end)}, at {subject.amount(means.min())} on average."
    if negative := int((prices < 0).sum()):
        text += f" Below zero for {negative * subject.step / pd.Timedelta(hours=1):g} h in all."
    return Answer(f"Cheapest {CHEAP_HOURS} h", text)


def _best(subject: Subject) -> Answer | None:
    best = next((name for name in subject.scores if name not in (ENSEMBLE, *subject.part.outside)), None)
    if best is None:
        return None
    score = subject.scores[best]
    error = wording.amount(score["mae"], subject.part.unit, subject.error_decimals)
    return Answer("Best member", f"{best}, off by {error} over {count(int(score['days']), 'day')}.")


def _battery(subject: Subject) -> Answer | None:
    share = subject.scores.get(ENSEMBLE, {}).get("battery_share", math.nan)
    if math.isnan(share):
        return None
    return Answer("Battery", f"A two-hour battery earns {share:.0%} of what perfect foresight would.")


def _error(subject: Subject) -> Answer:
    topic, score = "Accuracy" if subject.is_backfill else "Lately", subject.scores.get(ENSEMBLE)
    if score is None:
        if (subject.history["flag"] == flags.COARSE).any():
            return Answer(topic, "Unknown: the readings are too coarse to score. Give a longer --resolution.")
        return Answer(topic, "Unknown: no forecast could be set against actual values yet.")
    text = f"Off by {wording.amount(score['mae'], subject.part.unit, subject.error_decimals)}"
    if subject.part.target == "load" and not math.isnan(score["mape"]):  # prices near zero inflate it
        text += f" ({score['mape']:.2f}%)"
    text += f" on average over {count(int(score['days']), 'day' if subject.is_backfill else 'replayed day')}"
    ratio = score["relative_to_baseline"]
    if not math.isnan(ratio):
        text += f", {_than(ratio)} {subject.baseline}, the best simple baseline"
    outside = [
        _against(subject, name, int(score["days"]), int(score["intervals"])) for name in subject.part.outside
    ]
    sentences = [f"{text}.", *(sentence for sentence, _ in outside)]
    if subject.report.cutoff != "gate":
        sentences.append("A bidder would not have had that data; --cutoff gate shows a bidder's error.")
    return Answer(topic, " ".join(sentences), worrying=ratio > 1 or any(lost for _, lost in outside))


def _against(subject: Subject, name: str, days: int, intervals: int) -> tuple[str, bool]:
    """Return a sentence on how the ensemble did against an outside forecast, and whether it lost."""
    both = compared(subject.panel, name) if subject.panel else None
    if both is None:
        return f"Against {name}: no interval to compare on yet.", False
    ours, theirs = (number(error, subject.error_decimals) for error in (both.ours, both.theirs))
    verdict = f"{_less(both.ours / both.theirs) or 'the same'} error, " if both.theirs else ""
    shared = f" on the {count(both.days, 'day')} that both have" if both.days < days else ""
    if not shared and both.intervals < intervals:  # or our error would differ from the one just given
        shared = f" on the {count(both.intervals, 'interval')} that both have"
    return f"Against {name}: {verdict}{ours} to its {theirs}{shared}.", both.ours > both.theirs


def _less(ratio: float) -> str:
    """Put a ratio of errors into words, such as "12% less". Return "" if it rounds to no difference."""
    percent = round(100 * abs(1 - ratio))
    return f"{percent}% {'more' if ratio > 1 else 'less'}" if percent else ""


def _than(ratio: float) -> str:
    return f"{_less(ratio)} than" if _less(ratio) else "the same as"


def _certainty(subject: Subject) -> Answer:
    width = (subject.forecast["q95"] - subject.forecast["q05"]).mean()
    if pd.isna(width):
        return Answer("How sure", "There are no intervals.", worrying=True)
    text = f"The 90% interval is {subject.amount(width)} wide on average"
    held = subject.scores.get(ENSEMBLE, {}).get("coverage_90", math.nan)
    if math.isnan(held):
        return Answer("How sure", f"{text}, and is untested.")
    return Answer("How sure", f"{text}, and has held {held:.0%} of actual values.")


def _data(subject: Subject) -> Answer:
    quality = subject.part.quality
    target = subject.part.target
    own = (
        quality[(quality["flag"] != flags.COARSE) & (quality["column"] == target)]
        if len(quality)
        else quality
    )
    total = int(own["count"].sum()) if len(own) else 0
    overall = f"{count(total, f'{target} value')} flagged in all the data."
    if subject.is_backfill:
        scored = len(subject.panel.times) if subject.panel else 0
        unscored = max(0, len(subject.forecast) - scored)
        text = overall if total else NONE_FLAGGED
        return Answer("Data", text + (f" {count(unscored, 'interval')} not scored." if unscored else ""))
    history = subject.history
    if history.empty:
        return Answer("Data", "No readings before the forecast.", worrying=True)
    end = history.index[-1]
    text = f"Last reading {wording.day_name(end)}, {time_name(end)}."
    if recent := int((~history["flag"].isin([flags.OBSERVED, flags.COARSE])).sum()):
        return Answer("Data", f"{text} {count(recent, 'value')} flagged in its last week.", worrying=True)
    return Answer("Data", f"{text} Its last week is clean; {overall}" if total else f"{text} {NONE_FLAGGED}")


def describe_interval(subject: Subject, by_path: pd.Series) -> str:
    """Return in words the 90% interval of a figure that has one value for each path."""
    return f"90%: {_bounds(subject, by_path)}"


def _bounds(subject: Subject, by_path: pd.Series) -> str:
    return " to ".join(number(bound, subject.decimals) for bound in np.quantile(by_path, [0.05, 0.95]))


def describe_peak(subject: Subject, paths: pd.DataFrame) -> str:
    """Return a sentence on how high the peak is over the joint paths, and its likeliest hour."""
    moments = paths.index[paths.to_numpy().argmax(axis=0)]
    hours = (moments - pd.to_timedelta(moments.minute, unit="min")).value_counts(normalize=True).sort_index()
    start = hours.idxmax()
    when = f"{time_name(start, with_day=subject.spans_days)} to {time_name(start + HOUR)}"
    size = f"{_bounds(subject, paths.max())} {subject.part.unit}".rstrip()
    return f"{size} (90%), whenever it comes. That is {when} on {hours.max():.0%} of paths."


def describe_chances(subject: Subject, paths: pd.DataFrame) -> str:
    """Return a sentence on the chances of a negative price and of a spike."""
    text = f"{_chance(paths.min() < 0)} of a negative price"
    values = subject.readings["value"]
    peaks = values.groupby(values.index.tz_localize(None).normalize()).max().tail(SPIKE_DAYS)
    if (spike := SPIKE_FACTOR * peaks.median()) > 0:
        text += f", {_chance(paths.max() > spike)} of a spike above {subject.amount(spike)}"
    return f"{text[0].upper()}{text[1:]}."


def _chance(happens: pd.Series) -> str:
    """Return a share of paths in words. It is never 0% or 100%, which a few hundred paths cannot show."""
    least = max(0.01, 1 / len(happens))
    if happens.mean() < least:
        return f"under {least:.0%}"
    return f"over {1 - least:.0%}" if happens.mean() > 1 - least else f"{happens.mean():.0%}"
