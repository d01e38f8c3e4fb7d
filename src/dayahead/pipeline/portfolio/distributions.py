"""From a series' or a total's members to its quantiles, its mean and its joint paths."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from dayahead.core.clock import DAY_MINUTES, EPOCH
from dayahead.core.names import MEAN, QUANTILES, quantile_column
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.combination.distribution import Distribution, uncalibrated
from dayahead.forecasting.combination.ensemble import Blend, blends, window
from dayahead.forecasting.combination.forecast_table import ForecastTable
from dayahead.forecasting.combination.paths import joint_probabilities, past_patterns
from dayahead.forecasting.outside import outside_forecasts
from dayahead.pipeline.portfolio.plan import PortfolioPlan
from dayahead.view import Floats

FIGURES = ("forecast", *QUANTILES, MEAN)
POINT, LOW, HIGH, EXPECTED = (FIGURES.index(name) for name in ("forecast", "q05", "q95", MEAN))


def further_levels(plan: PortfolioPlan) -> dict[str, float]:
    """Return the quantiles that the settings add to the usual ones, by their columns' names."""
    levels = plan.settings.ensemble.further_quantiles
    return {name: level for level in levels if (name := quantile_column(level)) not in FIGURES}


def figure_names(plan: PortfolioPlan) -> list[str]:
    return [*FIGURES, *further_levels(plan)]


@dataclass
class Figures:
    """The forecast of one series or total over the days asked for. It is NaN on days that have none."""

    values: Floats  # (intervals, figure_names)
    paths: Floats | None  # (intervals, paths), if they were asked for

    @classmethod
    def empty(cls, plan: PortfolioPlan) -> "Figures":
        size = plan.asked_rows.stop - plan.asked_rows.start
        paths = np.full((size, plan.settings.ensemble.scenarios), np.nan) if plan.with_paths else None
        return cls(np.full((size, len(figure_names(plan))), np.nan), paths)

    def set_blend(self, issue: int, blend: Blend, name: str, plan: PortfolioPlan, wider: float = 1) -> None:
        """Enter an ensemble's forecast, with a distribution that is `wider` times as wide."""
        distribution, scores = blend.distribution()
        if wider > 1:
            point = blend.point[:, None]
            distribution = _floored(point + wider * (distribution.values - point), distribution.values)
        patterns = _patterns(blend, scores, plan.issues[issue], plan) if plan.with_paths else None
        self._set(issue, blend.point, distribution, patterns, name, plan)

    def set_estimate(self, issue: int, point: Floats, seen: Floats, name: str, plan: PortfolioPlan) -> None:
        """Enter a forecast that has no past errors. It is as uncertain as the readings `seen` are varied."""
        seen = seen[~np.isnan(seen)]
        # With no readings, even the level is a guess.
        varied = seen if len(seen) else np.r_[0, 2 * np.abs(point).mean()]
        distribution = _floored(point[:, None] + uncalibrated(varied, point), np.r_[seen, point])
        self._set(issue, point, distribution, None, name, plan)

    def _set(
        self,
        issue: int,
        point: Floats,
        distribution: Distribution,
        patterns: Floats | None,
        name: str,
        plan: PortfolioPlan,
    ) -> None:
        rows, day = plan.among_asked(issue), plan.issues[issue]
        further = [
            distribution.at(np.full((len(point), 1), level)) for level in further_levels(plan).values()
        ]
        self.values[rows] = np.column_stack([point, distribution.quantiles(), distribution.mean(), *further])
        if self.paths is not None:
            recent, own = plan.recent, plan.issue_rows[issue]
            place = (recent.day[own] - recent.number(day)) * recent.slots + recent.slot[own]
            common = np.random.default_rng(day.toordinal())
            noise = np.random.default_rng([day.toordinal(), zlib.crc32(name.encode())])
            probabilities = joint_probabilities(patterns, place, self.paths.shape[1], noise, common)
            self.paths[rows] = distribution.at(probabilities)


def _floored(values: Floats, known: Floats) -> Distribution:
    """Return a distribution that is negative only if something `known` of the load is."""
    return Distribution(np.maximum(values, 0) if known.min() >= 0 else values)


def _patterns(blend: Blend, scores: Floats | None, day: date, plan: PortfolioPlan) -> Floats | None:
    """Return past errors with a row for every day of the window, so that all series' rows line up."""
    if blend.sample is None or scores is None:
        return None
    table, spec = blend.record, plan.spec
    past = blend.sample.rows[blend.sample.past]
    place = (table.wall[past] - table.issue[past] * DAY_MINUTES) // spec.minutes
    own = past_patterns(scores, table.issue[past], place, spec.horizon * DAY_MINUTES // spec.minutes)
    earlier = window(day, spec.horizon, plan.settings.ensemble)
    numbers = [(one - EPOCH).days for one in earlier if (day - one).days >= plan.delay]
    patterns = np.zeros((len(numbers), own.shape[1]))
    patterns[np.searchsorted(numbers, np.unique(table.issue[past]))] = own
    return patterns


def blends_of(
    members: Mapping[str, Floats],
    series: pd.DataFrame,
    spec: ForecastSpec,
    issues: Sequence[int],
    plan: PortfolioPlan,
    adjusted: Callable[[ForecastTable, date], ForecastTable] | None = None,
) -> dict[int, Blend]:
    """Return the ensemble for those of the issues that a member forecast. All is on `plan.recent`.

    `adjusted` may change the members' forecasts for each day, from what is known on that day.
    """
    issued = plan.by_interval(np.array(plan.issues, "datetime64[us]"), np.datetime64("NaT"))
    tables = {}
    for name, values in members.items():
        if (made := ~np.isnan(values)).any():
            columns = {"day": issued[made], "time": plan.recent.times[made], "forecast": values[made]}
            tables[name] = pd.DataFrame(columns, copy=False)
    if not tables or not issues:
        return {}
    table = ForecastTable(tables | outside_forecasts(series, spec, plan.issues), series, spec)
    found = {}
    for issue in issues:
        day = plan.issues[issue]
        for _, blend in blends(adjusted(table, day) if adjusted else table, [day], plan.settings.ensemble):
            found[issue] = blend
    return found
