"""What the single-series and the per-slot model share: settings, windows and the monthly starting point."""

from dataclasses import dataclass
from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import Field

from dayahead.models.base import Model
from dayahead.models.sarima_rbfn.sarima.kernel import Ints
from dayahead.models.sarima_rbfn.sarima.orders import Order
from dayahead.models.sarima_rbfn.transform import TransformSettings
from dayahead.view import Floats

MIN_DAYS = 28
DIFFERENCED_DAYS = 8  # lost to a weekly and a plain difference


class CandidateSettings(TransformSettings):
    windows: tuple[Annotated[int, Field(ge=14, le=1092)], ...] = Field(min_length=1)
    run_in_days: int = Field(ge=0, le=364)
    combine: Literal["mean", "aic", "bic"]

    @property
    def differenced_days(self) -> int:
        return DIFFERENCED_DAYS

    def scored_days(self, days: int) -> Ints:
        """The windows, shrunk to the history. All candidates score the same days, so criteria compare."""
        return np.minimum(np.array(self.windows, dtype=np.int64), days - self.differenced_days)


S = TypeVar("S", bound=CandidateSettings)


class CandidateModel(Model[S]):
    univariate = True

    @property
    def min_days(self) -> int:
        return MIN_DAYS

    @property
    def history_days(self) -> int:
        settings = self.settings
        return max(MIN_DAYS, max(settings.windows) + settings.run_in_days + settings.differenced_days)


@dataclass(frozen=True)
class Start:
    """A candidate's coefficients on the 1st, from which each day's estimation sets out."""

    order: Order
    coefs: Floats | None = None  # None starts from scratch
