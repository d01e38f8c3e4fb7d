"""The settings of `three-stage`, which conf/models/three-stage.toml explains."""

from typing import Literal

from pydantic import Field

from dayahead.schema import Strict


class KalmanSettings(Strict):
    cross_lags: int = Field(ge=0, le=25)
    prior_variance: float = Field(gt=0, le=1e6)
    process_noise: float = Field(ge=0, le=1)
    correction_rate: float = Field(gt=0, le=1)
    tolerance: float = Field(gt=0)
    own_lags: Literal["fixed", "correlation"] = "fixed"


class SomSettings(Strict):
    side: int = Field(ge=2, le=20)
    epochs: int = Field(ge=1, le=500)
    similar_days: int = Field(ge=4, le=366)


class SlotMlpSettings(Strict):
    inputs: int = Field(ge=16, le=60)
    hidden: int = Field(ge=1, le=200)
    epochs: int = Field(ge=1, le=5000)
    learning_rate: float = Field(gt=0, le=1)
    penalty: float = Field(ge=0)


class AnfisSettings(Strict):
    epochs: int = Field(ge=0, le=500)
    step: float = Field(gt=0, le=1)
    penalty: float = Field(ge=1e-6)


class ThreeStageSettings(Strict):
    days: int = Field(ge=49, le=1500)
    recent_days: int = Field(ge=4, le=366)
    wavelet: Literal["db1", "db2", "db3", "db4"]
    levels: int = Field(ge=1, le=4)
    lags: Literal["selected", "paper"]
    day_types: bool
    kalman: KalmanSettings
    som: SomSettings
    mlp: SlotMlpSettings
    anfis: AnfisSettings
    output: Literal["correction", "series"] = "correction"
    compress_prices: bool = True
    price_days: int = Field(default=1500, ge=49, le=1500)
