"""Settings of both models. conf/models/arma-flnn.toml explains each."""

from typing import Annotated, Literal

from pydantic import Field

from dayahead.schema import Strict


class FilterSettings(Strict):
    kind: Literal["cubature", "unscented"]
    initial_variance: float = Field(gt=0, le=1)
    beta: float = Field(ge=0.95, le=0.999)
    process_share: float = Field(ge=0, le=1)
    max_fading: float = Field(ge=1)
    outlier_sigmas: float = Field(ge=1)


class EvolutionSettings(Strict):
    generations: int = Field(ge=0, le=10_000)
    population: int = Field(ge=5, le=1000)
    patterns: int = Field(ge=1, le=10_000)
    scored: int = Field(ge=1, le=10_000)
    mutation: float = Field(gt=0, lt=2)
    crossover: float = Field(ge=0, le=1)


class FlnnSettings(Strict):
    training_days: int = Field(ge=28, le=1100)
    lags: Literal["identified", "selected", "fixed"]
    like_days: Literal["all", "holidays", "none"]
    ar_order: int = Field(ge=0, le=24)
    harmonics: int = Field(ge=0, le=4)
    level_days: int = Field(ge=0, le=7)
    knee: float = Field(gt=0, le=10)
    filter: FilterSettings
    evolution: EvolutionSettings
    feedback: Literal["observed", "estimated"] = "observed"


class ArmaFlnnSettings(FlnnSettings):
    fixed_lags: tuple[Annotated[int, Field(ge=1, le=336)], ...] = Field(min_length=1, max_length=32)


class ArmaFlnnMixedSettings(FlnnSettings):
    scenario: Literal["joint", "S1", "S2"]
