"""What `mlp` and `boost` share: both learn from the ridge regression's inputs and from its forecast."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, Protocol, TypeVar

import numpy as np
from pydantic import Field

from dayahead.features.column_ranking import completeness
from dayahead.features.day_types import Named
from dayahead.features.inputs import Inputs, Singles
from dayahead.features.weighting import sample_weights
from dayahead.models.base import Model
from dayahead.models.members.forest import Forest
from dayahead.models.members.price_gap import GapFit
from dayahead.models.members.ridge import Ridge, RidgeFit, RidgeSettings, TrainingSet, fit_ridge, leads
from dayahead.schema import Strict
from dayahead.view import Floats, View

# Set by judgement.
FULL_STRENGTH_DAYS = 700  # with less history, the forecast stays closer to the regression's


class ByTarget(Strict):
    load: float = Field(ge=0, le=1)
    price: float = Field(ge=0, le=1)


class StackedSettings(RidgeSettings):
    min_days: int = Field(ge=35)
    ridge_share: ByTarget
    strength: ByTarget
    effort: ByTarget = ByTarget(load=1, price=1)
    gap_share: float = Field(default=0, ge=0, le=1)


@dataclass(frozen=True)
class FeatureTable:
    day: Named  # each (rows,) or (rows, width)
    slot: Named  # each (rows, slots)


@dataclass(frozen=True)
class Examples:
    table: FeatureTable
    y: Singles  # (rows, slots)
    importance: Singles  # (rows, slots): how much an error in `y` matters, about 1; 0 where not observed
    chance: Floats  # (rows,): how often to draw each; sums to 1


class Learned(Protocol):
    def predict(self, table: FeatureTable) -> np.ndarray: ...


S = TypeVar("S", bound=StackedSettings)


class Stacked(Model[S], Generic[S]):
    family = Ridge.family
    young_columns = True
    stored: ClassVar[tuple[type, ...]] = (*Ridge.stored, Forest)
    random_splits: ClassVar[bool] = (
        False  # in its trees on the gap to an earlier price, so that members differ
    )

    @property
    def min_days(self) -> int:
        return self.settings.min_days

    @property
    def history_days(self) -> int:
        return self.settings.history_days

    @property
    def uses_selection(self) -> bool:
        return True

    @abstractmethod
    def learn(self, examples: Examples, view: View) -> Learned: ...

    def fit(self, view: View) -> tuple[RidgeFit, Learned, GapFit | None]:
        ridge, training_sets = fit_ridge(view, self.settings)
        by_lead = zip(training_sets, leads(view), strict=True)
        parts = [self._examples(view, ridge, training, lead) for training, lead in by_lead]
        importance = np.concatenate([part.importance for part in parts])
        chance = np.concatenate([part.chance for part in parts])
        examples = Examples(
            _joined([part.table for part in parts]),
            np.concatenate([part.y for part in parts]),
            importance / (importance.mean() or 1),
            chance / chance.sum(),
        )
        gap = (
            ridge.gap.with_trees(view, self.random_splits) if ridge.gap and self.settings.gap_share else None
        )
        return ridge, self.learn(examples, view), gap

    def forecast(self, view: View, fitted: tuple[RidgeFit, Learned, GapFit | None]) -> Floats:
        ridge, learned, gap = fitted
        maturity = min(1, ridge.days / FULL_STRENGTH_DAYS) ** 0.5
        strength, days = getattr(self.settings.strength, view.target) * maturity, []
        for lead, (rows, correction) in zip(leads(view), ridge.corrections(view), strict=True):
            table = _table(rows[np.array([-1])], correction[None], lead)
            own = self._share(view) * correction + learned.predict(table).ravel()
            days.append((rows, correction + strength * (own - correction)))
        forecast = ridge.finished(view, days)
        return gap.mixed_into(forecast, view, self.settings.gap_share) if gap else forecast

    def _share(self, view: View) -> float:
        return getattr(self.settings.ridge_share, view.target)

    def _examples(self, view: View, fit: RidgeFit, training: TrainingSet, lead: int) -> Examples:
        rows, known, ridge = training.inputs, training.rows, training.left_out
        correction, importance = rows.correction(view.y[known]), view.observed[known].astype(np.float32)
        if view.target == "price":
            # Halfway between the error on the asinh scale and the error in money, which is what is scored.
            slope = np.cosh(np.clip(rows.anchor + (correction + ridge) / 2, -2, 2))
            importance *= np.sqrt(rows.scale.unit * slope)
        chance = sample_weights(view, known, self.settings.half_life_days, self.settings.seasonal_focus)
        chance *= completeness(view, fit.basis.columns, known, lead)
        return Examples(_table(rows, ridge, lead), correction - self._share(view) * ridge, importance, chance)


def _table(rows: Inputs, ridge: np.ndarray, lead: int) -> FeatureTable:
    day = rows.day | {"lead": np.full(len(ridge), np.log(lead))}
    return FeatureTable(day, rows.slot | {"anchor": rows.anchor, "ridge": ridge})


def _joined(tables: list[FeatureTable]) -> FeatureTable:
    day, slot = (
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        for parts in ([table.day for table in tables], [table.slot for table in tables])
    )
    return FeatureTable(day, slot)
