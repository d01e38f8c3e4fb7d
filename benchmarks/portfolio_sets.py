"""The four real portfolios as hourly long tables, and larger ones made from them."""

from datetime import date
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from common import data_path


class RealSet(NamedTuple):
    zone: str
    country: str
    weather: tuple[str, ...]  # observed, and given to every forecaster as if known ahead
    first: date  # of the test year
    last: date

    @property
    def options(self) -> dict[str, Any]:
        own = {"timezone": self.zone, "country": self.country, "known_ahead": list(self.weather)}
        return {"cutoff": "gate", **own}


SETS = {
    "new-york-zones": RealSet(
        "America/New_York", "US-NY", ("temperature",), date(2019, 1, 1), date(2019, 12, 31)
    ),
    "southwest-feeders": RealSet(
        "Europe/London", "GB-ENG", ("temperature", "irradiance"), date(2020, 9, 30), date(2021, 9, 29)
    ),
    "sydney-substations": RealSet(
        "Australia/Sydney", "AU-NSW", ("temperature_max",), date(2022, 1, 1), date(2022, 12, 31)
    ),
    "cambridge-buildings": RealSet(
        "Europe/London", "GB-ENG", ("temperature",), date(2022, 1, 1), date(2022, 12, 31)
    ),
}


@cache
def long_table(name: str) -> pd.DataFrame:
    """Return a set's `time` in UTC, `series`, `load` and weather. An hour lacks load if any part does."""
    own, folder = SETS[name], data_path(f"portfolios/{name}")
    rows = pd.read_parquet(folder / "load.parquet")
    hours = rows["load"].groupby([rows["series"], rows["time"].dt.tz_convert("UTC").dt.floor("h")])
    table = hours.mean().where(hours.count() == hours.size()).astype(float).reset_index()
    (file,) = folder.glob("weather*.parquet")
    weather, keys = pd.read_parquet(file), ["when"]
    table["when"] = table["time"]
    if "daily" in file.name:
        table["when"] = table["time"].dt.tz_convert(own.zone).dt.normalize().dt.tz_convert("UTC")
    if "place" in weather:
        table["place"] = table["series"].map(pd.read_csv(folder / "series.csv", index_col=0)["place"])
        keys.append("place")
    weather["when"] = weather["time"].dt.tz_convert("UTC")
    table = table.merge(weather[[*keys, *own.weather]], on=keys, how="left")
    return table[["time", "series", "load", *own.weather]]


def made_up(count: int, last: date, days: int = 730) -> pd.DataFrame:
    """Return `count` hourly series with Cambridge's temperature, which end with the day `last`.

    Each is a real series of two years, gaps and faults included, moved by whole weeks to end then, and
    scaled and given noise of its own, so that no two are alike.
    """
    end = pd.Timestamp(last, tz="UTC") + pd.Timedelta(days=1)
    times = pd.date_range(end=end, periods=24 * days + 1, freq="h", unit="us")[:-1]
    sources = []
    for name, own in SETS.items():
        wide = long_table(name).pivot(index="time", columns="series", values="load")
        weeks = -((pd.Timestamp(own.last, tz="UTC") - end).days // 7)
        wide = wide.shift(freq=pd.Timedelta(weeks=weeks)).reindex(times)
        sources += [wide[series].to_numpy() for series in wide if wide[series].notna().mean() > 0.9]
    rng = np.random.default_rng(0)
    load = np.empty((count, len(times)), np.float32)
    for row, source in enumerate(np.resize(rng.permutation(len(sources)), count)):
        shape = sources[source] / np.nanmean(np.abs(sources[source]))
        load[row] = shape * rng.lognormal(3, 1) * rng.normal(1, 0.01, len(times))
    weather = pd.read_parquet(data_path("portfolios/cambridge-buildings/weather.parquet"))
    temperature = weather.set_index("time")["temperature"].tz_convert("UTC").reindex(times).to_numpy()
    names = [f"meter-{number:04}" for number in range(count)]
    return pd.DataFrame(
        {
            "time": times[np.tile(np.arange(len(times)), count)],
            "series": pd.Categorical.from_codes(np.repeat(np.arange(count), len(times)), names),
            "load": load.ravel(),
            "temperature": np.tile(temperature, count),
        }
    )
