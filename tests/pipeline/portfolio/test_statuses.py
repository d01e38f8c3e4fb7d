"""Late, new, ended, faulty and failed series, and what each does to the total."""

import numpy as np
import pandas as pd
import pytest

from dayahead.core.notices import Topic, topic_of
from dayahead.errors import InputError
from dayahead.models.members.naive import NaiveWeek
from dayahead.pipeline.portfolio.cleaning import MeterCleaner
from support.portfolios import QUICK, figures, long, run, standing, wide

DAY = "2025-04-03"
NAMES = ["sound", "late", "silent", "new", "ended", "stuck", "solar", "other"]


@pytest.fixture(scope="module")
def whole():
    table = wide(NAMES)
    return table.assign(solar=table["solar"] - 30)


@pytest.fixture(scope="module")
def messy(whole):
    table = whole.copy()
    table.loc["2025-03-30":, "late"] = np.nan
    table.loc["2025-03-22":, "silent"] = np.nan
    table.loc[:"2025-03-28", "new"] = np.nan
    table.loc["2025-03-10":, "ended"] = np.nan
    table.loc["2025-03-29":, "stuck"] = 7.77
    return table


@pytest.fixture(scope="module")
def results(messy):
    return run(messy, DAY)


def test_each_series_has_a_status_and_a_reason_with_the_gravest_first(results):
    series = standing(results).query("kind == 'series'")
    expected = {"stuck": "faulty", "silent": "late", "late": "late", "new": "new", "ended": "ended"}
    assert list(series["status"].items())[:5] == list(expected.items())
    assert set(series["status"][5:]) == {"forecast"}
    assert "2025-03-29 23:00. It is forecast from the readings before" in series["reason"]["late"]
    assert "last week is repeated" in series["reason"]["silent"]
    assert "(stuck)" in series["reason"]["stuck"] and "only 4 days" in series["reason"]["new"]
    assert set(results["status"][results["series"] == "late"]) == {"late"}


def test_the_total_holds_every_series_but_the_ended_one(results, whole):
    means, truth = figures(results), whole.loc[DAY].drop(columns="ended")
    assert "ended" not in means and means["solar"].min() < 0
    assert means["total"].sum() == pytest.approx(truth.to_numpy().sum(), rel=0.02)
    for name in ("late", "silent", "new", "stuck"):
        assert means[name].sum() == pytest.approx(truth[name].sum(), rel=0.15)
    estimated = means[["late", "silent", "new", "stuck"]].sum().sum()
    share = estimated / means.drop(columns="total").abs().sum().sum()
    assert standing(results)["estimated"]["total"] == pytest.approx(share)
    assert any(f"{share:.0%} of the total rests on estimates" in text for text in results.attrs["reasons"])


def test_a_total_has_an_actual_only_where_nearly_all_of_it_was_read(results, whole):
    assert figures(results, "actual")["total"].isna().all()
    complete = figures(run(whole, DAY), "actual")["total"]
    np.testing.assert_allclose(complete, whole.loc[DAY].sum(axis=1))


def test_a_small_late_meter_does_not_degrade_the_run(whole):
    table = whole.assign(sound=whole["sound"].where(whole.index < "2025-03-30"))
    replayed = run(table, DAY, DAY)
    assert standing(replayed)["status"]["sound"] == "late" and replayed.attrs["status"] == "ok"


def test_late_readings_widen_the_interval_of_the_total(whole):
    def width(table):
        results = run(table, DAY, models="naive-median")
        return (figures(results, "q95") - figures(results, "q05"))["total"].mean()

    late = whole.copy()
    late.loc["2025-03-28":, ["new", "other"]] = np.nan
    assert width(late) > 1.15 * width(whole)


def test_a_new_series_borrows_the_shape_of_its_group_at_its_own_level():
    table = wide(["day-1", "night-1", "night-2"], noise=0.01)
    table[["night-1", "night-2"]] = 80 - table[["night-1", "night-2"]]
    truth = table["night-1"] / 5
    table["newcomer"] = truth["2025-04-01":"2025-04-01 11:00"]  # half a day says nothing of its shape
    groups = pd.DataFrame({"series": table.columns, "shift": ["day", "night", "night", "night"]})
    results = run(table, DAY, groups=groups)
    assert "shape of shift=night" in standing(results)["reason"]["newcomer"]
    np.testing.assert_allclose(figures(results, "forecast")["newcomer"], truth[DAY], rtol=0.1)


def test_the_groups_table_says_who_belongs_on_each_day(whole):
    table = whole[["sound", "late", "silent", "new"]].copy()
    table.loc["2025-03-01":, "silent"] = np.nan
    groups = pd.DataFrame(
        {
            "series": ["sound", "late", "silent", "new", "unmetered"],
            "from": ["", "", "", "2025-04-03", "2025-04-04"],
            "to": ["", "2025-04-02", "", "", ""],
        }
    )
    results = run(table, "2025-04-02", "2025-04-04", groups=groups)
    means = figures(results).drop(columns="total")
    members = {str(day): sorted(rows.dropna(axis=1)) for day, rows in means.groupby(means.index.date)}
    assert members == {
        "2025-04-02": ["late", "silent", "sound"],
        "2025-04-03": ["new", "silent", "sound"],
        "2025-04-04": ["new", "silent", "sound", "unmetered"],
    }
    np.testing.assert_allclose(figures(results)["total"], means.sum(axis=1))
    truth = whole.loc["2025-04-03", ["new", "silent", "sound"]].sum(axis=1)
    np.testing.assert_allclose(figures(results, "forecast")["total"]["2025-04-03":][:24], truth, rtol=0.12)
    assert standing(results)["reason"]["late"] == "It left the portfolio after 2025-04-02."


def test_a_model_that_fails_on_one_series_leaves_it_in_the_total(whole, monkeypatch):
    forecast = NaiveWeek.forecast

    def faulty(self, view, fitted):
        return 1 / 0 if view.y.min() < 0 else forecast(self, view, fitted)

    monkeypatch.setattr(NaiveWeek, "forecast", faulty)
    results = run(whole, DAY)
    row = standing(results).loc["solar"]
    assert row["status"] == "failed" and "ZeroDivisionError" in row["reason"]
    np.testing.assert_allclose(figures(results, "forecast")["solar"], whole["solar"]["2025-03-27"])


def test_a_series_that_cannot_be_used_is_named_and_degrades_the_run(whole, monkeypatch):
    clean = MeterCleaner.clean
    monkeypatch.setattr(
        MeterCleaner, "clean", lambda *given: clean(*given) if given[1].name != "late" else 1 / 0
    )
    results = run(whole, DAY, DAY)
    (reason,) = results.attrs["reasons"]
    assert reason.startswith("The total lacks late") and topic_of(reason) == Topic.MISSING_TARGET
    assert figures(results)["total"].sum() == pytest.approx(whole.loc[DAY].sum().drop("late").sum(), rel=0.02)


@pytest.mark.parametrize("since", ["2025-03-24", "2025-03-31", "2025-04-01 20:00"])
def test_a_meter_that_turns_to_another_unit_does_not_spoil_the_total(whole, since):
    table = whole.copy()
    table.loc[since:, "sound"] *= 1000
    results = run(table, DAY, models="naive-day")
    assert figures(results)["total"].sum() == pytest.approx(whole.loc[DAY].sum().sum(), rel=0.05)


def test_the_default_day_follows_most_series_and_old_readings_give_no_forecast(whole):
    rows = long(wide([f"m{n}" for n in range(10)], days=30))
    stray = pd.DataFrame({"time": [rows["time"].max() + pd.Timedelta(days=40)], "meter": "m0", "load": 9.0})
    assert str(run(pd.concat([rows, stray]), None)["time"].min().date()) == "2025-02-19"
    with pytest.raises(InputError, match="The readings end on 2025-04-04"):
        run(whole, "2025-04-20")
    with pytest.raises(InputError, match="No series belongs to the portfolio on 2025-01-10"):
        run(whole, "2025-01-10", config=QUICK)


def test_the_default_models_forecast_a_series_from_its_second_week():
    results = run(wide("ab", days=16), "2025-02-04", models="default")
    assert set(results["status"]) == {"", "forecast"}
