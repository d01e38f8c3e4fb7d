"""The options that the command line, the flows and the Python API share."""

from contextlib import suppress
from typing import Any

from pydantic import Field, field_validator

from dayahead.core.names import MEAN, Cutoff, LoadUnit, Resolution, Target, quantile_column
from dayahead.errors import InputError
from dayahead.schema import Strict
from dayahead.settings import choices, validated
from dayahead.sources.base import ReadOptions


class Options(Strict):
    """What to forecast, and how to read the source."""

    targets: list[Target] = Field(default=[], description="Empty for all that the source has.")
    models: list[str] = Field(default=["default"], description="Names, or the sets default, papers, all.")
    cutoff: Cutoff | None = Field(default=None, description="By default gate; for files, midnight.")
    days: int = Field(default=1, ge=1, le=7, description="The horizon.")
    resolution: Resolution | None = None
    mirror: str | None = Field(default=None, description="A folder or URL with the operator's files.")
    with_files: list[str] = Field(default=[], description="Files of further columns.")
    known_ahead: list[str] = Field(default=[], description="Columns known for the delivery day.")
    country: str | None = Field(default=None, description="For holidays, such as DE or CA-ON.")
    weather: str = Field(default="auto", description="auto, off, or the root of a service like Open-Meteo.")
    location: list[str] = Field(default=[], description="Each LAT,LON: where the consumers are.")
    compare: list[str] = Field(default=[], description="Columns that are someone else's forecast.")
    groups: str | None = Field(default=None, description="A table of a portfolio's series and their groups.")
    read: ReadOptions = ReadOptions()
    scenarios: str | None = Field(default=None, description="A .csv or .parquet file for joint paths.")
    unit: LoadUnit | None = Field(
        default=None, description="Of load, in every output. Energy is per interval."
    )
    bid: str | None = Field(default=None, description="A .csv or .parquet file of the ensemble alone.")
    bid_level: str = Field(default="median", description="The bid's value: median, mean, or a quantile.")

    @property
    def bid_column(self) -> str:
        """The result column that the bid file takes its values from."""
        named = {"median": "forecast", "mean": MEAN}
        return named.get(self.bid_level) or quantile_column(float(self.bid_level))

    @field_validator("bid_level", mode="before")
    @classmethod
    def _named_or_quantile(cls, value: Any) -> str:
        with suppress(TypeError, ValueError):
            if value in ("median", "mean") or 0.001 <= float(value) <= 0.999:
                return str(value)
        raise ValueError("give median, mean, or a quantile from 0.001 to 0.999, such as 0.75")

    @field_validator("targets", "models", "with_files", "known_ahead", "compare", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("location", mode="before")
    @classmethod
    def _as_text(cls, value: Any) -> Any:
        """Accept one location or several, each as text or as a pair of numbers."""
        if not isinstance(value, list | tuple) or (value and isinstance(value[0], int | float)):
            value = [value]
        return [",".join(map(str, one)) if isinstance(one, list | tuple) else one for one in value]

    @field_validator("models")
    @classmethod
    def _comma_separated(cls, value: list[str]) -> list[str]:
        return [name.strip() for names in value for name in names.split(",") if name.strip()] or ["default"]


def options_from(given: dict[str, Any]) -> Options:
    """Return checked options from flat names, as users give them. None stands for the default."""
    allowed = [*Options.model_fields, *ReadOptions.model_fields]
    for name in given.keys() - allowed:
        raise InputError(f"Unknown option {name!r}. {choices(name, allowed)}")
    own = {name: value for name, value in given.items() if value is not None}
    read = {name: own.pop(name) for name in ReadOptions.model_fields if name in own}
    return validated(Options, {"read": read, **own}, "Option")
