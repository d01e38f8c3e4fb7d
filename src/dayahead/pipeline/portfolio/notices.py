"""What a portfolio's run tells its user. A few late meters are normal, and do not degrade it."""

from collections.abc import Iterable, Iterator
from datetime import datetime

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.names import SERIES, STATUS
from dayahead.core.notices import DEGRADING, Notice, Topic, from_records, topic_of
from dayahead.pipeline.ingest.availability import some_days
from dayahead.pipeline.notices import TRUSTED_RECORD_DAYS, after_close, unused_readings
from dayahead.pipeline.portfolio.distributions import POINT
from dayahead.pipeline.portfolio.intake import Intake
from dayahead.pipeline.portfolio.presence import WEEK, SeriesStatus
from dayahead.pipeline.portfolio.run import PortfolioForecast
from dayahead.reporting.wording import some_names

ESTIMATED = (SeriesStatus.LATE, SeriesStatus.FAULTY, SeriesStatus.NEW, SeriesStatus.FAILED)
# Set by judgement.
TOTAL_MISMATCH = 0.005  # between a source's own total and the sum of its series
NOTICES_A_TOPIC = 3


def portfolio_notices(
    forecast: PortfolioForecast, table: pd.DataFrame, intake: Intake, now: datetime
) -> list[str]:
    """Return the warnings of a run. `table` is its `series_table`."""
    return [
        *after_close(forecast.plan, now),
        *_failed(forecast),
        *_estimates(forecast, table),
        *_left(forecast),
        *_missing(forecast, table),
        *_days_without(forecast),
        *_unused_readings(forecast),
        *_reported_total(forecast, intake.reported_total),
    ]


def _failed(forecast: PortfolioForecast) -> Iterator[str]:
    """A series that cannot be read has an unknown size, so it degrades the run however small it may be."""
    first = forecast.plan.asked[0]
    failed = [own for own in forecast.series if (own.status[first:] == SeriesStatus.FAILED).any()]
    if lacking := [own for own in failed if not own.member.any()]:
        names = some_names(own.name for own in lacking)
        text = f"The total lacks {names}, which could not be read. {lacking[0].name}: {lacking[0].reason}"
        yield Notice(text, Topic.MISSING_TARGET)


def _estimates(forecast: PortfolioForecast, table: pd.DataFrame) -> Iterator[str]:
    share, limit = table["estimated"].iloc[0], forecast.plan.settings.portfolio.degraded_share
    if share <= limit:
        return
    names = table[SERIES][(table["kind"] == "series") & (table["estimated"] > 0)]
    if not forecast.plan.is_backfill:
        counts = table[STATUS][names.index].value_counts()
        causes = ", ".join(
            f"{counts[str(status)]:,} {status}" for status in ESTIMATED if str(status) in counts
        )
    else:
        causes = "late, faulty or new on some days"
    largest = names[(table["share"] * table["estimated"])[names.index].sort_values(ascending=False).index]
    yield Notice(
        f"{share:.0%} of the total rests on estimates ({causes}), over the limit of {limit:.0%}. "
        f"Check {some_names(largest)}.",
        Topic.STALE_DATA,
    )


def _left(forecast: PortfolioForecast) -> Iterator[str]:
    """The total drops when a silent series is given up, and its customer may still be there."""
    plan = forecast.plan
    before = slice(-1 - max(WEEK // plan.spec.horizon, 1), -1)
    silent = (SeriesStatus.LATE, SeriesStatus.FAULTY)
    names = [
        own.name
        for own in forecast.series
        if own.status[-1] == SeriesStatus.ENDED and np.isin(own.status[before], silent).any()
    ]
    if names and not plan.is_backfill:
        yield Notice(
            f"{some_names(names)} left the total in the last week, with no sound reading for "
            f"{plan.settings.portfolio.ended_days} days. To keep a silent series, list it in --groups with "
            "an empty `to`.",
            Topic.SUSPECT_DATA,
        )


def _missing(forecast: PortfolioForecast, table: pd.DataFrame) -> Iterator[str]:
    """Inputs and models that series went without. They degrade the run if those series are a large part."""
    shares, limit = table.set_index(SERIES)["share"], forecast.plan.settings.portfolio.degraded_share

    def topic(names: Iterable[str], grave: Topic) -> Topic:
        return grave if shares[list(names)].sum() > limit else Topic.SUSPECT_DATA

    lacking: dict[str, list[str]] = {}
    failing: dict[str, dict[str, str]] = {}
    for own in forecast.series:
        for notice in from_records(own.input_notices):
            lacking.setdefault(notice, []).append(own.name)
        for model, why in own.failed_models.items():
            failing.setdefault(model, {})[own.name] = why
    for total in forecast.totals:
        for model, why in total.failed_models.items():
            failing.setdefault(model, {})[total.name] = why
    # Series with inputs of their own each get their own words, so those of one topic are told as one.
    for grave in dict.fromkeys(map(topic_of, lacking)):
        alike = [notice for notice in lacking if topic_of(notice) == grave]
        names = list(dict.fromkeys(name for notice in alike for name in lacking[notice]))
        texts = [f"For {some_names(lacking[notice])}: {notice}" for notice in alike[:NOTICES_A_TOPIC]]
        if len(alike) > len(texts):
            texts[-1] += f" In all, {len(names):,} series have a fault of this kind."
        yield from (Notice(text, topic(names, grave) if grave in DEGRADING else grave) for text in texts)
    for model, causes in failing.items():
        text = f"{model} is left out of {some_names(causes)}: {next(iter(causes.values()))}"
        yield Notice(text, topic(causes, Topic.MISSING_MEMBER))


def _days_without(forecast: PortfolioForecast) -> Iterator[str]:
    plan, total = forecast.plan, forecast.totals[0]
    points = total.figures.values[:, POINT]
    if missed := [plan.issues[at] for at in plan.asked if np.isnan(points[plan.among_asked(at)]).all()]:
        text = f"No series belonged to the portfolio on {some_days(missed, plan.days)}."
        yield Notice(text, Topic.MISSING_TARGET)
    if total.record_days < min(TRUSTED_RECORD_DAYS, plan.settings.ensemble.window_days - 2):
        yield Notice(
            f"Short history: the total's intervals rest on only {total.record_days} days of past errors"
            f"{' at first' * plan.is_backfill}, so take them as a rough guide.",
            Topic.SHORT_HISTORY,
        )


def _unused_readings(forecast: PortfolioForecast) -> list[str]:
    total = forecast.totals[0]
    read = ~np.isnan(total.readings) | ~np.isnan(total.partly_read)
    series = pd.DataFrame(
        {"time": forecast.plan.recent.times[read], flags.flag_column("load"): flags.OBSERVED}
    )
    return unused_readings(series, forecast.plan, "load") if read.any() else []


def _reported_total(forecast: PortfolioForecast, reported: pd.Series | None) -> Iterator[str]:
    if reported is None:
        return
    theirs, ours = reported.reindex(forecast.plan.recent.times).to_numpy(), forecast.totals[0].readings
    both = ~np.isnan(theirs + ours)
    if (
        ours[both].any()
        and abs(gap := (theirs - ours)[both].sum() / np.abs(ours[both]).sum()) > TOTAL_MISMATCH
    ):
        yield Notice(
            f"The source's own total has lately been {abs(gap):.1%} {'above' if gap > 0 else 'below'} the "
            "sum of its series. `total` is that sum. To forecast the source's total, name it with --column.",
            Topic.SUSPECT_DATA,
        )
