"""Builds the products and hinge functions of the shared inputs, which a linear model cannot form itself."""

from collections.abc import Iterable

import numpy as np

from dayahead.features.day_types import Named
from dayahead.features.exogenous import COMBINED
from dayahead.features.inputs import Inputs, Singles, blocks

# Set by judgement.
# In standard deviations of a known-ahead column. For temperature these make heating and cooling degrees.
KNOTS, DAY_KNOTS, HIGH_KNOTS = (-1, -0.3, 0.3, 0.8, 1.3), (-0.5, 0.3, 1), (0.3, 1)


def design(rows: Inputs, ahead: Iterable[str]) -> tuple[Singles, list[str]]:
    """Return the (slots, rows, terms) regressors and each term's group. The last term is the constant."""
    slot = {name: [values] for name, values in rows.slot.items()} | _history_products(rows)
    for name in (*ahead, COMBINED):
        if f"{name}: against the last value" in rows.slot:  # only those that are there in detail
            slot |= _bends(rows, name)
    day = rows.day | _day_products(rows.day) | {"constant": np.ones(len(rows.anchor))}
    own = [term for terms in slot.values() for term in terms]
    shared = np.column_stack(list(day.values())).T.astype(np.float32, order="C")
    # Each term's rows lie together in memory, which is how they are written and multiplied.
    x = np.empty((rows.anchor.shape[1], len(own) + len(shared), len(rows.anchor)), np.float32)
    for at, term in enumerate(own):
        x[:, at] = term.T
    x[:, len(own) :] = shared
    names = [name for name, terms in slot.items() for _ in terms]
    return x.mT, names + [name for name, values in day.items() for _ in range(values[0].size)]


def _history_products(rows: Inputs) -> dict[str, list[Singles]]:
    """Return products that let the weight of recent days depend on the season, weekday and level."""
    day, newest, week = rows.day, rows.slot["newest day"], rows.slot["week's mean"]
    carried = (newest, week, np.broadcast_to(day["last value"][:, None], newest.shape))
    unusual = rows.slot["newest against the week"]
    afternoon, evening = blocks(unusual, 6)[:, 3:5].mean(axis=1), day["last hours' slopes"].sum(axis=1)
    hints = (afternoon, evening, day["last value's change"][:, 0])
    return {
        # A hot or cold spell builds up and fades differently from a mild one.
        "history's bends": [
            np.maximum(unusual, 0),
            np.broadcast_to(np.maximum(unusual.mean(axis=1, keepdims=True), 0), newest.shape),
            np.maximum(newest - 1, 0),
        ],
        "weather's signs by season": [
            np.broadcast_to((hint * day["season"][:, k])[:, None], newest.shape)
            for hint in hints
            for k in (0, 2)
        ],
        "history by season": [values * day["season"][:, [k]] for values in carried for k in range(3)],
        "history by weekday": [values * day["weekday"][:, [k]] for values in carried for k in (0, 5, 6)],
        "history by level": [values * day["level"][:, None] for values in (newest, week)],
    }


def _day_products(day: Named) -> Named:
    season, weekday = day["season"], day["weekday"]
    year = season[:, :2]
    weekend, earlier_level = weekday[:, 5:].any(axis=1), day["2nd newest profile"].mean(axis=1)
    by_weekday = [season * np.reshape(weekend, (-1, 1)), year * weekday[:, [0]], year * weekday[:, [5]]]
    return {
        "weekday by season": np.hstack(by_weekday),
        "level by season": np.hstack([season * day["level"][:, None], year * earlier_level[:, None]]),
    }


def _bends(rows: Inputs, name: str) -> dict[str, list[Singles]]:
    """Return changes in a column's hinge functions, and products of its change with the market's state."""
    now = rows.slot[f"{name}: now"]

    def then(when: str) -> Singles:
        return now - rows.slot[f"{name}: against {when}"]

    def hinges(new: Singles, old: Singles, knots: Iterable[float]) -> list[Singles]:
        return [np.maximum(new, knot) - np.maximum(old, knot) for knot in knots]

    states = (rows.day["volatility"][:, None], rows.day["season"][:, :1], rows.slot["newest day"])
    return {
        f"{name}: bends": [
            *hinges(now, then("the newest day"), KNOTS),
            *hinges(now, then("the week"), KNOTS),
            *hinges(then("the day's mean"), then("the newest day").mean(axis=1, keepdims=True), DAY_KNOTS),
            *hinges(now, then("3 hours before"), HIGH_KNOTS),
            *hinges(now, then("the last value"), HIGH_KNOTS),
        ],
        f"{name}: by state": [
            (now - then(when)) * state for when in ("the newest day", "the week's mean") for state in states
        ],
    }
