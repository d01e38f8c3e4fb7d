"""Which lags, in slots, each machine reads."""

from dataclasses import dataclass

import numpy as np

from dayahead.features.correlation import cross_correlation
from dayahead.models.three_stage.settings import ThreeStageSettings
from dayahead.models.three_stage.signals import Ints, Signals
from dayahead.view import View

# The paper's Table 2 as (days, hours) back. The first of each day lead, as the MLP takes only some.
PAPER_WINDOW = (
    *((0, 1), (1, 0), (7, 1), (0, 2), (1, 1), (2, 1), (8, 1), (0, 3), (1, 2), (7, 2), (2, 2), (8, 2)),
    *((0, 4), (1, 3), (7, 3), (2, 3), (0, 5), (1, 4), (7, 4), (2, 4), (1, 5), (0, 6), (0, 7), (0, 8), (0, 9)),
)
# A filter's own series as (days, slots) back: the same days, each with the slots that give its slope.
OWN_WINDOW = (
    *((0, 1), (0, 2), (0, 3), (1, -1), (1, 0), (1, 1), (1, 2), (2, 0), (2, 1)),
    *((7, -1), (7, 0), (7, 1), (7, 2), (8, 0), (8, 1)),
)
WINDOW_DAYS = 9  # covers both
MIN_CANDIDATES = 3  # with the slot itself, enough for an ANFIS on price alone


@dataclass(frozen=True)
class Inputs:
    """Candidates for the MLP and the ANFIS, best first, by the name of the series they are lags of."""

    mlp: dict[str, tuple[int, ...]]
    anfis: dict[str, tuple[int, ...]]
    reach: int  # in days


def paper_lags(slots: int) -> tuple[int, ...]:
    return tuple(days * slots + hours * slots // 24 for days, hours in PAPER_WINDOW)


def candidate_inputs(view: View, signals: Signals, settings: ThreeStageSettings) -> Inputs:
    """Selection ranks lags for the view's target; the other series' machine gets the paper's window."""
    fixed = paper_lags(view.slots)
    reach = max(WINDOW_DAYS, signals.shared_days // 4)
    selected: dict[str, tuple[int, ...]] = {}
    for name in signals.names:
        ranked = view.lags if name == view.target else view.cross_lags
        usable = ranked if settings.lags == "selected" else ()
        selected[name] = tuple(lag for lag in usable if lag <= reach * view.slots)
    filled = {name: tuple(dict.fromkeys(lags + fixed)) for name, lags in selected.items()}
    mlp = anfis = dict.fromkeys(signals.names, fixed)
    if view.target == "load":
        mlp = filled
    else:
        anfis = {
            name: lags if len(lags) >= MIN_CANDIDATES else filled[name] for name, lags in selected.items()
        }
    longest = max(max(lags) for lags in (*mlp.values(), *anfis.values()))
    return Inputs(mlp, anfis, max(WINDOW_DAYS, -(-longest // view.slots)))


def kalman_terms(signals: Signals, component: int, cross_lags: int) -> Ints:
    """(series, term, 2): the series and the lag that each term of each equation reads."""
    slots, equations = signals.slots, []
    visible = signals.components[component, :, : signals.shared_days * slots]
    candidates = np.array(paper_lags(slots))
    for series in range(len(visible)):
        terms = [(series, days * slots + back) for days, back in OWN_WINDOW]
        if len(visible) == 2:
            correlation = cross_correlation(visible[series], visible[1 - series], candidates.max())
            best = candidates[np.argsort(-np.abs(correlation[candidates]), kind="stable")[:cross_lags]]
            terms += [(1 - series, lag) for lag in (*best, 0)]
        equations.append(terms)
    return np.array(equations, dtype=np.int64)
