"""Rani 2024: Ontario load 2007-2018 and Portuguese load 2016, a day ahead from midnight.

python benchmarks/studies/rani.py [--every N] [--only ontario|portugal]
"""

import argparse
import sys
from calendar import month_name
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

sys.path.append(str(Path(__file__).parents[1]))

import common
from dayahead.core.calendar import holidays_in
from dayahead.core.clock import days_between
from dayahead.core.spec import ForecastSpec
from dayahead.forecasting.history import History
from dayahead.models.sarima_rbfn.rbfn.model import AVERAGE_COLUMNS, RbfnInputs
from dayahead.models.sarima_rbfn.rbfn.network import train
from studies import rani_tables
from studies.shared import PAPER, paper_model

ROWS = ("naive-day", "naive-week", "sarima, lowest AIC", "sarima", "sarima-vss, lowest AIC", "sarima-vss")
ROWS += ("rbfn", "sarima-rbfn")
PUBLISHED = {
    "ontario": (5.11, 6.35, 3.12, 3.06, 3.81, 3.48, 2.75, 2.50),  # Table 4
    "portugal": (6.63, 4.57, 2.14, 2.03, 2.09, 1.95, 2.40, 1.69),  # Table 9
}
PUBLISHED_RBFN_WEEK = (2.576, 3.091, 2.325, 4.260, 3.278, 2.563, 2.436)  # Table 7, from 3 January 2007
PUBLISHED_MONTHS = (2.13, 2.27, 2.25, 2.15, 2.07, 2.06, 0.68, 1.71, 0.79, 2.02, 3.40, 2.88)  # Table 9, SS4
NAMES = ("sarima", "sarima-vss", "rbfn")
NETWORK = paper_model("rbfn").settings
# For Portugal the paper averages these windows of the linear models, and of the network with its neurons.
PORTUGAL_DAYS = list(range(21, 85, 7))
PORTUGAL_NETWORKS = [
    {"days": days, "neurons": 20 if days < 28 else 25} for days in (14, 21, 28, 35, 42, 63, 84)
]


def paper_settings(study: str) -> dict[str, dict[str, Any]]:
    if study == "ontario":
        return dict.fromkeys(NAMES, PAPER)
    windows = (PORTUGAL_DAYS, PORTUGAL_DAYS, PORTUGAL_NETWORKS)
    return {name: PAPER | {"windows": own} for name, own in zip(NAMES, windows, strict=True)}


def rbfn_looking_ahead(data: common.Data, days: list[date], study: str, centred: bool) -> np.ndarray:
    """The paper's network with moving averages that hold values of the delivery day. Not a forecast.

    They are centred on the target hour, as those of MATLAB's `movmean` are, or end at the hour before it.
    """
    series, market = data
    windows = paper_model("rbfn", **paper_settings(study)["rbfn"]).settings.windows
    longest = max(window.days for window in windows)
    options = NETWORK.model_dump(include={"spread", "initialisations", "validation_share"})
    history = History(series, ForecastSpec(market=market, target="load"), civil=False)
    end = min(days[-1] + timedelta(6), history.times[-1].tz_convert(market.clock).date() + timedelta(1))
    view = history.view(end, (end - days[0]).days + longest + 21)
    load, slots = pd.Series(view.y.ravel()), view.slots
    means = [load.rolling(span, min_periods=1, center=centred).mean() for span in (slots, 7 * slots)]
    averages = pd.concat(means, axis=1).shift(0 if centred else 1).to_numpy()
    inputs, values = RbfnInputs(slots, np.empty((len(view.y), 0)), False, False), load.to_numpy()
    forecasts = []
    with threadpool_limits(1):
        for day in days:
            now = (day - view.calendar.dates[0].item()).days * slots
            times = np.arange(now - longest * slots, now + slots)
            table, rng = inputs.at(values, times), np.random.default_rng(day.toordinal())
            table[:, AVERAGE_COLUMNS] = averages[times]
            predictions = []
            for window in windows:
                rows = slice(-(window.days + 1) * slots, -slots)
                networks = train(table[rows], values[times[rows]], neurons=window.neurons, rng=rng, **options)
                predictions.append(networks.predict(table[-slots:]))
            forecasts.append(np.mean(predictions, axis=0)[history.delivery(day)[1]])
    return np.concatenate(forecasts)


def replayed(data: common.Data, days: list[date], settings: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """A column for each row of the table but the combination."""
    columns = {}
    for row in ROWS[:-1]:
        name, _, lowest = row.partition(", ")
        own = {**settings.get(name, {}), **({"combine": "aic"} if lowest else {})}
        result = common.replay(data, name, "load", days, config={"models": {name: own}})
        columns[row] = result["forecast"]
    return result[["day", "actual"]].assign(**columns)


def errors(table: pd.DataFrame, parts: list[str]) -> pd.DataFrame:
    """Absolute percentage errors, with the mean of `parts` as the combination."""
    forecasts = table.assign(**{ROWS[-1]: table[parts].mean(axis=1)})[list(ROWS)]
    return 100 * (forecasts.div(table["actual"], axis=0) - 1).abs()


def report(study: str, data: common.Data, days: list[date]) -> pd.DataFrame:
    """Prints the table, and returns the true forecasts at the paper's settings."""
    parts = ["sarima", "rbfn"] if study == "ontario" else ["sarima", "sarima-vss", "rbfn"]
    ahead = replayed(data, days, paper_settings(study))
    trailing, centred = (
        ahead.assign(rbfn=rbfn_looking_ahead(data, days, study, centre)) for centre in (False, True)
    )
    columns = [errors(table, parts).mean() for table in (centred, trailing, ahead)]
    columns.append(errors(replayed(data, days, {}), parts).mean())
    print(f"{study.title()} load, MAPE on {len(days)} days. Combination: the mean of {', '.join(parts)}.\n")
    header = ["Model", "Published", "Paper's settings, centred averages (looks ahead)"]
    header += ["Paper's settings, averages to the hour before (looks ahead)"]
    header += ["Paper's settings, truly ahead", "Defaults, truly ahead"]
    common.print_table(header, zip(ROWS, PUBLISHED[study], *columns, strict=True))
    return ahead


def report_months(data: common.Data, ahead: pd.DataFrame) -> None:
    """Where Portugal's gap lies: by month, around holidays, and beside the error of an hour ahead."""
    days = sorted(set(ahead["day"].dt.date))
    config = {"models": paper_settings("portugal")}
    step = common.replay(data, "sarima", "load", days, cutoff="step", config=config)["forecast"]
    forecasts = ahead[["sarima", "sarima-vss"]].assign(step=step)
    missed = 100 * (forecasts.div(ahead["actual"], axis=0) - 1).abs()
    dates, holidays = ahead["day"], holidays_in("PT", 2016)
    near = dates.isin(np.concatenate([holidays, holidays + 1]))
    months = missed.groupby(dates.dt.month).mean()
    rows = [[month_name[month], PUBLISHED_MONTHS[month - 1], *row] for month, *row in months.itertuples()]
    for label, chosen in (("Holidays and the days after", near), ("Other days", ~near)):
        rows.append([f"{label} ({dates[chosen].nunique()})", "", *missed[chosen].mean()])
    print("Portugal load in 2016, MAPE at the paper's settings.\n")
    common.print_table(["Days", "Published sarima", "sarima", "sarima-vss", "sarima, an hour ahead"], rows)


def report_week(data: common.Data) -> None:
    """The only days for which the paper gives daily errors."""
    days = days_between(date(2007, 1, 3), date(2007, 1, 9))
    result = common.replay(data, "rbfn", "load", days, config={"models": paper_settings("ontario")})
    forecasts = (rbfn_looking_ahead(data, days, "ontario", centred=True), result["forecast"])
    daily = [
        100 * (forecast / result["actual"] - 1).abs().groupby(result["day"]).mean() for forecast in forecasts
    ]
    print("Ontario load, MAPE of rbfn at the paper's settings in the week of its Table 7.\n")
    header = ["Day", "Published", "Centred averages (looks ahead)", "Truly ahead"]
    common.print_table(
        header, zip((f"{day:%a %d %b %Y}" for day in days), PUBLISHED_RBFN_WEEK, *daily, strict=True)
    )


def main(every: int = 11, only: str | None = None) -> None:
    """`every` samples Ontario's days; a multiple of 7 would give a single weekday."""
    if only != "portugal":
        ontario = common.mirrored("ieso", date(2006, 1, 1), date(2018, 12, 31), target="load")
        days = days_between(date(2007, 1, 1), date(2018, 12, 31), every)
        parts, settings = ["sarima", "rbfn"], paper_settings("ontario")
        sampled = report("ontario", ontario, days)
        rani_tables.report_years(errors(sampled, parts), sampled["day"])
        whole_year = replayed(ontario, days_between(date(2012, 1, 1), date(2012, 12, 31)), settings)
        rani_tables.report_months(errors(whole_year, parts), whole_year["day"])
        rani_tables.report_windows(ontario, days[:: rani_tables.WINDOW_SAMPLING])
        report_week(ontario)
    if only != "ontario":
        portugal = common.study("portugal")
        ahead = report("portugal", portugal, days_between(date(2016, 1, 1), date(2016, 12, 31)))
        report_months(portugal, ahead)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=11, help="score every Nth day of Ontario; 1 for all")
    parser.add_argument("--only", choices=list(PUBLISHED))
    main(**vars(parser.parse_args()))
