"""Inputs with issue times or publication rules, late inputs, and other people's forecasts."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import dayahead
from dayahead.cleaning.series import clean
from dayahead.core.market import ColumnSpec
from dayahead.core.spec import ForecastSpec
from dayahead.errors import DayaheadWarning, InputError
from dayahead.forecasting.history import History
from dayahead.forecasting.issues import as_at_cutoffs
from dayahead.settings import load_settings
from dayahead.sources.base import Readings, reading_rows
from support.helpers import cleaned, made_up_frame, made_up_market
from support.loopback import Loopback
from support.open_meteo import OpenMeteo

pytestmark = pytest.mark.filterwarnings("ignore::dayahead.errors.DayaheadWarning")
ZONE = "Europe/Madrid"
FRAME = made_up_frame(days=150)
DAY = date(2023, 5, 20)
RIDGE = {"target": "load", "models": "ridge", "cutoff": "gate", "config": {"ensemble": {"window_days": 21}}}


def random_issues(rng, frame):
    """Each value is its own issue time, in hours, so that a view shows which issue it got."""
    issued = frame["time"].iloc[0] + pd.to_timedelta(np.sort(rng.choice(len(frame), 300, False)) - 96, "h")
    pairs = [
        (at, time)
        for at in issued
        for time in frame["time"][frame["time"].between(at - timedelta(1), at + timedelta(8))]
    ]
    issues = pd.DataFrame(pairs, columns=["issued", "time"]).sample(frac=1, random_state=0)
    return issues.assign(x=issues["issued"].map(pd.Timestamp.timestamp) / 3600)


@pytest.mark.parametrize(("seed", "cutoff", "horizon"), [(0, "gate", 1), (1, "gate", 3), (2, "midnight", 2)])
def test_each_day_and_lead_sees_the_newest_issue_by_its_cutoff(seed, cutoff, horizon):
    frame, day = made_up_frame("2023-03-10", 30), date(2023, 4, 3)  # across the clock change
    issues = random_issues(np.random.default_rng(seed), frame)
    market = made_up_market().model_copy(update={"columns": {"x": ColumnSpec(as_of=cutoff)}})
    spec = ForecastSpec(market=market, target="load", cutoff=cutoff, horizon=horizon)
    columns = {
        "load": reading_rows(frame["time"], 60, frame["load"]),
        "x": reading_rows(issues["time"], 60, issues["x"], issues["issued"]),
    }
    history = History(
        clean(as_at_cutoffs(Readings(columns), spec), market, load_settings().cleaning)[0], spec
    )
    view = history.view(day, 60)

    def newest(delivery):
        return issues["x"][issues["issued"] <= spec.cutoff_time(delivery)].max()

    assert set(view.ahead["x"][-horizon:].ravel()) == {newest(day)}
    for days_ahead in range(horizon):
        trained_on = view.at_lead(view.gap + 1 + days_ahead).ahead["x"]
        for row in range(4, len(view.y)):
            delivery = view.calendar.dates[row].item()
            assert set(trained_on[row]) == {newest(delivery - timedelta(days_ahead))}
    assert view.rewind(2).digest() == history.view(day - timedelta(2), 60).digest()


@pytest.mark.parametrize(
    ("days_after", "at", "cutoff", "last"),
    [
        (-1, "09:00", "gate", 0),
        (-1, "18:00", "gate", -1),
        (-1, "18:00", "midnight", 0),
        (3, "12:00", "gate", -5),
        (3, "12:00", "midnight", -4),
        (3, "12:00", "step", -4),
        (0, "23:00", "midnight", -1),
    ],
)
def test_a_publication_rule_decides_how_far_a_column_is_seen(days_after, at, cutoff, last):
    rule = ColumnSpec(published_days_after=days_after, published_at=at)
    market = made_up_market().model_copy(update={"columns": {"temperature": rule}})
    spec = ForecastSpec(market=market, target="load", cutoff=cutoff)
    view = History(cleaned(FRAME), spec).view(DAY, 30)
    seen = {**view.past, **view.ahead}["temperature"]
    assert view.calendar.dates[len(seen) - 1].item() == DAY + timedelta(last)
    assert not spec.is_hindsight("temperature", DAY)


@pytest.mark.parametrize("issue_clock", ["Europe/Madrid", "America/New_York"])
@pytest.mark.parametrize("cutoff", ["gate", "midnight", "step"])
def test_no_cutoff_shows_a_day_that_its_rule_has_not_published(cutoff, issue_clock):
    rng = np.random.default_rng(0)
    for days_after, hour in zip(rng.integers(-1, 6, 40).tolist(), rng.integers(1, 24, 40), strict=True):
        rule = ColumnSpec(published_days_after=days_after, published_at=f"{hour:02}:00")
        market = made_up_market().model_copy(update={"columns": {"x": rule}, "issue_clock": issue_clock})
        spec = ForecastSpec(market=market, target="load", cutoff=cutoff, horizon=2)
        out = pd.Timestamp(f"{spec.last_visible_day('x', DAY) + timedelta(days_after)} {hour}:00")
        assert out.tz_localize(issue_clock) <= spec.cutoff_time(DAY)
        assert (out + timedelta(1)).tz_localize(issue_clock) > spec.cutoff_time(DAY)


def test_a_column_with_a_rule_is_not_handed_over_by_the_step():
    rule = ColumnSpec(published_days_after=1, published_at="08:00")
    market = made_up_market().model_copy(update={"columns": {"temperature": rule}})
    history = History(cleaned(FRAME), ForecastSpec(market=market, target="load", cutoff="step"))
    times = history.delivery(DAY)[0]
    assert np.isnan(history.measured_at("temperature", times)).all()
    assert np.isfinite(history.measured_at("price", times)).all()


@pytest.fixture
def archive(tmp_path):
    """Temperature as forecast the morning before, and as it turned out, issued the day after."""
    midnight = FRAME["time"].dt.normalize()
    noise = np.random.default_rng(1).normal(0, 1, len(FRAME))
    rows = FRAME[["time", "temperature"]]
    real = rows.assign(issued=midnight - timedelta(hours=16), temperature=rows["temperature"] + noise)
    hindsight = rows.assign(issued=midnight + timedelta(hours=30))

    def write(name, *tables):
        pd.concat(tables).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return write, real, hindsight


def test_hindsight_rows_change_nothing_and_a_daily_run_equals_the_backfill(archive):
    write, real, hindsight = archive
    load, days = FRAME[["time", "load"]], (DAY - timedelta(2), DAY)
    both = dayahead.backtest(load, *days, with_files=write("both.csv", real, hindsight), **RIDGE)
    honest = dayahead.backtest(load, *days, with_files=write("real.csv", real), **RIDGE)
    pd.testing.assert_frame_equal(both, honest, check_exact=True)
    assert not any("Hindsight" in note for note in both.attrs["notes"])
    assert not np.allclose(both["forecast"], dayahead.backtest(load, *days, **RIDGE)["forecast"])

    issue_time = pd.Timestamp("2023-05-19 10:00", tz=ZONE)
    so_far = write("so-far.csv", *(rows[rows["issued"] <= issue_time] for rows in (real, hindsight)))
    daily = dayahead.forecast(load[load["time"] < issue_time], DAY, with_files=so_far, **RIDGE)
    same_day = both[both["time"].dt.date == DAY].reset_index(drop=True)
    pd.testing.assert_frame_equal(
        daily.drop(columns="actual"), same_day.drop(columns="actual"), check_exact=True
    )


def test_a_day_whose_input_is_late_equals_a_run_that_never_had_it(archive):
    write, real, _ = archive
    load, late = FRAME[["time", "load"]], write("late.csv", real[real["time"].dt.date != DAY])
    with pytest.warns(DayaheadWarning, match="temperature is not used as known ahead for 2023-05-20"):
        replay = dayahead.backtest(load, DAY - timedelta(1), DAY + timedelta(1), with_files=late, **RIDGE)
    never = dayahead.forecast(load, DAY, **RIDGE)
    pd.testing.assert_frame_equal(replay[replay["time"].dt.date == DAY].reset_index(drop=True), never)
    widths = (replay["q95"] - replay["q05"]).groupby(replay["time"].dt.date).mean()
    assert widths[DAY] > 1.2 * widths.drop(DAY).max()


def test_a_column_that_covers_only_the_first_day_serves_that_day(archive):
    write, real, _ = archive
    load, path = FRAME[["time", "load"]], write("real.csv", real)
    # Selected lags depend on the horizon.
    asked = RIDGE | {"config": RIDGE["config"] | {"selection": {"method": "none"}}}
    one, two = (
        dayahead.forecast(load, DAY, with_files=path, days=days, **asked).query("model == 'ridge'")
        for days in (1, 2)
    )
    np.testing.assert_array_equal(two["forecast"][:24], one["forecast"])
    assert (len(two), two["forecast"].count()) == (48, 48)
    assert "Only 1 of the 2 days from 2023-05-20 had temperature to go by." in two.attrs["notes"]


@pytest.mark.parametrize(
    ("column", "words"), [("load", "actual load is an input"), ("temperature", "no issue time")]
)
def test_hindsight_is_named(column, words):
    with pytest.warns(DayaheadWarning, match=f"Hindsight: .*{words}"):
        dayahead.forecast(FRAME, DAY, target="price", models="naive-day", cutoff="gate", known_ahead=column)


def test_an_outside_forecast_is_scored_as_given_for_its_own_target():
    frame = FRAME.assign(vendor=FRAME["load"] + 5)
    frame.loc[frame["time"] == "2023-05-20 07:00+02:00", "vendor"] = np.nan
    result = dayahead.backtest(
        frame, DAY - timedelta(1), DAY, compare="vendor", models="naive-day,naive-week"
    )
    vendor = result[result["model"] == "vendor"]
    assert (set(vendor["target"]), len(vendor)) == ({"load"}, 47)
    np.testing.assert_allclose(vendor["forecast"] - vendor["actual"], 5)
    first_day = result.query("model == 'ensemble' and target == 'load'")[:24]
    assert (first_day["forecast"] - first_day["actual"]).abs().mean() < 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"compare": "vendr"}, "--compare vendr: no such column"),
        ({"compare": "ridge"}, "name of a target or a model"),
        ({"weather": "yes"}, "auto, off or an http"),
        ({"weather": "http://127.0.0.1:9"}, "Add --location"),
        ({"weather": "http://127.0.0.1:9/?apikey=1"}, "Remove its password or query"),
        ({"location": "95,10"}, "--location 95,10: give latitude"),
        ({"location": "Berlin"}, "--location Berlin: give latitude"),
    ],
)
def test_a_mistaken_option_names_its_remedy(options, message):
    with pytest.raises(InputError, match=message):
        dayahead.forecast(FRAME, DAY, models="naive-day", **options)


def test_hourly_load_is_scored_beside_quarter_hourly_prices(tmp_path):
    FRAME[["time", "load"]].to_csv(tmp_path / "load.csv", index=False)
    made_up_frame(days=150, resolution="15min")[["time", "price"]].to_csv(tmp_path / "price.csv", index=False)
    own = made_up_market("15min").model_dump(exclude_defaults=True) | {"files": [str(tmp_path / "price.csv")]}
    own["series"]["load"]["resolution"] = "1h"
    result = dayahead.backtest(
        "test",
        DAY,
        DAY,
        with_files=tmp_path / "load.csv",
        models="naive-day",
        config={"markets": {"test": own}},
    )
    scored = result.query("model == 'ensemble'").groupby("target")["actual"]
    assert scored.count().to_dict() == {"load": 24, "price": 96}
    np.testing.assert_allclose(scored.get_group("load"), FRAME["load"][FRAME["time"].dt.date == DAY])


def test_observed_temperature_does_not_displace_the_downloaded_forecast(tmp_path):
    frame = made_up_frame("2025-01-01", 40)
    stamps = frame["time"].dt.tz_convert("UTC").dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    with Loopback() as service:
        OpenMeteo.of_table(
            pd.DataFrame({"time": stamps, "temperature_2m_previous_day1_here": 30.0})
        ).serve_on(service)
        series = dayahead.read(
            frame, "2025-01-05", "2025-01-30", location=(40, -3), weather=service.url, home=tmp_path
        )
    assert series["temperature"].max() < 29
    np.testing.assert_allclose(series["temperature_forecast"], 30)
