"""Chooses the lags, in slots, that the Kalman filters, the MLP and the ANFIS read."""

from dataclasses import dataclass

import numpy as np

from dayahead.features.correlation import cross_correlation
from dayahead.models.three_stage.settings import ThreeStageSettings
from dayahead.models.three_stage.signals import Ints, Signals
from dayahead.view import Floats, View

# The paper's Table 2 as (days, hours) back. The first of each day lead, as the MLP takes only some.
PAPER_WINDOW = (
    *((0, 1), (1, 0), (7, 1), (0, 2), (1, 1), (2, 1), (8, 1), (0, 3), (1, 2), (7, 2), (2, 2), (8, 2)),
    *((0, 4), (1, 3), (7, 3), (2, 3), (0, 5), (1, 4), (7, 4), (2, 4), (1, 5), (0, 6), (0, 7), (0, 8), (0, 9)),
)
# A filter's own series as (days, slots) back, set by judgement: those days, with the slots around each.
OWN_WINDOW = (
    *((0, 1), (0, 2), (0, 3), (1, -1), (1, 0), (1, 1), (1, 2), (2, 0), (2, 1)),
    *((7, -1), (7, 0), (7, 1), (7, 2), (8, 0), (8, 1)),
)
WINDOW_DAYS = 9  # covers both
CANDIDATE_DAYS = 50  # the days before the last whose price in the same slot is a candidate
MIN_CANDIDATES = 3  # with the slot itself, enough for an ANFIS on price alone


@dataclass(frozen=True)
class CandidateLags:
    """Candidates for the MLP and the ANFIS, best first, by the name of the series they are lags of."""

    mlp: dict[str, tuple[int, ...]]
    anfis: dict[str, tuple[int, ...]]
    reach: int  # in days


def paper_lags(slots: int) -> tuple[int, ...]:
    return tuple(days * slots + hours * slots // 24 for days, hours in PAPER_WINDOW)


def price_candidates(slots: int) -> dict[str, tuple[int, ...]]:
    """Return the ANFIS's candidates. With lag 0 of both series they are the paper's 99."""
    hours = tuple(hour * slots // 24 for hour in range(1, 25))
    days = tuple(day * slots for day in range(2, 2 + CANDIDATE_DAYS))
    return {"price": hours + days, "load": hours[:-1]}


def candidate_inputs(view: View, signals: Signals, settings: ThreeStageSettings) -> CandidateLags:
    """Return the paper's lags. With `lags = "selected"`, the target's model gets the selected ones."""
    fixed = paper_lags(view.slots)
    # Two thirds of a short history are kept for training.
    furthest = max(WINDOW_DAYS, signals.shared_days // 3) * view.slots

    def usable(lags: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(lag for lag in lags if lag <= furthest)

    mlp = dict.fromkeys(signals.names, fixed)
    anfis = {name: usable(price_candidates(view.slots)[name]) for name in signals.names}
    for name in signals.names if settings.lags == "selected" else ():
        selected = usable(view.lags if name == view.target else view.cross_lags)
        if view.target == "load":
            mlp[name] = tuple(dict.fromkeys(selected + fixed))
        elif len(selected) >= MIN_CANDIDATES:
            anfis[name] = selected
    longest = max(max(lags) for lags in (*mlp.values(), *anfis.values()))
    return CandidateLags(mlp, anfis, max(WINDOW_DAYS, -(-longest // view.slots)))


def kalman_terms(signals: Signals, component: int, cross_lags: int, by_correlation: bool = False) -> Ints:
    """Return the series and the lag that each term of each equation reads, as (series, term, 2).

    The other series' lags are always chosen by correlation (equation 14). With `by_correlation`, so are
    the equation's own, from the slot before and every whole hour of the window.
    """
    slots, equations = signals.slots, []
    visible = signals.components[component, :, : signals.shared_days * slots]
    hours = np.union1d(1, np.arange(1, WINDOW_DAYS * 24) * slots // 24)
    for series, values in enumerate(visible):
        own = [days * slots + back for days, back in OWN_WINDOW]
        if by_correlation:
            own = _most_correlated(values, values, hours, len(own))
        terms = [(series, lag) for lag in own]
        if len(visible) == 2:
            best = _most_correlated(values, visible[1 - series], np.array(paper_lags(slots)), cross_lags)
            terms += [(1 - series, lag) for lag in (*best, 0)]
        equations.append(terms)
    return np.array(equations, dtype=np.int64)


def _most_correlated(target: Floats, source: Floats, candidates: Ints, count: int) -> list[int]:
    strength = np.abs(cross_correlation(target, source, candidates.max())[candidates])
    return candidates[np.argsort(-strength, kind="stable")[:count]].tolist()
