"""`corrected`: someone else's forecast, plus the error that it is likely to make."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from dayahead.features.outside_errors import ErrorInputs, error_inputs, errors_of
from dayahead.features.weighting import huber_weights, sample_weights
from dayahead.models.base import Model
from dayahead.models.members.ridge import Ridge, RidgeFit, RidgeSettings, leads
from dayahead.schema import Strict
from dayahead.view import Floats, View

# Where the coefficients start, so that a few days of a forecast already serve. Five operators' errors
# in benchmarks/tuning.py gave much the same values.
PRIOR = {
    "usual error": 0.93,
    "newest error": 0.12,
    "last hour's error": 0.1,
    "week's error": 0.12,
    "error on days of like level": 0.1,
    "error on days of like shape": 0.12,
    "error's recent slope": 0.07,
}
# The correction that a user can make in one line: 0.6 of the usual error plus 0.25 of the newest. The term
# "newest error" has the usual one taken out.
SIMPLE_RULE = {"usual error": 0.6 + 0.25, "newest error": 0.25}
# Chosen on whole years and on 100-day stretches of the operators' series in benchmarks/tuning.py.
HELD_OUT_DAYS, EVIDENCE_A_DAY, RULE_DOUBT = 56, 2.0, 2.0
# Set by judgement.
SETTLING_DAYS = 5  # the first days' inputs rest on too few errors to learn from
HUBER_WIDTH = 0.7  # in typical errors; beyond it the loss is the absolute error
LEAST_SPREAD = 0.3  # keeps a rare term from being blown up
NEIGHBOURING_HOURS = 1.5  # a slot also learns from those about this near


class CorrectedSettings(Strict):
    history_days: int = Field(ge=14, le=7300)
    half_life_days: float = Field(ge=7)
    seasonal_focus: float = Field(ge=0, lt=1)
    prior_days: float = Field(gt=0)
    pooling_days: float = Field(gt=0)
    ridge: RidgeSettings


@dataclass(frozen=True)
class CorrectedFit:
    coefficients: dict[str, list[Floats]]  # by outside column and lead: (slots, terms)
    ridge: RidgeFit | None  # where no outside forecast covers the horizon


class Corrected(Model[CorrectedSettings]):
    Settings = CorrectedSettings
    inherits = {"ridge": "ridge"}
    young_columns = True
    stored = (*Ridge.stored, CorrectedFit)

    @property
    def min_days(self) -> int:
        return self._ridge.min_days

    @property
    def history_days(self) -> int:
        return max(self.settings.history_days, self._ridge.history_days)

    @property
    def _ridge(self) -> Ridge:
        return Ridge(self.settings.ridge)

    def fit(self, view: View) -> CorrectedFit:
        if not view.outside:
            return CorrectedFit({}, self._ridge.fit(view))
        learned = {own: [self._learn(view.at_lead(n), own, n) for n in leads(view)] for own in view.outside}
        return CorrectedFit(learned, None)

    def forecast(self, view: View, fitted: CorrectedFit) -> Floats:
        if fitted.ridge is not None:
            return self._ridge.forecast(view, fitted.ridge)
        each = [
            [_corrected(view.at_lead(n), name, n, own) for n, own in zip(leads(view), by_lead, strict=True)]
            for name, by_lead in fitted.coefficients.items()
        ]
        return np.mean(each, axis=0)

    def _learn(self, view: View, name: str, lead: int) -> Floats:
        settings, errors = self.settings, errors_of(view, name)
        rows = np.flatnonzero(~np.isnan(errors).all(axis=1))[lead + SETTLING_DAYS :][-settings.history_days :]
        # The day to forecast comes last, so that the terms have names even with no day to learn from.
        inputs = error_inputs(view, name, np.append(rows, len(view.y) - 1 + lead), lead)
        x, prior = _matrix(inputs)[:, :-1], np.array([PRIOR.get(term, 0.0) for term in inputs.terms])
        scaled = (errors[rows] / inputs.unit[:-1]).T
        weight = sample_weights(view, rows, settings.half_life_days, settings.seasonal_focus)
        # Errors are scored in the target's own unit, so times of large errors count for more.
        weight = weight * ~np.isnan(scaled) * (inputs.unit[:-1, 0] / inputs.unit.mean())
        left = np.nan_to_num(scaled - x @ prior)

        def learned(days: int) -> Floats:
            data = x[:, :days], left[:, :days], weight[:, :days]
            return prior + pooled_regression(*data, settings.prior_days, settings.pooling_days)

        # The simple rule takes over as far as it beat the regression on recent days that neither had seen.
        rule = np.array([SIMPLE_RULE.get(term, 0.0) for term in inputs.terms])
        split = max(len(rows) - HELD_OUT_DAYS, 0)
        ours, simple = np.einsum("srt,st->sr", x[:, split:], learned(split)), x[:, split:] @ rule
        share = _rule_share(scaled[:, split:] - ours, simple - ours, weight[:, split:])
        return (1 - share) * learned(len(rows)) + share * rule


def _rule_share(errors: Floats, difference: Floats, weight: Floats) -> float:
    """Return the simple rule's share: a mean over all shares, weighted by how well each would have done."""
    shares = np.linspace(0, 1, 11)
    losses = np.nansum(np.abs(errors - shares[:, None, None] * difference) * weight, axis=(1, 2))
    excess = (losses - losses.min()) / (losses.min() + 1e-9) * errors.shape[1] * EVIDENCE_A_DAY
    likelihood = np.exp(-excess - RULE_DOUBT * shares)
    return float(shares @ likelihood / likelihood.sum())


def _corrected(view: View, name: str, lead: int, coefficients: Floats) -> Floats:
    row = len(view.y) - 1 + lead
    inputs = error_inputs(view, name, np.array([row]), lead)
    return view.ahead[name][row] + inputs.unit[0] * (_matrix(inputs)[:, 0] * coefficients).sum(axis=1)


def _matrix(inputs: ErrorInputs) -> Floats:
    """Return the terms as one (slots, rows, terms) array."""
    return np.stack([values.T for values in inputs.terms.values()], axis=2)


def pooled_regression(x: Floats, y: Floats, weight: Floats, prior_days: float, pooling_days: float) -> Floats:
    """Return robust (slots, terms) coefficients. Each slot's shrink to a common set, and that to zero."""
    slots, rows, terms = x.shape
    spread = np.sqrt((x**2).sum(axis=(0, 1)) / max(slots * rows, 1)) + LEAST_SPREAD
    x, identity, hours = x / spread, np.eye(terms), np.arange(slots) * 24 / slots
    nearness = np.exp(-0.5 * ((hours[:, None] - hours) / NEIGHBOURING_HOURS) ** 2)
    nearness /= nearness.sum(axis=1, keepdims=True)
    error = y
    for _ in range(2):  # iteratively reweighted least squares
        weighted = x * (weight * huber_weights(error, HUBER_WIDTH) / HUBER_WIDTH)[:, :, None]
        gram, moment = weighted.mT @ x, weighted.mT @ y[:, :, None]
        common = np.linalg.solve(gram.mean(axis=0) + prior_days * identity, moment.mean(axis=0))
        own = np.linalg.solve(
            np.tensordot(nearness, gram, 1) + pooling_days * identity,
            np.tensordot(nearness, moment, 1) + pooling_days * common,
        )
        error = y - (x @ own)[:, :, 0]
    return own[:, :, 0] / spread
