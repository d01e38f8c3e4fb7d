"""Hands shards and totals to workers as files, so that no process holds more than the one it works on."""

from pathlib import Path
from typing import Any

from dayahead.errors import StorageError
from dayahead.pipeline.portfolio.cleaning import Meter, SharedInputs
from dayahead.pipeline.portfolio.distributions import Figures
from dayahead.pipeline.portfolio.groups import Membership
from dayahead.pipeline.portfolio.plan import PortfolioPlan
from dayahead.pipeline.portfolio.presence import Retracted
from dayahead.pipeline.portfolio.shards import (
    HistorySums,
    SeriesForecast,
    Shard,
    ShardResult,
    forecast_shard,
)
from dayahead.pipeline.portfolio.totals import TotalForecast, TotalInputs, forecast_total
from dayahead.pipeline.portfolio.upsets import Upsets
from dayahead.storage.atomic import write_bytes
from dayahead.storage.fits import UNREADABLE, packed, unpacked

CLASSES = (
    *(Shard, Meter, Membership, SharedInputs, ShardResult, SeriesForecast, HistorySums),
    *(Figures, TotalInputs, TotalForecast, Upsets, Retracted),
)


def write(path: Path, value: Any) -> Path:
    write_bytes(path, packed(value, CLASSES))
    return path


def read(path: Path) -> Any:
    try:
        return unpacked(path.read_bytes(), CLASSES)
    except UNREADABLE as error:
        raise StorageError(
            f"{path} cannot be read: {error}. Every worker needs the home folder at the same path."
        ) from None


def result_of(path: Path) -> Path:
    return path.with_suffix(".result.npz")


def work_on(path: Path, plan: PortfolioPlan) -> bool:
    """Forecast the shard or the totals in a file. Return False if the stored state had every day."""
    work = read(path)
    if isinstance(work, Shard):
        result = forecast_shard(work, plan)
        write(result_of(path), result)
        return any(own.computed for own in result.series)
    totals = [forecast_total(inputs, plan) for inputs in work]
    write(result_of(path), totals)
    return any(total.computed for total in totals)
