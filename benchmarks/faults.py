"""What a spoilt input does to the forecast, and how often a sound one is rejected.

python benchmarks/faults.py spoilt [CASE ...] [--tuning] [--keep DIR]
python benchmarks/faults.py alarms [--tuning]

`spoilt` spoils one day at a time, so that all faults share the month's fits and the window's forecasts.
`--tuning` takes the earlier days on which the limits were chosen. `--keep` stores the unspoilt replays.
"""

import argparse
import pickle
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from common import data_path, print_table
from dayahead.cleaning.input_screening.judging import Fault
from dayahead.cleaning.input_screening.rejecting import Verdict, screen
from dayahead.cleaning.series import clean
from dayahead.core import flags
from dayahead.core.clock import day_start, days_between
from dayahead.core.market import ColumnSpec
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.combination.ensemble import combine
from dayahead.forecasting.history import History
from dayahead.forecasting.issues import as_at_cutoffs, issued_columns
from dayahead.forecasting.outside import outside_forecasts
from dayahead.pipeline.combine import by_model
from dayahead.pipeline.plan import Plan
from dayahead.pipeline.select import select_month
from dayahead.pipeline.train import Asked, lags_for, train_family
from dayahead.settings import load_settings
from dayahead.sources.base import Readings, reading_rows

SETTINGS = load_settings()
EUROPE, NEW_YORK, SYDNEY = "Europe/Brussels", "America/New_York", "Australia/Sydney"
OUTSIDE = {"load_forecast": "load", "exaa_de_lu": "price"}
COUNTRIES = {
    "de-lu": "DE",
    "es": "ES",
    "nl": "NL",
    "se3": "SE",
    "pl": "PL",
    "it-north": "IT",
    "fr-load": "FR",
}
Columns = dict[str, pd.DataFrame]


def columns_of(source: str | pd.DataFrame, *names: str) -> Columns:
    """Return some columns of a table of the real data, or all, as readings. Its times come first."""
    frame = pd.read_csv(data_path(source)) if isinstance(source, str) else source
    issued = pd.to_datetime(frame.pop("issued"), utc=True) if "issued" in frame else None
    time = pd.to_datetime(frame.iloc[:, 0], utc=True)
    minutes = time.drop_duplicates().sort_values().diff().median() // timedelta(minutes=1)
    return {name: reading_rows(time, minutes, frame[name], issued) for name in names or frame.columns[1:]}


def spec_of(columns: Columns, zone: str, country: str | None = None, target: Any = "load") -> ForecastSpec:
    """Return a spec under `gate` in which every further column is known ahead."""
    issued = issued_columns(Readings(columns))
    inputs = [name for name in columns if name not in ("load", "price")]
    described = {
        name: ColumnSpec(forecast_of=OUTSIDE.get(name), as_of="gate" if name in issued else None)
        for name in inputs
    }
    own = {"clock": zone, "civil_clock": zone, "issue_clock": zone, "country": country, "columns": described}
    market = SETTINGS.markets["demo"].model_copy(update=own)
    return ForecastSpec(market=market, target=target, cutoff="gate", known_ahead=tuple(inputs))


def screened(columns: Columns, spec: ForecastSpec) -> tuple[pd.DataFrame, list[Verdict]]:
    readings = as_at_cutoffs(Readings(columns), spec)
    series = clean(readings, spec.market, SETTINGS.cleaning)[0]
    return screen(series, readings, spec, SETTINGS.cleaning)


# Each fault is given the day's values, the two weeks that end with them, and the number of the trial.
def shifted(day: pd.Series, weeks: pd.Series, trial: int) -> Any:
    hours = (1, -2, 3, -1, 2, -3, 6, -6)[trial % 8]
    moved = weeks.reindex(day.index - timedelta(hours=hours)).to_numpy()
    return np.where(np.isnan(moved), weeks.reindex(day.index - timedelta(hours=hours + 24)), moved)


def blank_in_part(day: pd.Series, weeks: pd.Series, trial: int) -> Any:
    hours = (day.index - day.index[0]) // timedelta(hours=1)
    return day.mask((hours >= 8) & (hours < 8 + (2, 4, 6, 9, 12, 16)[trial % 6]))


def days_dead(trial: int) -> int:
    return 1 + trial % 6


def older_issue(day: pd.Series, weeks: pd.Series, trial: int) -> Any:
    """The data has no week-old issues. For each day of age, this moves a sixth of the way to last week."""
    last_week = weeks.reindex(day.index - timedelta(7)).to_numpy()
    return day + (last_week - day) * days_dead(trial) / 6


DEAD, FAHRENHEIT = "Dead for 1 to 6 days", "Fahrenheit"
FAULTS: dict[str, Callable[[pd.Series, pd.Series, int], Any]] = {
    "Times 0": lambda day, *_: day * 0,
    "Times 0.7": lambda day, *_: day * 0.7,
    "Times 1,000": lambda day, *_: day * 1000,
    "Shifted by 1 to 6 hours": shifted,
    "Stuck": lambda day, weeks, _: day * 0 + weeks[weeks.index < day.index[0]].dropna().iloc[-1],
    "Blank for 2 to 16 hours": blank_in_part,
    FAHRENHEIT: lambda day, *_: day * 1.8 + 32,
    DEAD: older_issue,
}


@dataclass(frozen=True)
class Case:
    title: str
    sources: dict[str, tuple[str, ...]]
    spoilt: str
    target: str
    place: tuple[str, str]
    first: date  # of six months
    tuning_first: date


GERMANY = ("price", "load_forecast", "wind_forecast", "solar_forecast")
CASES = {
    "operator": Case(
        "PJM's load forecast, for load",
        {"recent/pjm.csv": ()},
        *("load_forecast", "load", (NEW_YORK, "US"), date(2023, 2, 1), date(2021, 2, 1)),
    ),
    "temperature": Case(
        "New York's temperature, for load",
        {"recent/new-york.csv": ("load",), "weather/new-york-issues.csv": ()},
        *("temperature_2m", "load", (NEW_YORK, "US"), date(2025, 2, 1), date(2024, 7, 1)),
    ),
    "wind": Case(
        "Germany's wind forecast, for price",
        {"recent/de-lu.csv": GERMANY},
        *("wind_forecast", "price", (EUROPE, "DE"), date(2024, 2, 1), date(2023, 2, 1)),
    ),
    "exaa": Case(
        "EXAA's auction, for Germany's price",
        {"recent/de-lu.csv": GERMANY[:2], "recent/early-auctions.csv": ("exaa_de_lu",)},
        *("exaa_de_lu", "price", (EUROPE, "DE"), date(2024, 2, 1), date(2023, 2, 1)),
    ),
}
TEST_DAYS, EVERY, HISTORY_DAYS, JUDGED_DAYS = 180, 3, 730, 120


class FitsInMemory(dict[str, Any]):
    def load(self, key: str) -> Any:
        return self.get(key)

    def save(self, key: str, fitted: Any) -> None:
        self[key] = fitted


@dataclass
class Replay:
    """The default models over some days and their windows, with each month's lags and fits kept."""

    series: pd.DataFrame
    spec: ForecastSpec
    days: list[date]
    rankings: dict[date, pd.DataFrame] = field(default_factory=dict)
    fits: dict[str, FitsInMemory] = field(default_factory=dict)

    def __post_init__(self) -> None:
        spec, models = self.spec, SETTINGS.model_names(["default"])
        lacking = {spec.target: dict.fromkeys(self.days, spec.without)}
        asked = (True, spec.market, self.days, {spec.target: spec}, models, SETTINGS, [], {}, lacking)
        self.work = Plan(*asked, correctors=tuple(SETTINGS.sets["outside"])).parts[0][0]
        blocks = [block for days in self.work.blocks.values() for block in self._train(self.series, days)]
        self.members = by_model(blocks)[0]
        self.forecasts = self._combine(self.series, self.members, self.days)

    def with_other_input(self, series: pd.DataFrame, day: date) -> pd.DataFrame:
        """Return the day's forecast from a series that differs on that day alone."""
        members = {
            name: pd.concat([self.members[name][self.members[name]["day"] < pd.Timestamp(day)], own])
            for name, own in by_model(self._train(series, [day]))[0].items()
        }
        return self._combine(series, members, [day])

    def _train(self, series: pd.DataFrame, days: list[date]) -> Iterator[tuple[str, Any]]:
        work, target, month = self.work, self.spec.target, days[0].replace(day=1)
        if month not in self.rankings:
            self.rankings[month] = select_month(series, work, target, month)
        for family in work.families:
            asked = [
                Asked(name, lags_for(work, target, name, self.rankings[month]), {}, self._fits(name))
                for name in family
            ]
            trained = train_family(series, work, target, asked, days)
            yield from ((name, block) for name, (block, _) in zip(family, trained, strict=True))

    def _fits(self, name: str) -> FitsInMemory:
        # The runner takes an empty store for none.
        return self.fits.setdefault(name, FitsInMemory({"": None}))

    def _combine(self, series: pd.DataFrame, members: Columns, days: list[date]) -> pd.DataFrame:
        members = members | outside_forecasts(series, self.spec, self.work.with_windows(days))
        return combine(members, series, self.spec, days, SETTINGS.ensemble).forecasts


def between(columns: Columns, first: date, last: date, clock: str) -> Columns:
    start, end = day_start(first, clock), day_start(last + timedelta(1), clock)
    return {name: rows[rows["time"].between(start, end, inclusive="left")] for name, rows in columns.items()}


def issued_daily(rows: pd.DataFrame, spec: ForecastSpec) -> pd.DataFrame:
    """Return one value for each interval: its newest issue, or else one dated on the morning before."""
    if "issued" in rows:
        rows = as_at_cutoffs(Readings({"input": rows}), spec).columns["input"].sort_values("time")
    days = rows["time"].dt.tz_convert(spec.market.clock).dt.date
    issued = days.map({day: spec.cutoff_time(day) - timedelta(hours=2) for day in set(days)})
    return reading_rows(rows["time"], rows["minutes"], rows["value"], pd.to_datetime(issued, utc=True))


def spoil(rows: pd.DataFrame, fault: str, day: date, trial: int, clock: str) -> pd.DataFrame:
    weeks = between({"input": rows}, day - timedelta(14), day, clock)["input"].set_index("time")["value"]
    on_day = rows["time"].between(day_start(day, clock), weeks.index[-1])
    rows = rows.copy()
    rows.loc[on_day, "value"] = np.asarray(FAULTS[fault](weeks[day_start(day, clock) :], weeks, trial))
    if fault == DEAD:
        rows.loc[on_day, "issued"] -= timedelta(days_dead(trial))
    return rows


def replays(series: pd.DataFrame, spec: ForecastSpec, days: list[date], name: str, kept: Path | None) -> Any:
    """Return the replays with the input and without it."""
    if kept and kept.exists():
        return pickle.loads(kept.read_bytes())
    both = [Replay(series, spec.model_copy(update={"without": without}), days) for without in ((), (name,))]
    if kept:
        kept.write_bytes(pickle.dumps(both))
    return both


def spoilt_rows(case: Case, first: date, kept: Path | None) -> Iterator[list[object]]:
    name, clock, last = case.spoilt, case.place[0], first + timedelta(TEST_DAYS)
    columns = {
        k: rows for path, names in case.sources.items() for k, rows in columns_of(path, *names).items()
    }
    columns = between(columns, first - timedelta(HISTORY_DAYS), last, clock)
    columns[name] = issued_daily(columns[name], spec_of(columns, *case.place))
    spec = spec_of(columns, *case.place, case.target)
    series = screened(columns, spec)[0]
    # A month's fit sees the inputs of its first day, so that day is never spoilt.
    whole = series[flags.is_measured(series, name)]["time"].dt.tz_convert(clock).dt.date.value_counts()
    days = [day for day in days_between(first, last, EVERY) if day.day > 1 and whole.get(day, 0) >= 23]
    sound, absent = replays(series, spec, days, name, kept)
    actual = flags.actuals(series, case.target)

    def scores(forecasts: pd.DataFrame) -> tuple[float, float]:
        table = forecasts.set_index("time").assign(actual=actual).dropna(subset="actual")
        covered = table["actual"].between(table["q05"], table["q95"]).mean()
        return (table["forecast"] - table["actual"]).abs().mean(), covered

    def row(title: str, rejected: int, forecasts: pd.DataFrame) -> list[object]:
        error, covered = scores(forecasts)
        return [title, f"{rejected / len(days):.0%}", error / scores(absent.forecasts)[0], f"{covered:.0%}"]

    yield [f"**{case.title}**, {len(days)} days", "", "", ""]
    yield row("Sound", 0, sound.forecasts)
    yield row("Absent", len(days), absent.forecasts)
    for fault in (fault for fault in FAULTS if fault != FAHRENHEIT or "temp" in name):
        forecasts, rejected = [], 0
        for trial, day in enumerate(days):
            spoilt = columns | {name: spoil(columns[name], fault, day, trial, clock)}
            judged = {key: spoilt[key] for key in (case.target, name)}
            recent = screened(between(judged, day - timedelta(JUDGED_DAYS), day, clock), spec)[0]
            if History(recent, spec).reach(day)[name]:
                own = recent.set_index("time").reindex(series["time"])
                on_day, keys = series["time"] >= day_start(day, clock), (name, flags.flag_column(name))
                changed = series.assign(**{key: series[key].mask(on_day, own[key].array) for key in keys})
                changed[keys[1]] = changed[keys[1]].fillna(flags.MISSING)
                forecasts.append(sound.with_other_input(changed, day))
            else:
                rejected += 1
                forecasts.append(absent.forecasts[absent.forecasts["day"] == pd.Timestamp(day)])
        yield row(fault, rejected, pd.concat(forecasts))


def sound_series() -> Iterator[tuple[str, Columns, str, str]]:
    """Yield each real series that has inputs, its clock, and the first day after those tuned on."""
    for name in ("de-lu", "es", "nl", "se3", "pl", "it-north", "fr-load"):
        yield name, columns_of(f"recent/{name}.csv"), EUROPE, "2024-01-01"
    for path, clock, first in (
        ("recent/es-esios", EUROPE, "2026-01-01"),
        ("recent/pjm", NEW_YORK, "2023-01-01"),
        ("recent/new-york", NEW_YORK, "2025-01-01"),
        ("recent/nsw", SYDNEY, "2026-01-01"),
        ("recent/early-auctions", EUROPE, "2024-01-01"),
        ("epf/DE", "UTC", "2016-01-01"),
        ("epf/NP", "UTC", "2016-12-27"),
        ("epf/PJM", "UTC", "2016-12-27"),
        ("studies/new-england", NEW_YORK, "2009-01-01"),
        ("studies/pjm", NEW_YORK, "2016-01-01"),
        ("studies/spain", EUROPE, "2019-01-01"),
        ("studies/spain-load-2023", EUROPE, "2023-01-01"),
        ("studies/toronto-temperature", "Etc/GMT+5", "2012-01-01"),
        ("weather/new-york-issues", NEW_YORK, "2025-01-01"),
        ("weather/sydney-forecast", SYDNEY, "2025-06-01"),
        ("weather/sydney-reanalysis", SYDNEY, "2025-06-01"),
        ("weather/spain-reanalysis", EUROPE, "2025-01-01"),
        ("weather/madrid-reanalysis", EUROPE, "2025-01-01"),
        ("weather/chicago-observed", "America/Chicago", "2025-01-01"),
    ):
        columns = columns_of(f"{path}.csv")
        if path.startswith("epf"):
            columns["price"] = columns.pop(next(iter(columns)))
        yield path, columns, clock, first

    def table(name: str) -> pd.DataFrame:
        return pd.read_parquet(data_path(f"portfolios/{name}.parquet"))

    yield "cambridge", columns_of(table("cambridge-buildings/weather")), "Europe/London", "2022-01-01"
    yield "new-york-zones", columns_of(table("new-york-zones/weather")), NEW_YORK, "2019-01-01"
    for place, rows in table("southwest-feeders/weather").groupby("place"):
        yield str(place), columns_of(rows.drop(columns="place")), "Europe/London", "2021-01-01"
    zones = table("new-york-zones/load").merge(table("new-york-zones/operator-forecast"))
    for zone, rows in zones.rename(columns={"file_of_day_before": "load_forecast"}).groupby("series"):
        yield str(zone), columns_of(rows, "load", "load_forecast"), NEW_YORK, "2019-01-01"


def _fault(verdict: Verdict) -> str:
    return next(fault.name.lower() for fault in Fault if verdict.reason.startswith(fault))


def alarm_rows(tuning: bool) -> Iterator[list[object]]:
    """Count the days that lose any input. One with hours missing, or an old issue, was not sound."""
    total: Counter[str] = Counter()
    for title, columns, clock, first in sound_series():
        spec, split = spec_of(columns, clock, COUNTRIES.get(title)), date.fromisoformat(first)
        series, verdicts = screened(columns, spec)
        present = series[list(spec.known_ahead)].notna().any(axis=1)
        days = {
            day for day in series["time"][present].dt.tz_convert(clock).dt.date if (day < split) == tuning
        }
        own = [verdict for verdict in verdicts if verdict.rejected and verdict.day in days]
        false = [verdict for verdict in own if _fault(verdict) not in ("gaps", "stale")]
        lost = {verdict.day for verdict in false}
        counts = Counter(days=len(days), lost=len(lost), unsound=len({v.day for v in own} - lost))
        total.update(counts)
        named = ", ".join(f"{v.day} {v.column[:9]} {_fault(v)}" for v in own)
        yield [title, *counts.values(), named]
    yield ["All", *total.values(), f"1 day in {total['days'] / max(total['lost'], 1):.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["spoilt", "alarms"])
    parser.add_argument("cases", nargs="*", help=f"any of: {', '.join(CASES)}")
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    if arguments.what == "alarms":
        header = ["Series", "Days", "Lost a sound input", "Lost an incomplete one", "Which"]
        print_table(header, alarm_rows(arguments.tuning))
        return
    for name in arguments.cases or CASES:
        first = CASES[name].tuning_first if arguments.tuning else CASES[name].first
        kept = arguments.keep and arguments.keep / f"{name}-{first}.pickle"
        header = ["Input and fault", "Days left out", "MAE over that without the input", "90% covers"]
        print_table(header, spoilt_rows(CASES[name], first, kept))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
