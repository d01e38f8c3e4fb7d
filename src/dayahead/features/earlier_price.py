"""Finds an earlier auction's price among the columns known ahead, and builds inputs from the gap to it.

The gap is the target less that price. It is small and noisy in the auction's own zone. In a neighbouring
zone it depends on the hour and on the price's level, as the lines between the two fill up.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dayahead.features.column_ranking import real_days
from dayahead.features.day_types import Named, Rows
from dayahead.features.earlier_days import Singles, blocks, hours_earlier
from dayahead.view import Floats, View

LABEL = "earlier price"
# Set by judgement. A column must move with the price, by about as much, and lie at about its level.
JUDGED_DAYS, MIN_PAIRS = 182, 14
MIN_CORRELATION, MAX_RATIO = 0.25, 4.0
LEAST_UNIT = 0.005  # of the price's level, for a gap that has been all but constant
CHUNK = 32  # rows that fit in the processor's cache together
# Chosen on the `exaa` cases of benchmarks/tuning.py.
DAYS, HALF_LIFE_DAYS = 28, 10
# The members' anchor moves from the recent days to the earlier price as its correlation rises between these.
ANCHOR_CORRELATIONS = (0.5, 0.95)
NIGHT_HOURS = 4  # for which the newest day's last gap lasts
MAX_GAP = 5  # in typical gaps; a larger one is a spike that will not recur


class Kernel(NamedTuple):
    """Says which recent hours count as like the one to forecast."""

    price: float  # bandwidth, in deviations of the earlier price
    day_mean: float  # the same for its daily mean
    hours: float
    half_life_days: float


KERNELS = {
    "like prices": Kernel(0.15, np.inf, np.inf, 7),
    "like hours": Kernel(0.4, np.inf, 2, 14),
    "like hours lately": Kernel(0.4, np.inf, 4, 3),
    "like days": Kernel(0.3, 0.4, 3, 20),
}


class EarlierPrice(NamedTuple):
    column: str
    correlation: float  # of its changes from day to day with the target's


def earlier_price(view: View) -> EarlierPrice | None:
    """Return the column known ahead that is most like the price itself, if any is. Names play no part."""
    if view.target != "price":
        return None
    rows, found = np.arange(max(len(view.y) - JUDGED_DAYS, 1), len(view.y)), []
    for name, values in view.ahead.items():
        real = real_days(view, name)[: len(view.y)] & view.observed.any(axis=1)
        pairs = rows[real[rows] & real[rows - 1]]
        if len(pairs) < MIN_PAIRS:
            continue
        changes = np.array([blocks(own[pairs] - own[pairs - 1], 24).ravel() for own in (view.y, values)])
        sizes = np.array([np.abs(own).mean() for own in (*changes, view.y[pairs], values[pairs])])
        if sizes.all() and np.abs(np.log(sizes[::2] / sizes[1::2])).max() < np.log(MAX_RATIO):
            ours, theirs = np.arcsinh(changes / sizes[:2, None])
            found.append(EarlierPrice(name, float(ours @ theirs / np.sqrt(ours @ ours * (theirs @ theirs)))))
    best = max(found, key=lambda own: own.correlation, default=None)
    return best if best and best.correlation > MIN_CORRELATION else None


@dataclass(frozen=True)
class Gaps:
    """Each row's earlier price, and the gaps of the weeks that it may know, newest day first."""

    now: Floats  # (rows, slots): the earlier price
    then: Floats  # (rows, DAYS, slots): the same on past days, or the target's where it is missing
    gaps: Floats  # likewise; 0 where either price was filled in
    seen: Floats  # likewise; 1 where neither was
    unit: Floats  # (rows, 1): the typical distance of a gap from the usual one
    deviation: Floats  # (rows, 1): of the earlier price
    usual: Floats  # (rows, slots): the mean gap, without spikes
    usable: NDArray[np.bool_]  # (rows,): whether the row has the earlier price, and some gaps to go by

    @classmethod
    def of(cls, view: View, name: str, rows: Rows, lead: int) -> "Gaps":
        """Collect them for rows that know the target up to `lead` days before their own day."""
        window, real = np.maximum(rows[:, None] - lead - np.arange(DAYS), 0), real_days(view, name)
        seen = (real[: len(view.y), None] & view.observed)[window] * 1.0
        prices = view.y[window]
        then = np.where(real[window, None], view.ahead[name][window], prices)
        gaps, weight = (prices - then) * seen, seen * _fading(HALF_LIFE_DAYS)[:, None]

        def mean(values: Floats, over: tuple[int, ...] = (1,)) -> Floats:
            return (values * weight).sum(over, keepdims=True) / (weight.sum(over, keepdims=True) + 0.5)

        # The median of the gaps that were seen: sorting puts the others last.
        count = seen.sum(axis=1, keepdims=True).astype(int)
        middle = np.take_along_axis(np.sort(np.where(seen, gaps, np.inf), axis=1), count // 2, axis=1)
        middle[count == 0] = 0
        least = LEAST_UNIT * np.abs(prices).mean(axis=(1, 2))[:, None] + 1e-6
        unit = mean(np.abs(gaps - middle), (1, 2))[:, 0] + least
        deviation = mean(np.abs(then - mean(then, (1, 2))), (1, 2))[:, 0] + least
        usual = mean(np.clip(gaps, middle - MAX_GAP * unit[:, None], middle + MAX_GAP * unit[:, None]))[:, 0]
        usable = real[rows] & (seen.any(axis=2).sum(axis=1) >= 3)
        return cls(view.ahead[name][rows], then, gaps, seen, unit, deviation, usual, usable)

    def at_like_hours(self, *others: NDArray) -> list[Named]:
        """Return each kernel's (rows, slots) mean of the gaps, then of each further array laid out like them.

        The kernels work on hourly means, so that finer data costs no more.
        """
        usual, reach = self.usual[:, None], MAX_GAP * self.unit[:, None]
        values = [blocks(own, 24) for own in (np.clip(self.gaps, usual - reach, usual + reach), *others)]
        prices = blocks(np.hstack([self.now[:, None], self.then]) / self.deviation[:, None], 24)
        weighted = np.stack([*values, np.ones(values[0].shape)], axis=3) * blocks(self.seen, 24)[..., None]
        parts = [
            _kernel_means(prices[at : at + CHUNK].astype(np.float32), weighted[at : at + CHUNK])
            for at in range(0, len(prices), CHUNK)
        ]
        means = np.moveaxis(np.concatenate(parts, axis=1), 3, 0).repeat(self.now.shape[1] // 24, axis=3)
        means[0] += self.within_the_hour()
        return [dict(zip(KERNELS, own, strict=True)) for own in means]

    def within_the_hour(self) -> Floats:
        """Return the gap's likely departure from its hour's mean, which is zero for hourly prices.

        Each auction has a usual pattern within the hour, and the target follows only part of the rest.
        """
        now, then, gaps = (departures(own) for own in (self.now, self.then, self.gaps))
        weight = self.seen * _fading(HALF_LIFE_DAYS)[:, None]
        usual_price, usual_gap = ((own * weight).sum(1) / (weight.sum(1) + 0.5) for own in (then, gaps))
        unusual = then - usual_price[:, None]
        moment, squares = ((own * unusual * weight).sum(axis=(1, 2)) for own in (gaps, unusual))
        slope = np.clip(moment / (squares + self.unit[:, 0] ** 2), -1, 0)
        return usual_gap + slope[:, None] * (now - usual_price)

    def last_gap(self) -> Floats:
        """Return the newest day's last gap, fading through the night."""
        slots = self.now.shape[1]
        return self.gaps[:, 0, -1:] * np.exp(-np.arange(slots) * 24 / slots / NIGHT_HOURS)


def departures(values: Floats) -> Floats:
    """Return each slot less the mean of its hour."""
    return values - blocks(values, 24).repeat(values.shape[-1] // 24, axis=-1)


def earlier_price_inputs(
    gaps: Gaps, correlation: float, scaled: Callable[[Floats], Singles], anchor: Singles
) -> tuple[Named, Singles]:
    """Return the shared members' slot inputs from an earlier price, and their anchor moved toward it."""
    prices = scaled(gaps.then + gaps.gaps)
    like_gaps, like_prices = gaps.at_like_hours(prices)
    guesses = {f"gap at {name}": scaled(gaps.now + gap) for name, gap in like_gaps.items()}
    guess, now, week = np.mean(list(guesses.values()), axis=0), scaled(gaps.now), scaled(gaps.then[:, :7])
    guesses |= {f"price at {name}": mean for name, mean in like_prices.items()} | {
        "as it is": now,
        "usual gap": scaled(gaps.now + gaps.usual),
        "newest gap": scaled(gaps.now + gaps.gaps[:, 0]),
        "an hour before": hours_earlier(guess, 1),
        "an hour after": hours_earlier(guess, -1),
    }
    rise = guess - anchor
    found = {name: own - guess for name, own in guesses.items()} | {
        "against the recent days": rise,
        "above the recent days": np.maximum(rise, 0),
        "mean against the recent days": np.broadcast_to(rise.mean(axis=1, keepdims=True), rise.shape),
        "change": now - week[:, 0],
        "change from the week": now - week.mean(axis=1),
        "newest day's gap": prices[:, 0] - week[:, 0],
        "last gap": scaled(gaps.now + gaps.last_gap()) - now,
        "level": now,
    }
    share, usable = float(np.interp(correlation, ANCHOR_CORRELATIONS, (0, 1))), gaps.usable[:, None]
    return {f"{LABEL}: {name}": own * usable for name, own in found.items()}, anchor + share * rise * usable


def _kernel_means(prices: Singles, weighted: Floats) -> Singles:
    """Return (kernels, rows, 24, series) weighted means of past hours.

    `prices` has the row's own day first. `weighted` is (rows, DAYS, 24, series + 1), with the weights last.
    """
    rows, means = len(prices), []
    apart = np.square(prices[:, 0, :, None] - prices[:, 1:].reshape(rows, 1, -1))
    days_apart = np.square(prices[:, :1].mean(axis=2) - prices[:, 1:].mean(axis=2))
    hours = np.abs(np.arange(24)[:, None] - np.arange(24))
    for kernel in KERNELS.values():
        by_hour = np.exp(-0.5 * (np.minimum(hours, 24 - hours) / kernel.hours) ** 2) + 0.01
        by_day = _fading(kernel.half_life_days) / (1 + days_apart / kernel.day_mean**2)
        weights = np.tile(by_hour.astype(np.float32), DAYS) / np.square(1 + apart / kernel.price**2)
        sums = weights @ (weighted * by_day[:, :, None, None]).astype(np.float32).reshape(rows, DAYS * 24, -1)
        means.append(sums[:, :, :-1] / (sums[:, :, -1:] + 0.05))
    return np.array(means)


def _fading(half_life_days: float) -> Floats:
    return 0.5 ** (np.arange(DAYS) / half_life_days)
