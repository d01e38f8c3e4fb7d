"""What a portfolio's run tells its user. A few late meters are normal, and do not degrade it."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from dayahead.core import flags
from dayahead.core.names import SERIES, STATUS
from dayahead.core.notices import DEGRADING, Notice, Topic, from_records, topic_of
from dayahead.pipeline.ingest.availability import some_days
from dayahead.pipeline.notices import TRUSTED_RECORD_DAYS, after_close, unused_readings
from dayahead.pipeline.portfolio.cleaning import WILD_FACTOR
from dayahead.pipeline.portfolio.distributions import POINT
from dayahead.pipeline.portfolio.intake import Intake
from dayahead.pipeline.portfolio.presence import SeriesStatus
from dayahead.pipeline.portfolio.run import PortfolioForecast
from dayahead.pipeline.portfolio.upsets import SETTLING_DAYS, share_of
from dayahead.reporting.wording import some_names
from dayahead.view import Floats

ESTIMATED = (SeriesStatus.LATE, SeriesStatus.FAULTY, SeriesStatus.NEW, SeriesStatus.FAILED)
# Set by judgement.
TOTAL_MISMATCH = 0.005  # between a source's own total and the sum of its series
NOTICES_A_TOPIC = 3
JUMP_DAYS = 3  # the newest, in which a jump is looked for, since a weekend may hide it
FAR_OUTSIDE = 0.25  # of the total's size, beyond the lowest or the highest of its members


def portfolio_notices(
    forecast: PortfolioForecast, table: pd.DataFrame, intake: Intake, now: datetime
) -> list[str]:
    """Return the warnings of a run. `table` is its `series_table`."""
    return [
        *after_close(forecast.plan, now),
        *_failed(forecast),
        *_estimates(forecast, table),
        *_upsets(forecast),
        *_outside_members(forecast),
        *_copies(forecast, table, intake),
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


def _upsets(forecast: PortfolioForecast) -> Iterator[str]:
    """Name the series that have lately jumped or ended. Only the user can know the right total then."""
    plan, series = forecast.plan, forecast.series
    limit, size = plan.settings.portfolio.degraded_share, np.sum([own.size for own in series], axis=0)
    newest = plan.newest_days(plan.recent)[plan.asked[0] :]
    # A `to` day settles the doubt at once, though the newest readings lie before it.
    stays = np.array([own.listed[plan.asked[0] :] for own in series])

    def worst(amounts: list[Floats], days: int = 1) -> tuple[float, str, str]:
        """Return the largest share of the total on any day seen, the series behind it, and that day."""
        table, found = np.array(amounts), (0.0, "", "")
        for issue, last in enumerate(newest.tolist()):
            if (own := table[:, last + 1 - days : last + 1] * stays[:, [issue]]).any():
                whole = np.zeros(len(size))
                whole[last + 1 - days : last + 1] = own.sum(axis=0)
                shares = share_of(whole, size)
                if shares[day := int(shares.argmax())] > found[0]:
                    parts = own[:, day - last - 1] * np.sign(whole[day])
                    names = [series[at].name for at in np.argsort(-parts, kind="stable") if parts[at] > 0]
                    found = shares[day], some_names(names), str(plan.recent.first + timedelta(day))
        return found

    share, names, day = worst([own.upsets.jump for own in series], JUMP_DAYS)
    if share > limit:
        yield Notice(
            f"The load of {names} on {day} was far from that of the weeks before, which moves the total by "
            f"{share:.0%}. Check the meter and the unit, and correct or empty any wrong readings. "
            f"A new level is taken as normal after {SETTLING_DAYS} days.",
            Topic.IMPLAUSIBLE_DATA,
        )
    share, names, day = worst([own.upsets.withheld for own in series])
    if share > limit:
        yield Notice(
            f"The readings of {names} on {day} are over {WILD_FACTOR} times any before, and were set aside. "
            f"They would add {share:.0%} to the total. Check the unit. If they are right, remove that "
            "series' readings from before the rise.",
            Topic.IMPLAUSIBLE_DATA,
        )
    share, names, day = worst([own.upsets.lost for own in series])
    if share > limit or (share and not plan.is_backfill):
        yield Notice(
            f"The total has lately lost {names}, {share:.1%} of its load, with no sound reading for "
            f"{plan.settings.portfolio.ended_days} days or more by {day}. In --groups, give a series that "
            "has left its `to` day, or keep a silent one with an empty `to`.",
            Topic.MISSING_TARGET if share > limit else Topic.SUSPECT_DATA,
        )


def _outside_members(forecast: PortfolioForecast) -> Iterator[str]:
    """A total far from all its members has learned from errors that say nothing about this day."""
    plan, total, days = forecast.plan, forecast.totals[0], []
    size = np.sum([own.size for own in forecast.series], axis=0)[plan.newest_days(plan.recent)]
    members = np.array(list(total.members.values()))
    for issue in plan.asked:
        rows = plan.among_asked(issue)
        point, means = total.figures.values[rows, POINT].mean(), members[:, rows].mean(axis=1)
        beyond = max(np.fmin.reduce(means) - point, point - np.fmax.reduce(means))
        if beyond > FAR_OUTSIDE * size[issue] > 0:
            days.append(plan.issues[issue])
    if days:
        yield Notice(
            f"On {some_days(days, plan.days)} the total is far from the sum of its series and from every "
            "direct forecast. Check the largest series for wrong readings in the last weeks, and empty them.",
            Topic.IMPLAUSIBLE_DATA,
        )


def _copies(forecast: PortfolioForecast, table: pd.DataFrame, intake: Intake) -> Iterator[str]:
    """Series may be equal for good reason, as on a standard profile. Listing them in --groups says so."""
    shares = table.set_index(SERIES)["share"]
    present = {own.name for own in forecast.series if own.member[forecast.plan.issue_rows[-1]].any()}
    sets = [both for names in intake.copies if len(both := [name for name in names if name in present]) > 1]
    if not sets:
        return
    sets.sort(key=lambda names: -shares[names[1:]].sum())
    doubted = sum(shares[names[1:]].sum() for names in sets if not intake.listed.issuperset(names))
    grave = doubted > forecast.plan.settings.portfolio.degraded_share
    more = f" So have {len(sets) - 1:,} more sets of series." * (len(sets) > 1)
    yield Notice(
        f"{some_names(sets[0])} have the same readings, and each counts in the total.{more} "
        f"Remove any that is a copy{', or list them in --groups if all are real' * bool(grave)}.",
        Topic.IMPLAUSIBLE_DATA if grave else Topic.SUSPECT_DATA,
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
    both, limit = ~np.isnan(theirs + ours), forecast.plan.settings.portfolio.degraded_share
    if (
        ours[both].any()
        and abs(gap := (theirs - ours)[both].sum() / np.abs(ours[both]).sum()) > TOTAL_MISMATCH
    ):
        yield Notice(
            f"The source's own total has lately been {abs(gap):.1%} {'above' if gap > 0 else 'below'} the "
            "sum of its series. `total` is that sum. Check that no meter is missing. To forecast the "
            "source's total, name it with --column. If it is a meter, rename it. Otherwise remove it.",
            Topic.IMPLAUSIBLE_DATA if abs(gap) > limit else Topic.SUSPECT_DATA,
        )
