"""Fills gaps. A filled value depends on nothing later than the reading that closes its gap."""

import numpy as np
import pandas as pd

from dayahead.cleaning.grid import FlaggedValues, Grid, Ints, runs
from dayahead.core import flags
from dayahead.core.clock import DAY_MINUTES, wall_minutes
from dayahead.settings import CleaningSettings
from dayahead.view import Floats

SAME_WEEKDAYS, OTHER_DAYS = (7, 14, 21, 28), (1, 2, 3, 4, 5, 6, 8, 9, 10, 11, 12, 13)
# How quickly the difference from like days, seen at a gap's edge, fades inside it. Set by judgement.
FADE_MINUTES = 360


def fill_gaps(
    column: FlaggedValues, grid: Grid, civil_clock: str, settings: CleaningSettings, days: Ints | None = None
) -> None:
    """Fill the gaps in place. Given each interval's delivery day, no value draws on a later day."""
    measured = column.values.copy()
    shifts: Ints | None = None
    retracted = _retractions(column, grid)
    for start, stop in runs(np.isnan(measured)):
        while retracted and retracted[0].known <= stop + 1:  # from now on, those days are no model for a gap
            measured[slice(*retracted.pop(0)[:2])] = np.nan
        minutes = (stop - start) * grid.step
        short = minutes <= settings.interpolate_hours * 60
        if start == 0 or stop == grid.size or (not short and minutes > settings.fill_days * DAY_MINUTES):
            continue
        filled, flag = np.linspace(measured[start - 1], measured[stop], stop - start + 2), flags.INTERPOLATED
        onwards = np.full(len(filled), filled[0])
        if not short:
            if shifts is None:
                shifts = (wall_minutes(grid.times, civil_clock) - grid.minutes) // grid.step
            profile = _like_days(measured, np.arange(start - 1, stop + 1), shifts, DAY_MINUTES // grid.step)
            if profile is not None:
                onwards = _joined(profile, filled[0], profile[-1], grid.step)
                filled, flag = _joined(profile, filled[0], filled[-1], grid.step), flags.LIKE_DAYS
            elif minutes > DAY_MINUTES:
                continue
        if days is not None:
            filled = np.where(days[start - 1 : stop + 1] < days[stop], onwards, filled)
        column.values[start:stop] = filled[1:-1]
        # A fault keeps its own flag, which says more.
        column.mark(start + np.flatnonzero(column.codes[start:stop] == flags.ALL.index(flags.MISSING)), flag)


def _retractions(column: FlaggedValues, grid: Grid) -> list[flags.Retraction]:
    if not (column.codes == flags.ALL.index(flags.RETRACTED)).any():
        return []
    marks = pd.Categorical.from_codes(column.codes, flags.ALL)
    return flags.retractions(pd.DataFrame({"time": grid.times, "load_flag": marks}), "load")


def _like_days(measured: Floats, at: Ints, shifts: Ints, slots: int) -> Floats | None:
    """Return the median at the same civil time on earlier same weekdays, or else on other days."""
    profile = np.full(len(at), np.nan)
    for days in (SAME_WEEKDAYS, OTHER_DAYS):
        earlier = at[:, None] - slots * np.array(days)
        earlier += shifts[at, None] - shifts[np.maximum(earlier, 0)]
        candidates = np.where(earlier >= 0, measured[np.maximum(earlier, 0)], np.nan)
        usable = np.isnan(profile) & ~np.isnan(candidates).all(axis=1)
        profile[usable] = np.nanmedian(candidates[usable], axis=1)
    known = np.flatnonzero(~np.isnan(profile))
    if 2 * len(known) < len(at):
        return None
    return np.interp(np.arange(len(at)), known, profile[known])


def _joined(profile: Floats, left: float, right: float, step: int) -> Floats:
    """Bend the profile to meet both edges, by no more than its own size: an edge may be a price spike."""
    share = np.linspace(1, 0, len(profile))
    fade = share * np.exp(-np.arange(len(profile)) * step / FADE_MINUTES)
    reach = np.abs(profile).mean()
    to_left, to_right = np.clip([left - profile[0], right - profile[-1]], -reach, reach)
    return profile + to_left * fade + to_right * fade[::-1]
