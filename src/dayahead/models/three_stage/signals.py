"""What the stages read from a view: scaled wavelet components, day types and temperature."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dayahead.core.calendar import Calendar
from dayahead.features.wavelets import decompose
from dayahead.models.three_stage.settings import ThreeStageSettings
from dayahead.view import Floats, View

Ints = NDArray[np.int64]

LINEAR_SPREADS = 2  # prices further than this from the median are compressed; set by judgement


@dataclass(frozen=True)
class SeriesScale:
    """Centres a series and, for price, tames spikes with asinh, which zero and negative values survive."""

    centre: float
    spread: float
    compress: bool

    @classmethod
    def of(cls, values: Floats, compress: bool) -> "SeriesScale":
        centre = float(np.median(values))
        distance = np.abs(values - centre)
        # The second term keeps a spread where most prices are one and the same.
        spread = max(1.4826 * float(np.median(distance)), 0.25 * float(distance.mean()))
        return cls(centre, LINEAR_SPREADS * spread or 1.0, compress)

    def apply(self, values: Floats) -> Floats:
        scaled = (values - self.centre) / self.spread
        return np.arcsinh(scaled) if self.compress else scaled

    def undo(self, scaled: Floats) -> Floats:
        return self.centre + self.spread * (np.sinh(scaled) if self.compress else scaled)


@dataclass(frozen=True)
class Signals:
    """The inputs of all stages. Days are the view's rows, through to the end of the horizon."""

    names: tuple[str, ...]  # of the series: load, price, or both in that order
    slots: int
    known: Ints  # visible days of each series
    components: Floats  # (component, series, time) over `sizes`; NaN where not visible
    sizes: Floats  # (component, series)
    day_types: Floats  # (day, type)
    temperature: Floats  # (day, 2), or (day, 0) without one

    @property
    def shared_days(self) -> int:
        return int(self.known.min())


def series_of(view: View) -> dict[str, Floats]:
    columns = {**view.past, **view.ahead, view.target: view.y}
    return {name: columns[name] for name in ("load", "price") if name in columns}


def signals_of(view: View, scales: dict[str, SeriesScale], settings: ThreeStageSettings) -> Signals:
    series, days = series_of(view), len(view.y) + view.lead
    components = np.full((settings.levels + 1, len(scales), days * view.slots), np.nan)
    for index, (name, scale) in enumerate(scales.items()):
        scaled = scale.apply(series[name].ravel())
        components[:, index, : len(scaled)] = decompose(scaled, settings.wavelet, settings.levels)
    sizes = np.maximum(np.nanstd(components, axis=2), 1e-3)
    return Signals(
        names=tuple(scales),
        slots=view.slots,
        known=np.array([len(series[name]) for name in scales], dtype=np.int64),
        components=components / sizes[..., None],
        sizes=sizes,
        day_types=_day_types(view.calendar) if settings.day_types else np.empty((days, 0)),
        temperature=_temperature(view, days),
    )


def _day_types(calendar: Calendar) -> Floats:
    """Flag Monday, Friday, Saturday and Sunday, and a weekday holiday 0, 1 and 7 days earlier."""
    weekday = calendar.weekday
    holiday = calendar.holiday & (weekday < 5)
    earlier = [np.concatenate([np.zeros(back), holiday])[: len(holiday)] for back in (1, 7)]
    return np.column_stack([*(weekday == day for day in (0, 4, 5, 6)), holiday, *earlier]).astype(np.float64)


def _temperature(view: View, days: int) -> Floats:
    """Return each day's mean temperature and its daily change. Unless known ahead, both are lagged."""
    for name, values in (*view.ahead.items(), *view.past.items()):
        if "temp" in name.lower():
            means = values.mean(axis=1)
            means = np.concatenate([np.full(days - len(means), means[0]), means])
            return np.column_stack([means, np.diff(means, prepend=means[0])])
    return np.empty((days, 0))
