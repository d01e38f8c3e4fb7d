"""A robust ridge regression for each slot, whose coefficients follow the days since the fit."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from dayahead.features.inputs import REACH, Basis, Inputs, Singles, inputs
from dayahead.models.base import Model
from dayahead.schema import Strict
from dayahead.view import Floats, View

X = dict(pool=1.0, it=2, hub=1.0, drift=0.0, inter=1, hinge=1, floor=0.05, ipen=1.0, dpen=1.0, smooth=0.0)


class RidgeSettings(Strict):
    history_days: int = Field(ge=14, le=7300)
    half_life_days: float = Field(gt=0)
    penalty: float = Field(gt=0)


@dataclass(frozen=True)
class Regression:
    """One lead's fit. The arrays have a leading axis of slots."""

    mean: Singles
    spread: Singles
    coefficients: Floats
    covariance: Floats  # of the coefficients, in units of the noise
    typical_error: Floats


@dataclass(frozen=True)
class RidgeFit:
    days: int
    basis: Basis
    regressions: list[Regression]


def design(rows: Inputs, view: View) -> tuple[Singles, Singles]:
    """(slots, rows, inputs), and each input's freedom"""
    slot, day = rows.slot, rows.day
    own = list(slot.values())
    extra = []
    weekday, season = day["weekday"].astype(np.float32), day["season"].astype(np.float32)
    weekend = weekday[:, 5:].sum(axis=1, keepdims=True)
    if X["inter"]:
        last = day["last value"][:, None] + 0 * slot["newest day"]
        for values in (slot["newest day"], slot["week's mean"], last):
            extra += [values * season[:, [k]] for k in range(3)]
        for k in (0, 5, 6):
            extra += [
                slot["newest day"] * weekday[:, [k]],
                last * weekday[:, [k]],
                slot["week's mean"] * weekday[:, [k]],
            ]
        extra += [slot["newest day"] * day["level"][:, None], slot["week's mean"] * day["level"][:, None]]
    if X["hinge"]:
        for name in view.ahead:
            now = slot[f"{name}: now"]
            for kind in ("newest day", "week"):
                before = now - slot[f"{name}: against the {kind}"]
                extra += [np.maximum(now, k) - np.maximum(before, k) for k in (-1, -0.3, 0.3, 0.8, 1.3)]
            mean = now.mean(axis=1, keepdims=True) + 0 * now
            before = mean - slot[f"{name}: against the newest day"].mean(axis=1, keepdims=True)
            extra += [np.maximum(mean, k) - np.maximum(before, k) for k in (-0.5, 0.3, 1)]
            for other in (
                now - 3 * 0 - slot[f"{name}: last 3 hours' rise"],
                now - slot[f"{name}: since the last value"],
            ):
                extra += [np.maximum(other, k) - np.maximum(now, k) for k in (0.3, 1)]
            for kind in ("newest day", "week's mean"):
                change = slot[f"{name}: against the {kind}"]
                extra += [
                    change * day["volatility"][:, None],
                    change * season[:, [0]],
                    change * slot["newest day"],
                ]
    shared = rows.day_matrix()
    more = np.hstack(
        [
            season * weekend,
            season[:, :2] * weekday[:, [0]],
            season[:, :2] * weekday[:, [5]],
            season * day["level"][:, None],
            season[:, :2] * day["2nd newest profile"].mean(axis=1, keepdims=True),
        ]
    )
    n = len(own) + len(extra)
    x = np.empty((view.slots, len(shared), n + shared.shape[1] + more.shape[1] + 1), np.float32)
    x[:, :, :n] = np.stack(own + extra, dtype=np.float32).transpose(2, 1, 0)
    x[:, :, n:-1] = np.hstack([shared, more])
    x[:, :, -1] = 1
    free = np.concatenate(
        [
            np.ones(len(own)),
            np.full(len(extra), X["ipen"]),
            *[
                np.full(
                    v.size // len(v), X["dpen"] if any(w in k for w in ("profile", "means", "range")) else 1
                )
                for k, v in day.items()
            ],
            np.full(more.shape[1], X["ipen"]),
            [3],
        ]
    )
    return x, free.astype(np.float32)


class Ridge(Model[RidgeSettings]):
    Settings = RidgeSettings

    @property
    def min_days(self) -> int:
        return 7

    @property
    def history_days(self) -> int:
        return self.settings.history_days

    def fit(self, view: View) -> RidgeFit:
        basis = Basis.of(view)
        leads = range(view.gap + 1, view.lead + 1)
        return RidgeFit(len(view.y), basis, [self._regression(view, basis, lead) for lead in leads])

    def _regression(self, view: View, basis: Basis, lead: int) -> Regression:
        days = len(view.y)
        known = np.arange(min(lead + 2, days), days)
        rows = inputs(view, basis, np.append(known, days - 1 + lead), lead)
        x, free = design(rows, view)
        mean = x.mean(axis=1, keepdims=True)
        mean[:, :, -1] = 0
        x -= mean
        spread = (
            np.sqrt(np.einsum("srk,srk->k", x, x) / (x.shape[0] * x.shape[1])) + X["floor"] + 3 / days
        ) / free
        x = x[:, :-1] / spread
        y = rows.correction(view.y[known]).T.astype(np.float32)
        recency = (0.5 ** ((days - known) / self.settings.half_life_days) * view.observed[known].T).astype(
            np.float32
        )
        error = y
        penalty = self.settings.penalty * np.eye(x.shape[2])
        for _ in range(X["it"]):
            typical = (np.abs(error).sum(axis=1, keepdims=True) + 0.01) / (len(known) + 0.1)
            root = np.sqrt(recency * _trust(error, typical))[:, :, None]
            weighted = x * root
            gram = (weighted.transpose(0, 2, 1) @ weighted).astype(np.float64)
            moment = (weighted.transpose(0, 2, 1) @ (y[:, :, None] * root)).astype(np.float64)
            pooled = X["pool"] * np.linalg.solve(
                gram.mean(axis=0) + penalty * X.get("pp", 0.2), moment.mean(axis=0)
            )
            if X["smooth"]:
                d = np.abs(np.arange(view.slots)[:, None] - np.arange(view.slots)) * 24 / view.slots
                k = np.exp(-d / X["smooth"])
                k /= k.sum(1, keepdims=True)
                pooled = (
                    np.linalg.solve(
                        np.tensordot(k, gram, 1) + penalty * X.get("sp", 0.4),
                        np.tensordot(k, moment - gram @ pooled, 1),
                    )
                    + pooled
                )
            coefficients = pooled + np.linalg.solve(gram + penalty, moment - gram @ pooled)
            error = y - (x @ coefficients.astype(np.float32))[:, :, 0]
        return Regression(
            mean, spread, coefficients, np.linalg.inv(gram + penalty * X.get("cp", 0.4)), typical
        )

    def forecast(self, view: View, fitted: RidgeFit) -> Floats:
        days = len(view.y)
        forecasts = []
        for lead, fit in enumerate(fitted.regressions, view.gap + 1):
            known = np.arange(min(max(fitted.days - X.get("back", 0), lead), days), days)
            rows = inputs(view, fitted.basis, np.append(known, days - 1 + lead), lead)
            x = np.clip((design(rows, view)[0] - fit.mean) / fit.spread, -2 * REACH, 2 * REACH).astype(
                np.float64
            )
            prior = (x @ fit.coefficients)[:, :, 0]
            error = (rows.correction(view.y[known]).T - prior[:, :-1]) * view.observed[known].T
            kernel = x @ fit.covariance @ x.transpose(0, 2, 1) * X.get("kal", 1)
            age = np.append(known, days - 1 + lead)
            kernel += (
                X["drift"]
                * np.exp(-np.abs(age[:, None] - age) / X.get("tau", 14))
                * (1 + X.get("dx", 0) * x @ x.transpose(0, 2, 1) / x.shape[2])
            )
            noise = np.eye(len(known)) / _trust(error, fit.typical_error)[:, :, None]
            gain = np.linalg.solve(kernel[:, :-1, :-1] + noise, error[:, :, None])
            forecasts.append(rows.restore((prior[:, -1] + (kernel[:, -1:, :-1] @ gain)[:, 0, 0])[None])[0])
        return np.array(forecasts)


def _trust(error: Floats, typical: Floats) -> Floats:
    """Huber's weights: beyond the typical error, the loss grows like the absolute error."""
    return 1 / np.maximum(np.abs(error) / (X["hub"] * typical), 1)
