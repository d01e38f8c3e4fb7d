"""What a reader asks first: what is forecast, how sure, how good lately, and was the data sound."""

import math
from typing import NamedTuple

import pandas as pd

from dayahead.core.names import ENSEMBLE
from dayahead.reporting import wording
from dayahead.reporting.subject import Subject
from dayahead.reporting.wording import count, number, time_name

CHEAP_HOURS = 3
NONE_FLAGGED = "No value was flagged."


class Headline(NamedTuple):
    name: str
    value: str
    unit: str
    remark: str


class Answer(NamedTuple):
    topic: str
    text: str
    worrying: bool = False


def headlines(subject: Subject) -> list[Headline]:
    return _scores(subject) if subject.is_backfill else _extremes(subject)


def answers(subject: Subject) -> list[Answer]:
    found = [_best(subject) if subject.is_backfill else _cheapest(subject)]
    found += [_error(subject), _certainty(subject), _data(subject)]
    return [answer for answer in found if answer]


def _extremes(subject: Subject) -> list[Headline]:
    rows = subject.forecast[["forecast", "q05", "q95"]].astype(float)

    def headline(name: str, row: pd.Series, interval: str = "90%") -> Headline:
        value, low, high = (number(bound, subject.decimals) for bound in row)
        remark = f"{interval}: {low} to {high}" if row.notna().all() else "no interval"
        return Headline(name, value, subject.part.unit, remark)

    peak, lowest = rows["forecast"].idxmax(), rows["forecast"].idxmin()
    return [
        headline(f"Peak, {_when(subject, peak)}", rows.loc[peak]),
        headline(f"Lowest, {_when(subject, lowest)}", rows.loc[lowest]),
        # Means of the bounds: the typical interval, which is wider than one for the mean would be.
        headline("Mean", rows.mean(), "mean 90%"),
    ]


def _scores(subject: Subject) -> list[Headline]:
    score = subject.scores.get(ENSEMBLE)
    if score is None:
        return []
    mae = number(score["mae"], subject.error_decimals)
    return [
        Headline("Mean error", mae, subject.part.unit, f"over {count(int(score['days']), 'day')}"),
        Headline("Relative error", number(score["relative_mae"]), "", "naive-week is 1"),
        Headline("90% interval held", number(100 * score["coverage_90"], 1), "%", "of actual values"),
    ]


def _when(subject: Subject, moment: pd.Timestamp) -> str:
    return time_name(moment, with_day=subject.report.first != subject.report.last)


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
    best = next((name for name in subject.scores if name != ENSEMBLE), None)
    if best is None:
        return None
    score = subject.scores[best]
    mae = wording.amount(score["mae"], subject.part.unit, subject.error_decimals)
    return Answer("Best member", f"{best}, off by {mae} over {count(int(score['days']), 'day')}.")


def _error(subject: Subject) -> Answer:
    topic, score = "Accuracy" if subject.is_backfill else "Lately", subject.scores.get(ENSEMBLE)
    if score is None:
        return Answer(topic, "Unknown: no forecast could be set against actual values yet.")
    text = f"Off by {wording.amount(score['mae'], subject.part.unit, subject.error_decimals)}"
    if not math.isnan(score["mape"]):
        text += f" ({score['mape']:.2f}%)"
    text += f" on average over {count(int(score['days']), 'day' if subject.is_backfill else 'replayed day')}"
    if not math.isnan(ratio := score["relative_mae"]):
        text += f", {abs(1 - ratio):.0%} {'more' if ratio > 1 else 'less'} than repeating the week before"
    return Answer(topic, f"{text}.", worrying=ratio > 1)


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
    total = int(quality["count"].sum()) if len(quality) else 0
    overall = f"{count(total, 'value')} flagged in all the data."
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
    if recent := int((history["flag"] != "").sum()):
        return Answer("Data", f"{text} {count(recent, 'value')} flagged in its last week.", worrying=True)
    return Answer("Data", f"{text} Its last week is clean; {overall}" if total else f"{text} {NONE_FLAGGED}")
