"""Dash and Dash (2019): their weeks one step ahead, as they seem to have been run, and truly a day ahead."""

import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1]))

import common
from dayahead.core.names import TARGETS
from dayahead.evaluation.metrics import mape, mase
from studies.shared import NAIVE, PAPER, print_year

PUBLISHED = {**PAPER, "evolution": {"generations": 0}}  # beyond its first table, the paper runs without DE
# Table 1's averages for load and price, by filter and whether DE came first.
FILTERS = {
    ("unscented", False): (1.23, 6.40),
    ("cubature", False): (1.08, 6.07),
    ("unscented", True): (1.15, 6.08),
    ("cubature", True): (1.02, 5.94),
}
FIRST_WEEKS = [date(2014, month, 1) for month in range(1, 13)]
LAST_WEEKS = [day.date() - timedelta(6) for day in pd.date_range("2014-01-01", periods=12, freq="ME")]
MIXED_WEEKS = [(1, 21), (2, 1), (3, 1), (6, 1), (9, 1), (12, 1)]
SCENARIO_WEEKS = [date(2014, 1, 25), *(date(2014, month, 1) for month in (2, 5, 8, 11))]
# Table 5, week by week: load, then price.
NSW = ([1.90, 1.10, 1.22, 1.50, 1.46, 1.22], [23.8, 33.8, 6.76, 13.2, 4.50, 3.60])
NEW_ENGLAND = ([1.63, 1.60, 1.73, 1.91, 1.64, 2.44], [4.30, 4.08, 5.16, 4.02, 6.25, 4.75])
# Table 8: the end of each half-hour, and the price that the paper gives for it. Its "8 September" and
# "8 October" have day and month swapped: those prices are of 9 and 10 August.
SPIKES = {
    "07-05 18:30": 93.70,
    "07-24 18:00": 103.90,
    "07-26 19:00": 161.40,
    "07-27 18:00": 144.03,
    "07-28 19:00": 196.01,
    "07-29 18:00": 123.72,
    "07-30 19:00": 107.97,
    "07-31 19:00": 1760.06,
    "08-02 18:30": 85.35,
    "08-09 18:30": 89.75,
    "08-10 18:30": 89.51,
}
YEAR_VARIANTS = [
    ("`arma-flnn`", "arma-flnn", {}),
    ("`arma-flnn-mixed`", "arma-flnn-mixed", {}),
    ("`arma-flnn`, paper's settings", "arma-flnn", PUBLISHED),
]
READINGS = [
    ("Paper's settings", "arma-flnn", {}),
    ("The same, mixed model", "arma-flnn-mixed", {}),
    ("With observed returns as the AR terms", "arma-flnn", {"feedback": "observed"}),
    ("With no cap on fading", "arma-flnn", {"filter": {"max_fading": np.inf}}),
]
HEADER = [
    "Study (MAPE, %)",
    "Published",
    "Step, paper's settings",
    "Day ahead, paper's settings",
    "Step, defaults",
    "Day ahead, defaults",
    "`naive-day`",
    "`naive-week`",
]


def weeks(starts):
    return [start + timedelta(day) for start in starts for day in range(7)]


def score(result):
    return mape(result["actual"], result["forecast"])


def by_step(data, target, days, model="arma-flnn", **settings):
    return common.replay(data, model, target, days, cutoff="step", config={"models": {model: settings}})


def replays(data, target, days, model="arma-flnn", **settings):
    """Return the forecasts of each column of the header."""
    published = PUBLISHED | settings
    return [
        by_step(data, target, days, model, **published),
        common.replay(data, model, target, days, config={"models": {model: published}}),
        by_step(data, target, days, model, **settings),
        common.replay(data, model, target, days, config={"models": {model: settings}}),
        *(common.replay(data, name, target, days) for name in NAIVE),
    ]


def row(title, published, *arguments, **settings):
    return [title, float(published), *map(score, replays(*arguments, **settings))]


def separate_rows(pjm):
    for title, starts, published in [
        ("first", FIRST_WEEKS, (1.08, 6.07)),
        ("last", LAST_WEEKS, (1.04, 5.46)),
    ]:
        for target, figure in zip(TARGETS, published, strict=True):
            yield row(f"PJM 2014, {title} weeks, {target}", figure, pjm, target, weeks(starts))
    july = (date(2004, 7, 1), date(2004, 7, 28))
    yield row("New York, July 2004, load", 1.47, common.study("new-york-2004"), "load", july)


def mixed_rows(pjm):
    nsw = common.mirrored("nsw", date(2008, 12, 1), date(2010, 12, 31), "1h")
    england = common.study("new-england")
    for title, year, data, published in [
        ("NSW", 2010, nsw, NSW),
        ("New England", 2009, england, NEW_ENGLAND),
    ]:
        days = weeks(date(year, *start) for start in MIXED_WEEKS)
        for target, figures in zip(TARGETS, published, strict=True):
            yield row(
                f"{title} {year}, mixed, {target}", np.mean(figures), data, target, days, "arma-flnn-mixed"
            )
    days = weeks(SCENARIO_WEEKS)
    for scenario, figure in (("S1", 8.30), ("S2", 7.96)):
        title = f"PJM 2014, five weeks, price, {scenario}"
        yield row(title, figure, pjm, "price", days, "arma-flnn-mixed", scenario=scenario)
    yield row("PJM 2014, five weeks, price, separate", 6.71, pjm, "price", days)


def spikes():
    """The row for the table, and how many of our prices are the paper's."""
    queensland = common.mirrored("qld", date(2002, 6, 1), date(2003, 8, 31))
    starts = pd.DatetimeIndex([f"2003-{end}+10:00" for end in SPIKES]) - pd.Timedelta("30min")
    results = [
        result[result["time"].isin(starts)] for result in replays(queensland, "price", list(starts.date))
    ]
    same = np.isclose(results[0]["actual"], list(SPIKES.values()), atol=0.1).sum()
    return ["Queensland 2003, eleven spikes", 13.76, *map(score, results)], same


def filter_rows(pjm):
    for (kind, evolved), published in FILTERS.items():
        settings = (PAPER if evolved else PUBLISHED) | {"filter": {"kind": kind}}
        load, price = (by_step(pjm, target, weeks(FIRST_WEEKS), **settings) for target in TARGETS)
        weekly = [mase(week["actual"], week["forecast"]) for _, week in price.groupby(_month(price))]
        title = f"{kind.capitalize()}{' after DE' if evolved else ''}"
        yield [title, published[0], score(load), published[1], score(price), float(np.mean(weekly))]


def reading_rows(pjm):
    days = weeks(FIRST_WEEKS)
    for title, model, settings in READINGS:
        config = {"models": {model: PUBLISHED | settings}}
        runs = [(target, cutoff) for cutoff in ("step", "midnight") for target in TARGETS]
        results = (common.replay(pjm, model, target, days, cutoff=cut, config=config) for target, cut in runs)
        yield [title, *map(score, results)]


def _month(result):
    return pd.to_datetime(result["day"]).dt.month


def main() -> None:
    pjm = common.study("pjm")
    spike_row, same = spikes()
    common.print_table(HEADER, [*separate_rows(pjm), *mixed_rows(pjm), spike_row])
    columns = [f"{lead}, {target}" for lead in ("Step", "Day ahead") for target in TARGETS]
    common.print_table(["PJM 2014, first weeks", *columns], reading_rows(pjm))
    print("Its four ways of training, at its settings, on PJM's first weeks by the step:\n")
    header = [
        "Filter",
        "Load, published",
        "Load, ours",
        "Price, published",
        "Price, ours",
        "Price MASE, ours",
    ]
    common.print_table(header, filter_rows(pjm))
    print(
        "Where the data differ: PJM load is the sum of ten regional series, and its price a third party's "
        "compilation that starts in June 2013. New York is the city plus Long Island, without prices. "
        "NSW is averaged to hours. The published figures for NSW and New England are the means of the "
        f"paper's six weeks. Of the eleven Queensland prices, {same} equal the paper's, "
        "once its 8 September and 8 October are read as 9 and 10 August.\n"
    )
    print_year(YEAR_VARIANTS)


if __name__ == "__main__":
    main()
