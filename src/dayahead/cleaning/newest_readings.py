"""Warns of faults in the newest readings, where they do a forecast most harm."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from dayahead.cleaning.grid import runs
from dayahead.cleaning.sentinels import are_sentinels
from dayahead.core import flags
from dayahead.core.clock import day_of
from dayahead.core.market import Market
from dayahead.core.names import MINUTES, TARGETS
from dayahead.core.notices import Notice, Topic

DAY, HOUR = timedelta(days=1), timedelta(hours=1)
# These limits were set by judgement.
RECENT, USUAL = 7 * DAY, 35 * DAY
MANY_FAULTS, STALE_AFTER = 6 * HOUR, 12 * HOUR  # with half a day left, a view still completes that day
# One value is odd if it lasts for the first, and twice as long as ever lately; or for the second.
LONG_REPEAT, ENDLESS_REPEAT = 6 * HOUR, DAY
LEVEL_FACTOR = 2
FLAT = 0.05  # of the least that a day has varied lately
FAULT_WORDS = {
    flags.ZERO: "zero",
    flags.STUCK: "stuck at one value",
    flags.OUTAGE: "a sudden fall",
    flags.SPIKE: "a sudden rise",
    flags.DOUBLED: "doubled",
    flags.COPIED: "an exact copy of earlier readings",
    flags.SENTINEL: "a placeholder such as -999",
}


def day_after_data(
    series: pd.DataFrame, target: str, market: Market, max_stale_days: int
) -> tuple[date, str | None]:
    """Return the day after the target's last whole day, or an earlier day with the reason for it."""
    step = timedelta(minutes=MINUTES[market.resolution])
    marks = series[flags.flag_column(target)]
    sound, recorded = (
        day_of(series["time"][marks.isin(counted)].iloc[-1] + step, market.clock)
        for counted in (flags.MEASURED, (*flags.MEASURED, *flags.FAULTS))
    )
    if (recorded - sound).days <= max_stale_days:
        return recorded, None
    why = f"The forecast is for {sound}, not {recorded}: the {target} has no sound reading in between."
    return sound, Notice(why, Topic.STALE_DATA)


def closing_warnings(
    series: pd.DataFrame, target: str, clock: str, until: datetime | None = None
) -> list[str]:
    """Return a warning for each doubt about the target's last readings before `until`, or the inputs'."""
    rows = pd.DataFrame({"value": series[target], "flag": series[flags.flag_column(target)]})
    rows = rows.set_axis(pd.DatetimeIndex(series["time"]).tz_convert(clock))
    if len(rows) < 2:
        return []
    step = rows.index[1] - rows.index[0]
    rows = rows[rows.index < until] if until else rows
    retracted = [own for own in flags.retractions(series, target) if own.known <= len(rows)]
    breaks = (_long_gap(rows, target), _retraction(rows, retracted[-1]) if retracted else None)
    for start, stop, _ in reversed(retracted):
        rows = pd.concat([rows.iloc[:start], rows.iloc[stop:]])
    rows = rows[rows["flag"].isin((*flags.MEASURED, *flags.FAULTS))]
    values = rows["value"][rows["flag"].isin(flags.MEASURED)]
    if values.empty:
        return []
    values = values[values.index > values.index[-1] - USUAL]
    names = flags.value_columns(list(series.columns))
    further = [name for name in names if name not in TARGETS and name.rpartition("@")[0] not in names]
    found = (
        *breaks,
        _recent_faults(rows["flag"], target, step),
        _repeated_value(values, target, step) or _flat_or_copied_day(values, target, step),
        _new_level(values) if target == "load" else _placeholders(values, target),
        *(_padded_input(series, name, clock, rows.index[-1]) for name in further),
    )
    return [text if isinstance(text, Notice) else Notice(text, Topic.SUSPECT_DATA) for text in found if text]


def _long_gap(rows: pd.DataFrame, target: str) -> str | None:
    """Name the newest gap that was too long to fill, if it ended in the last weeks."""
    sound = rows["flag"].isin(flags.MEASURED).to_numpy()
    if not sound.any():
        return None
    rows = rows.iloc[sound.argmax() : len(sound) - sound[::-1].argmax()]
    gaps = runs(rows["value"].isna().to_numpy())
    if not len(gaps) or rows.index[-1] - rows.index[gaps[-1, 1]] > USUAL:
        return None
    start, stop = gaps[-1]
    days = round((rows.index[stop] - rows.index[start]) / DAY)
    span = _span(rows["value"].iloc[start:stop])
    return (
        f"The {target} has no sound readings for {days} day{'s' * (days != 1)} ({span}), "
        "so the forecast has less recent history to go on."
    )


def _retraction(rows: pd.DataFrame, stretch: flags.Retraction) -> str | None:
    """Name a retracted stretch, if it ended in the last weeks."""
    if rows.index[-1] - rows.index[stretch.stop] > USUAL:
        return None
    values = rows["value"].iloc[stretch.start : stretch.stop]
    fault = "was off by a factor" if values.any() else "read zero before it began"
    return (
        f"The load {fault} ({_span(values)}), so the forecast does not learn from those days. "
        "If the data is right, set load_faults = false under [cleaning]."
    )


def _padded_input(series: pd.DataFrame, name: str, clock: str, now: datetime) -> str | None:
    """Warn of an input that is stuck, or that ends in zeros though it is never zero otherwise."""
    rows = series[flags.is_measured(series, name) & series["time"].between(now - USUAL, now + RECENT)]
    values = rows[name].set_axis(pd.DatetimeIndex(rows["time"]).tz_convert(clock))
    if values.empty:
        return None
    last = values.iloc[-1]
    stretches = runs(values.to_numpy() == last)
    earlier, closing = values.iloc[: stretches[-1, 0]], values.iloc[stretches[-1, 0] :]
    lasted = closing.index[-1] - closing.index[0]
    padded = last == 0 and len(stretches) == 1 and len(earlier) and lasted >= LONG_REPEAT
    stuck = last != 0 and lasted >= ENDLESS_REPEAT and len(earlier) > len(closing)
    if not (padded or (stuck and (np.diff(earlier) == 0).mean() < 0.5)):
        return None
    return (
        f"{name} ends in {'zeros' if padded else f'repeats of {last:g}'} ({_span(closing)}), "
        "which count as real. If they are placeholders, empty them."
    )


def _recent_faults(marks: pd.Series, target: str, step: timedelta) -> str | None:
    faulty = marks.isin(flags.FAULTS).to_numpy()
    if faulty[-1]:
        bad = marks.iloc[runs(faulty)[-1, 0] :]
        which = f"The last {len(bad):,} {target} readings" if len(bad) > 1 else f"The last {target} reading"
        outcome = "The forecast rests on what came before"
    else:
        bad = marks[faulty & (marks.index > marks.index[-1] - RECENT)]
        if len(bad) * step < MANY_FAULTS:
            return None
        which, outcome = f"In the last week, {len(bad):,} {target} readings", "Estimates stand in for them"
    kinds = " or ".join(FAULT_WORDS[flag] for flag in bad.unique())
    return Notice(
        f"{which} ({_span(bad)}) {'were' if len(bad) > 1 else 'was'} set aside as faulty: {kinds}. "
        f"{outcome}. If the data is right, set load_faults = false under [cleaning].",
        Topic.STALE_DATA if faulty[-1] and len(bad) * step > STALE_AFTER else Topic.SUSPECT_DATA,
    )


def _repeated_value(values: pd.Series, target: str, step: timedelta) -> str | None:
    repeats = runs(np.diff(values) == 0)
    if not len(repeats) or repeats[-1, 1] != len(values) - 1:
        return None
    *earlier, length = (repeats[:, 1] - repeats[:, 0] + 1).tolist()
    unusual = length > 2 * max(earlier, default=0)
    if length * step < (LONG_REPEAT if unusual else ENDLESS_REPEAT):
        return None
    if target == "load" and not unusual:
        return None  # a site that shuts at weekends
    return Notice(
        f"The last {length * step / HOUR:g} hours of {target} ({_span(values.iloc[-length:])}) "
        f"are all exactly {values.iloc[-1]:g}, and the forecast takes them as real. "
        "If they are placeholders, empty them.",
        Topic.IMPLAUSIBLE_DATA,
    )


def _flat_or_copied_day(values: pd.Series, target: str, step: timedelta) -> str | None:
    """Warn of a day in the last week that is nearly flat or copies the day before, if that is new."""
    days_back = np.asarray((values.index[-1] - values.index) // DAY)
    days = values.groupby(days_back)
    whole, spread = days.size() * step == DAY, days.max() - days.min()
    as_the_day_before = values == values.shift(freq=pd.Timedelta(DAY)).reindex(values.index)
    recent, usual = (whole & side for side in (whole.index < RECENT.days, whole.index >= RECENT.days))
    if usual.sum() < RECENT.days:
        return None
    copied = as_the_day_before.groupby(days_back).all()
    for odd, what in (
        (spread < FLAT * spread[usual].min(), "hardly moves"),
        (copied & ~copied[usual].any(), "repeats the day before exactly"),
    ):
        if (odd & recent).any():
            rows = values[np.isin(days_back, odd.index[odd & recent])]
            return Notice(
                f"The {target} {what} ({_span(rows)}), and the forecast takes that as real. "
                "If these are placeholders, empty them.",
                _by_age(rows, values),
            )
    return None


def _placeholders(values: pd.Series, target: str) -> str | None:
    odd = values[are_sentinels(values.to_numpy()) & (values.index > values.index[-1] - RECENT)]
    if odd.empty:
        return None
    return Notice(
        f"The {target} reads {odd.iloc[-1]:g} ({_span(odd)}), and the forecast takes that as real. "
        "If it is a placeholder, empty it.",
        _by_age(odd, values),
    )


def _new_level(load: pd.Series) -> str | None:
    days_back = np.asarray((load.index[-1] - load.index) // DAY)
    means = load.groupby(days_back).mean()
    last, usual = means.iloc[0], means[means.index >= RECENT.days]
    if len(usual) < RECENT.days or usual.min() <= 0:
        return None
    if usual.min() / LEVEL_FACTOR <= last <= usual.max() * LEVEL_FACTOR:
        return None
    return Notice(
        f"The load {'fell' if last < usual.min() else 'rose'} to a mean of {last:,.4g} in its last 24 hours, "
        f"from {usual.median():,.4g} in the weeks before, and the forecast takes that as real. "
        "Check the meter and the unit.",
        Topic.IMPLAUSIBLE_DATA,
    )


def _by_age(odd: pd.Series, values: pd.Series) -> Topic:
    """Return a degrading topic if odd readings reach into the last day, on which a forecast leans most."""
    return Topic.IMPLAUSIBLE_DATA if odd.index[-1] > values.index[-1] - DAY else Topic.SUSPECT_DATA


def _span(rows: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{time:%Y-%m-%d %H:%M}" for time in rows.index[[0, -1]]))
