"""One bad meter never spoils the total, and a total that gains or loses a large share says so."""

import io

import numpy as np
import pandas as pd
import pytest

from dayahead.pipeline.portfolio import handover
from dayahead.pipeline.portfolio.in_memory import PortfolioInMemory
from dayahead.storage.export import csv_text
from support.portfolios import figures, long, run, standing, wide

DAY = "2025-03-26"
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def table():
    """Six meters, whose total is 130 on a weekday. The largest, `d`, is 40."""
    return wide("abcdef", 100)


def replay(table, day=DAY, **options):
    """Replay one day. A forecast of a past day would be degraded for coming after gate closure."""
    return run(table, day, day, **options)


def total(results, column="mean"):
    return figures(results, column)["total"].mean()


def reasons(results):
    return " ".join(results.attrs["reasons"])


@pytest.mark.parametrize(("names", "factor"), [("d", 10), ("abcdef", 2)])
def test_retracted_readings_leave_the_total_alone(table, names, factor):
    table.loc["2025-03-17":"2025-03-21", list(names)] *= factor
    results = replay(table, config={})
    for column in ("forecast", "mean", "q05", "q95"):
        assert total(results, column) == pytest.approx(130, rel=0.07)
    direct = results.query("series == 'total' and model == 'naive-week'")
    assert direct["forecast"].mean() == pytest.approx(130, rel=0.02) and not reasons(results)


def test_a_backfill_learns_of_upsets_on_the_same_day_as_the_daily_runs(table, tmp_path):
    table.loc["2025-03-17":"2025-03-21", "d"] *= 10
    table.loc["2025-03-22 20:00":"2025-03-23 08:00", "d"] = np.nan  # delays the verdict
    table.loc["2025-03-19":"2025-03-23", "c"] *= 3
    table.loc[:"2025-03-16", "b"] /= 300
    backfill = run(table, "2025-03-21", "2025-03-28")
    assert figures(backfill, "actual")["total"][:"2025-03-23"].isna().all()
    for day in pd.date_range("2025-03-25", "2025-03-28"):
        daily = run(table[: str((day - pd.Timedelta(days=2)).date())], day.date(), home=tmp_path)
        for column in ("forecast", "mean", "q95"):
            expected = figures(backfill, column).loc[str(day.date())]
            pd.testing.assert_frame_equal(figures(daily, column), expected, rtol=1e-9)


def test_large_meters_that_fall_silent_degrade_the_run_for_a_while(table):
    table.loc["2025-03-09":, ["c", "d"]] = np.nan
    for day in (DAY, "2025-04-05"):
        assert "lost d, c, 5" in reasons(replay(table, day))
    assert not reasons(replay(table, "2025-04-09"))
    groups = pd.DataFrame({"series": ["c", "d"], "to": "2025-03-25"})
    assert not reasons(replay(table, groups=groups))


def test_a_stuck_meter_stays_in_the_total_for_longer_than_one_that_reads_zero(table):
    table.loc["2025-03-01":, ["d", "a"]] = [41.3, 0]
    results = replay(table)
    assert standing(results)["status"][["d", "a"]].tolist() == ["faulty", "ended"]
    assert total(results) == pytest.approx(120, rel=0.04) and "Check d" in reasons(results)
    assert "lost d" in reasons(replay(table, "2025-04-16"))


def test_a_customer_who_moves_in_joins_the_total(table):
    table.loc[:"2025-02-09", "d"] /= 300
    assert "The readings of d" in reasons(replay(table, "2025-02-14"))
    assert "The load of d" in reasons(replay(table, "2025-02-21"))
    results = replay(table)
    assert total(results) == pytest.approx(130, rel=0.03) and not reasons(results)


def test_a_level_that_dwarfs_the_portfolio_is_never_accepted(table):
    table.loc["2025-02-20":, "a"] *= 1000
    assert "The readings of a" in reasons(replay(table, "2025-03-03"))
    results = replay(table)
    assert total(results) == pytest.approx(130, rel=0.03) and not reasons(results)


@pytest.mark.parametrize("factor", [60, 0.4])
def test_a_lasting_jump_degrades_the_run_for_a_while_and_is_not_overshot(table, factor):
    table.loc["2025-03-17":, "d"] *= factor
    during, after = replay(table, config={}), replay(table, "2025-04-09", config={})
    assert "The load of d on" in reasons(during) and not reasons(after)
    low, high = sorted([130, 90 + 40 * factor])
    assert 0.95 * low < total(during) < 1.05 * high
    assert total(after) == pytest.approx(90 + 40 * factor, rel=0.05)


def test_a_total_far_from_all_its_members_degrades_the_run(table, monkeypatch):
    def biased(table, day, plan):
        table.forecasts = table.forecasts * 0 + 60
        return table

    monkeypatch.setattr("dayahead.pipeline.portfolio.totals._debiased", biased)
    assert "far from the sum of its series" in reasons(replay(table))


def test_a_listed_series_without_readings_degrades_the_run_until_its_last_day(table):
    groups = pd.DataFrame({"series": list("abcdef"), "to": ["", "", "2025-03-25", DAY, "", ""]})
    assert reasons(replay(table[list("abef")], groups=groups)).startswith("The total lacks d:")


def test_a_name_makes_a_total_only_of_a_series_that_can_be_one(table):
    assert total(replay(table.rename(columns={"d": "total"}))) == pytest.approx(130, rel=0.03)
    whole = table.sum(axis=1)
    results = replay(table.assign(Sum=1.03 * whole + 1, Total=1.06 * whole + 1))
    assert total(results) == pytest.approx(130, rel=0.03) and not reasons(results)
    assert "own total has lately been" in reasons(replay(table.drop(columns="d").assign(Total=whole)))


def test_a_copy_of_a_meter_is_named(table):
    table["d2"] = table["d"][:"2025-03-23"]
    assert "d, d2 have the same readings" in reasons(replay(table, "2025-03-25"))
    assert "d, d2 have the same readings" in reasons(replay(table))
    groups = pd.DataFrame({"series": table.columns})
    assert not reasons(replay(table, "2025-03-25", groups=groups))


def test_only_current_series_set_the_step(table):
    quarters = table[list("ab")][:"2025-03-25"].resample("15min").interpolate()
    rows = pd.concat([long(quarters), long(table[["c"]][:"2025-02-10"])])
    results = replay(rows)
    assert len(figures(results)) == 96 and total(results) == pytest.approx(30, rel=0.03)
    assert len(figures(replay(rows, "2025-02-11"))) == 24


def test_no_cell_of_the_table_of_series_is_a_formula(table):
    results = replay(table[list("ab")], groups=pd.DataFrame({"series": list("ab"), "=1+1": "y"}))
    written = pd.read_csv(io.StringIO(csv_text(standing(results).assign(reason="@x"))))
    assert set(written["groups"].dropna()) == {"'=1+1=y"} and set(written["reason"]) == {"'@x"}


def test_upsets_reach_workers_through_files(table, tmp_path, monkeypatch):
    def through_files(self, function, items, plan):
        def copied(value):
            return handover.read(handover.write(tmp_path / "work.npz", value))

        return [copied(function(copied(item), plan)) for item in items]

    table.loc["2025-03-17":"2025-03-21", "d"] *= 10
    expected = figures(replay(table))
    monkeypatch.setattr(PortfolioInMemory, "_map", through_files)
    pd.testing.assert_frame_equal(figures(replay(table)), expected)
