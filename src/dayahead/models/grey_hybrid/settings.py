"""The settings of `grey-hybrid`, which conf/models/grey-hybrid.toml explains."""

from typing import Literal

from pydantic import Field, PositiveInt

from dayahead.schema import Strict

Form = Literal["fourier", "gaussian", "polynomial", "sines"]
PAPER_NETWORK_DAYS = 10


class GreyNetworkSettings(Strict):
    days: int = Field(ge=PAPER_NETWORK_DAYS, le=730)
    retrain: Literal["monthly", "daily"]
    hidden: tuple[PositiveInt, ...] = Field(min_length=1)
    epochs: int = Field(ge=1, le=10_000)
    learning_rate: float = Field(gt=0, lt=1)
    momentum: float = Field(ge=0, lt=1)


class GreyHybridSettings(Strict):
    days: int = Field(ge=4, le=28)
    shape: Form
    degree: int = Field(ge=1, le=7)
    lift: float = Field(gt=0, le=100)
    tolerable_error: float = Field(ge=0)
    error_days: int = Field(ge=1, le=28)
    network: GreyNetworkSettings
