"""New York, New England and Alberta through their connectors, from local imitations filled with real series.

python benchmarks/north_america.py accuracy [CASE ...]    a year under `gate`, with no weather
python benchmarks/north_america.py requests [MARKET ...]  a first run from an empty home, and the next day's
"""

import argparse
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import pandas as pd

import dayahead
from common import data_path, print_table
from dayahead.errors import DayaheadWarning
from dayahead.evaluation.metrics import coverage, mae, mape
from dayahead.settings import load_settings
from support.loopback import Loopback
from support.north_america import EASTERN, Aeso, IsoNe, Nyiso, reply

LONG_AFTER = "2030-01-01"
FIRST_RUN = date(2026, 12, 21)  # the delivery day
Move = Callable[[Any], Any]


def tidy(name: str) -> pd.DataFrame:
    frame = pd.read_csv(data_path(name))
    return frame.set_index(pd.to_datetime(frame.pop("time"), utc=True)).astype(float)


def new_york(move: Move) -> Nyiso:
    def by_zone(name: str, column: str) -> pd.DataFrame:
        rows = pd.read_parquet(data_path(f"portfolios/new-york-zones/{name}.parquet"))
        wide = rows[rows["series"] != "NYISO"].pivot(index="time", columns="series", values=column)
        return move(wide.tz_convert("UTC").astype(float).round(1))

    same_day, day_before = (
        by_zone("operator-forecast", f"file_of_{own}") for own in ("same_day", "day_before")
    )

    def forecast(day: date, hours: pd.DatetimeIndex) -> pd.DataFrame:
        """Only the first two of a file's six days are on record."""
        ahead = hours.tz_convert(EASTERN).date - day
        first, second = (hours[ahead == timedelta(days)] for days in (0, 1))
        return pd.concat([same_day.reindex(first), day_before.reindex(second)])

    return Nyiso(LONG_AFTER, by_zone("load", "load"), forecast=forecast)  # its prices are made up


def new_england(move: Move) -> IsoNe:
    """EIA-930's record of the forecast stands for every issue, and zone 4008's price for the hub's."""
    table = move(pd.concat([tidy("isone/new-england-2018.csv"), tidy("isone/new-england.csv")]))
    return IsoNe(LONG_AFTER, table["load"], table["price"], table["load_forecast"], drift=0)


def alberta(move: Move) -> Aeso:
    table = move(tidy("aeso/alberta.csv"))
    return Aeso(LONG_AFTER, table["load"], table["price"], table["load"].shift(168))  # a made-up forecast


SERVICES = {"nyiso": new_york, "nyiso-j": new_york, "isone": new_england, "aeso": alberta}
CASES = {
    "nyiso": ("New York 2019", "nyiso", "load", "2019-01-01", "2019-12-31"),
    "isone-operator": ("New England, July 2019 to June 2020", "isone", "load", "2019-07-01", "2020-06-30"),
    "isone-load": (
        "New England, October 2022 to September 2023",
        "isone",
        "load",
        "2022-10-01",
        "2023-09-30",
    ),
    "isone-price": (
        "New England, October 2022 to September 2023",
        "isone",
        "price",
        "2022-10-01",
        "2023-09-30",
    ),
    "aeso-load": ("Alberta 2025", "aeso", "load", "2025-01-01", "2025-12-31"),
    "aeso-price": ("Alberta 2025", "aeso", "price", "2025-01-01", "2025-12-31"),
}


@contextmanager
def imitated(service: Any) -> Iterator[tuple[Loopback, dict[str, Any]]]:
    """Yield the server, and the keywords of a run that asks it from an empty home."""
    user, _, password = getattr(service, "account", "").partition(":")
    with (
        Loopback(otherwise=service) as server,
        TemporaryDirectory() as home,
        mock.patch.dict(os.environ, ISONE_USERNAME=user, ISONE_PASSWORD=password),
        warnings.catch_warnings(action="ignore", category=DayaheadWarning),
    ):
        yield server, {"mirror": server.url, "home": home, "weather": "off", "workers": 1}


def saved_replies(service: IsoNe, folder: Path) -> Path:
    """Write each series as one reply, to spare thousands of requests. Forecasts are issued at 09:20."""
    folder.mkdir()
    for item, field, series in (
        ("HourlySystemLoad", "Load", service.load),
        ("HourlyLmp", "LmpTotal", service.price),
        ("HourlyLoadForecast", "LoadMw", service.forecast),
    ):
        values = series.dropna().tz_convert(EASTERN)
        issued = (values.index.tz_localize(None).normalize() - pd.Timedelta("14h40min")).tz_localize(EASTERN)
        rows = [
            {"BeginDate": str(start), "CreationDate": str(made), "Location": {"@LocId": "4000"}, field: value}
            for start, made, value in zip(values.index, issued, values, strict=True)
        ]
        (folder / f"{item}.json").write_bytes(reply(item, rows))
    return folder


def accuracy(case: str) -> list[object]:
    title, market, target, first, last = CASES[case]
    service = SERVICES[market](lambda table: table)
    with imitated(service) as (_, keywords):
        if isinstance(service, IsoNe):
            keywords["mirror"] = saved_replies(service, Path(keywords["home"]) / "mirror")
        result = dayahead.backtest(market, first, last, target=target, cutoff="gate", **keywords)
    result = result.dropna(subset=["forecast", "actual"])
    errors = {name: mae(rows["actual"], rows["forecast"]) for name, rows in result.groupby("model")}
    ours = result[result["model"] == "ensemble"]
    baseline = min(error for name, error in errors.items() if str(name).startswith("naive-"))
    return [
        f"{title}, {target}",
        errors["ensemble"],
        mape(ours["actual"], ours["forecast"]) if target == "load" else "",
        baseline,
        errors.get("operator", ""),
        f"{coverage(ours['actual'], ours['q05'], ours['q95']):.1%}",
    ]


def repeated_to_the_present(table: pd.DataFrame) -> pd.DataFrame:
    """Return each column's last 52 weeks over and over, so that a first run finds its whole history."""
    hours, year = pd.date_range("2020-01-01", "2027-02-01", freq="h", tz="UTC"), 364 * 24
    columns = {name: table[name].dropna().asfreq("h").interpolate().iloc[-year:] for name in table}
    places = {name: (hours - own.index[0]) // pd.Timedelta(hours=1) % year for name, own in columns.items()}
    return pd.DataFrame({name: own.to_numpy()[places[name]] for name, own in columns.items()}, hours)


def requests(name: str) -> list[object]:
    market, service = load_settings().markets[name], SERVICES[name](repeated_to_the_present)
    counts = []
    with imitated(service) as (server, keywords):
        for day in (FIRST_RUN, FIRST_RUN + timedelta(1)):
            now = market.issued_at(day).astimezone(UTC) + timedelta(seconds=10)
            service.now, server.requests = pd.Timestamp(now), []
            with mock.patch("dayahead.pipeline.request.datetime", **{"now.return_value": now}):
                result = dayahead.forecast(name, **keywords)
            of_forecasts = [own for own in server.names if "isolf" in own or "forecast" in own.lower()]
            counts += [len(server.names) - len(of_forecasts), len(server.names)]
    return [name, *counts, ", ".join(result["model"].unique())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("accuracy", "requests"))
    parser.add_argument("names", nargs="*", help=f"cases: {', '.join(CASES)}; markets: {', '.join(SERVICES)}")
    arguments = parser.parse_args()
    if arguments.what == "accuracy":
        header = ["Case", "MAE", "MAPE", "Baseline's MAE", "Operator's MAE", "90% covers"]
        print_table(header, map(accuracy, arguments.names or CASES))
    else:
        header = ["Market", "First run", "with the forecast", "Next day", "with the forecast", "Models"]
        print_table(header, map(requests, arguments.names or SERVICES))


if __name__ == "__main__":
    main()
