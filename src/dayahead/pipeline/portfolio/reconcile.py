"""Makes the means and the joint paths of series, groups and the total add up.

Each total was forecast with more knowledge than the sum of its series has, so it keeps its own mean, and
the difference is shared among its series by the width of their intervals. The groups go first and the
total last. A series' median and quantiles stay as they are, so they never depend on another series.
"""

from collections.abc import Sequence

import numpy as np

from dayahead.core.names import TOTAL
from dayahead.pipeline.portfolio.distributions import EXPECTED, HIGH, LOW
from dayahead.pipeline.portfolio.plan import PortfolioPlan
from dayahead.pipeline.portfolio.shards import SeriesForecast
from dayahead.pipeline.portfolio.totals import TotalForecast
from dayahead.view import Floats


def reconcile(series: Sequence[SeriesForecast], totals: Sequence[TotalForecast], plan: PortfolioPlan) -> None:
    """Change the figures in place. A series' figures become NaN wherever it is in no total."""
    for own in series:
        outside = ~own.member[plan.asked_rows]
        own.figures.values[outside] = np.nan
        if own.figures.paths is not None:
            own.figures.paths[outside] = np.nan
    members = {total.name: [own for own in series if total.name in (*own.groups, TOTAL)] for total in totals}
    for total in sorted(totals, key=lambda total: total.name == TOTAL):
        tables = [own.figures.values for own in members[total.name]]
        _share_out(total.figures.values[:, [EXPECTED]], [_means(table) for table in tables], tables)
        if total.figures.paths is not None:
            _share_out(total.figures.paths, [own.figures.paths for own in members[total.name]], tables)
    for total in totals:
        figures = total.figures
        mean = _sum([_means(own.figures.values) for own in members[total.name]])
        floor = np.where(figures.values[:, [LOW]] >= 0, 0, -np.inf)
        figures.values = np.maximum(figures.values + (mean - _means(figures.values)), floor)
        _means(figures.values)[:] = mean
        if figures.paths is not None:
            figures.paths = _sum([own.figures.paths for own in members[total.name]])


def _means(values: Floats) -> Floats:
    """Return the column of means, as a view that can be written to."""
    return values[:, EXPECTED : EXPECTED + 1]


def _sum(parts: list) -> Floats:
    """Return the sum of the parts that have a value, and NaN where none has."""
    total, any_known = np.zeros(parts[0].shape), np.zeros(parts[0].shape, bool)
    for part in parts:
        total += np.nan_to_num(part)
        any_known |= ~np.isnan(part)
    return np.where(any_known, total, np.nan)


def _share_out(target: Floats, parts: list, figures: list[Floats]) -> None:
    """Move the parts so that they add up to the target, without taking a positive load below zero."""
    gap = np.nan_to_num(target - _sum(parts))
    weights = []
    for part, own in zip(parts, figures, strict=True):
        width = own[:, [HIGH]] - own[:, [LOW]]
        room = np.where((own[:, [LOW]] >= 0) & (gap < 0), np.maximum(part, 0), np.inf)
        weights.append(np.nan_to_num(np.minimum(width, room)))
    whole = np.sum(weights, axis=0)
    # A gap larger than all the widths together is no small disagreement, and is closed only that far.
    moved = np.clip(np.divide(gap, whole, out=np.zeros(gap.shape), where=whole > 0), -1, 1)
    for part, weight in zip(parts, weights, strict=True):
        part += moved * weight
