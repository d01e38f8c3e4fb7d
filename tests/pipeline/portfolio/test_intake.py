"""What a portfolio is read from: files and folders, groups, units and the weather."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.errors import InputError
from dayahead.pipeline.portfolio.groups import Membership, read_groups
from support.loopback import Loopback
from support.open_meteo import OpenMeteo
from support.portfolios import QUICK, ZONE, figures, long, run, standing, wide

pytestmark = pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
DAY = "2025-02-18"
OPTIONS = {"models": "naive-week", "config": QUICK, "timezone": ZONE, "cutoff": "gate"}


def test_a_folder_of_meters_in_several_units_and_steps_adds_up(tmp_path):
    table = wide("abc", days=30)
    table["a"].rename("load (kW)").to_csv(tmp_path / "a.csv")
    (table["b"] / 1000).rename("load (MW)").to_csv(tmp_path / "b.csv")
    quarters = table["c"].resample("15min").ffill() / 4
    quarters.rename("load (kWh)").to_csv(tmp_path / "c.csv")
    (tmp_path / "d.csv").write_text("nothing,of use\nx,y\n")
    results = dayahead.forecast(tmp_path, DAY, each_file=True, unit="MWh", **OPTIONS)
    assert set(results["unit"]) == {"MWh"}
    np.testing.assert_allclose(figures(results, "forecast")[list("abc")], table.loc["2025-02-11"] / 1000)
    assert standing(results)["status"].iloc[1] == "failed"
    assert any(reason.startswith("The total lacks d") for reason in results.attrs["reasons"])


def test_a_portfolio_in_the_settings_needs_no_options(tmp_path):
    long(wide("abc", days=30)).to_parquet(tmp_path / "meters.parquet")
    (tmp_path / "groups.csv").write_text("meter;region\na;north\nb;north\nc;south\n")
    market = {"operator": "files", "clock": ZONE, "issue_time": "10:00", "resolution": "1h", "each": "meter"}
    market |= {"files": [str(tmp_path / "meters.parquet")], "groups": str(tmp_path / "groups.csv")}
    results = dayahead.forecast(
        "mine", DAY, models="naive-week", config=QUICK | {"markets": {"mine": market}}
    )
    assert list(results["series"].unique()) == ["total", "region=north", "region=south", "a", "b", "c"]


def test_a_total_among_the_columns_is_not_counted_twice():
    table = wide("abc", days=30)
    frame = table.assign(Total=table.sum(axis=1)).reset_index()
    results = dayahead.forecast(frame, DAY, each_column=True, **OPTIONS)
    np.testing.assert_allclose(figures(results, "actual")["total"], table.loc[DAY].sum(axis=1))


def test_what_read_returns_forecasts_like_its_source():
    table = dayahead.read("demo-portfolio", "2025-05-01", "2025-05-31", weather="off")
    assert list(table)[:3] == ["time", "series", "load"] and table["series"].nunique() == 10
    options = {"models": "naive-week", "config": QUICK, "cutoff": "gate"}
    direct = dayahead.forecast("demo-portfolio", "2025-05-30", weather="off", **options)
    again = dayahead.forecast(table, "2025-05-30", each="series", **options)
    assert set(again["unit"]) == {"kW"}
    pd.testing.assert_series_equal(*(figures(own, "forecast")["foundry"] for own in (direct, again)))


def test_weather_is_fetched_once_for_each_place_and_reaches_its_own_meters(tmp_path):
    places = {"a": (52.52, 13.40), "b": (52.47, 13.45), "c": (48.14, 11.58)}
    groups = pd.DataFrame([(name, *place) for name, place in places.items()])
    groups.columns = ["series", "latitude", "longitude"]

    def values(variable, lead, place, times):
        return place[0] / 5 + np.sin(times.hour * np.pi / 12) if variable == "temperature_2m" else None

    with Loopback() as server:
        OpenMeteo(values).serve_on(server)
        table = dayahead.read(
            long(wide("abcd", days=30)),
            *("2025-01-20", DAY),
            **{"each": "meter", "groups": groups, "weather": server.url, "home": tmp_path},
        )
        asked = {request.query["latitude"] for request in server.requests}
    assert asked == {"48.2500,52.5000"}
    means = table.groupby("series")["temperature"].mean()
    np.testing.assert_allclose(means, [10.5, 10.5, 9.65, np.nan], atol=0.02)


def test_an_input_that_stops_degrades_the_run():
    rows = long(wide("ab", days=30))
    noise = np.random.default_rng(0).normal(0, 0.2, len(rows) // 2).cumsum()
    rows["temperature"] = pd.Series(np.tile(noise, 2)).where(rows["time"] < DAY)
    (reason,) = run(rows, DAY, DAY, known_ahead="temperature").attrs["reasons"]
    assert reason.startswith("For ") and "temperature is not used as known ahead" in reason


def test_the_groups_table_gives_groups_places_and_days(tmp_path):
    rows = ["Series,region,floor area,Latitude,longitude,from,to", "007, north ,1,52.52,13.40,2025-01-01,"]
    rows += [f"m{n},,{n + 2},,,," for n in range(11)]
    (tmp_path / "groups.csv").write_text("\n".join(rows))
    groups = read_groups(str(tmp_path / "groups.csv"))
    assert groups.of("007") == Membership(("region=north",), "52.5,13.5", date(2025, 1, 1), None, True)
    assert "floor area is not used as a grouping" in groups.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,region\na,n", "has no column `series`"),
        ("series,region\na,n\na,s", "lists a more than once"),
        ("series,from\na,1.2.2025", "series a: '1.2.2025' is not a date"),
        ("series,from,to\na,2025-02-01,2025-01-01", "`from` is after `to`"),
        ("series,latitude,longitude\na,152,13", "are not a place"),
        ("series,region\nA,n", "lists none of the series"),
        ("", "is not a table"),
    ],
)
def test_a_wrong_groups_table_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "groups.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        run(wide("ab", days=10), None, groups=tmp_path / "groups.csv")


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("demo", {"groups": "groups.csv"}, "--groups is for a portfolio"),
        ("demo", {"each": "zone"}, "demo has one series"),
        ("demo-portfolio", {"target": "price"}, "for load alone"),
        ("demo-portfolio", {"cutoff": "step"}, "cannot update by the step"),
    ],
)
def test_options_that_do_not_suit_are_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        dayahead.forecast(source, "2025-06-18", **options)
