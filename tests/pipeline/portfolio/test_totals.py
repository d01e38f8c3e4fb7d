"""Totals add up, and their intervals come from joint errors."""

import numpy as np
import pandas as pd
import pytest

import dayahead
from support.portfolios import QUICK, ZONE, figures, run, wide

NAMES = list("abcdef")
GROUPS = pd.DataFrame({"series": NAMES, "region": list("nnnsss"), "tariff": list("xyxyx") + [""]})
LONG_WINDOW = {"portfolio": {"window_days": 42}}


@pytest.fixture(scope="module")
def grouped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grouped")
    files = {"scenarios": folder / "paths.parquet", "bid": folder / "bid.csv", "bid_level": 0.8}
    results = run(wide(NAMES, common=0.05), "2025-03-29", days=2, groups=GROUPS, config=LONG_WINDOW, **files)
    return results, pd.read_parquet(files["scenarios"]), pd.read_csv(files["bid"])


def assert_adds_up(table):
    sums = {"total": "abcdef", "region=n": "abc", "region=s": "def", "tariff=x": "ace", "tariff=y": "bd"}
    assert set(table) == {*sums, *NAMES} and table.notna().all(axis=None)
    for name, parts in sums.items():
        np.testing.assert_allclose(table[name], table[list(parts)].sum(axis=1), rtol=1e-12)


def test_means_and_paths_add_up_across_crossed_groups(grouped):
    results, paths, _ = grouped
    assert len(figures(results)) == 47  # the second day is an hour short
    assert_adds_up(figures(results))
    assert_adds_up(paths.pivot(index=["time", "scenario"], columns="series", values="value"))


def test_paths_agree_with_the_quantiles_and_move_together(grouped):
    results, paths, _ = grouped
    for name, slack in (("total", 0.03), ("region=n", 0.12), ("a", 0.15)):
        own = paths[paths["series"] == name].groupby("time")["value"]
        low, high = (figures(results, column)[name] for column in ("q05", "q95"))
        assert (own.quantile(0.95) - own.quantile(0.05)).mean() == pytest.approx(
            (high - low).mean(), rel=slack
        )
    table = paths.pivot(index=["time", "scenario"], columns="series", values="value")
    errors = table - table.groupby("time").transform("mean")
    # The shared noise is 0.05 and each series' own 0.03.
    assert errors["a"].corr(errors["d"]) == pytest.approx(0.05**2 / (0.05**2 + 0.03**2), abs=0.12)


def test_the_bid_has_every_series_at_the_level_asked_for(grouped):
    results, _, bid = grouped
    total = bid["value"][bid["series"] == "total"].to_numpy()
    assert len(bid) == 47 * 11 and bid["series"][0] == "total"
    assert (figures(results, "q75")["total"] < total).all() and (
        total < figures(results, "q90")["total"]
    ).all()


@pytest.mark.parametrize("common", [0.0, 0.05])
def test_a_totals_interval_is_as_wide_as_its_true_error(common):
    table = wide(NAMES, noise=0.05, common=common)
    results = run(table, "2025-03-16", "2025-03-29", config=LONG_WINDOW)
    low, high, actual = (figures(results, column)["total"] for column in ("q05", "q95", "actual"))
    shapes = wide(NAMES, noise=0).loc[low.index]
    deviation = np.sqrt(2 * (((0.05 * shapes) ** 2).sum(axis=1) + (common * shapes.sum(axis=1)) ** 2))
    assert (high - low).mean() == pytest.approx(2 * 1.645 * deviation.mean(), rel=0.15)
    assert 0.84 < actual.between(low, high).mean() < 0.96


def test_the_total_of_skewed_series_is_not_the_sum_of_their_medians():
    table = wide([f"home-{n}" for n in range(24)], noise=0)
    table *= np.random.default_rng(0).lognormal(0, 0.8, table.shape)
    config = LONG_WINDOW | {"cleaning": {"load_faults": False}}
    results = run(table, "2025-03-26", "2025-03-28", models="naive-median", config=config)
    medians, actual = figures(results, "forecast"), table.sum(axis=1).mean()
    assert medians.drop(columns="total").sum(axis=1).mean() < 0.8 * actual
    assert medians["total"].mean() == pytest.approx(actual, rel=0.05)
    assert (figures(results) >= 0).all(axis=None)


def test_the_direct_forecast_of_a_total_follows_series_that_join_and_leave():
    table = wide(NAMES, noise=0.005)
    table["a"] -= 25  # an exporter, whose size is not its share of the sum
    table.loc[:"2025-03-16", "d"] = np.nan  # a third of the total
    groups = pd.DataFrame({"series": NAMES, "to": ["", "", "2025-03-26", "", "", ""]})
    results = run(table, "2025-03-25", "2025-03-29", groups=groups)
    direct = results[(results["series"] == "total") & (results["model"] == "naive-week")]
    table.loc["2025-03-27":, "c"] = np.nan
    days = direct.set_index("time")["forecast"].resample("D").sum()
    np.testing.assert_allclose(days, table.sum(axis=1).resample("D").sum()[days.index], rtol=0.015)


def test_a_series_has_the_forecast_and_quantiles_that_it_would_have_alone():
    table, options = wide(NAMES[:2]), {"models": "ridge", "cutoff": "gate", "timezone": ZONE}
    together = run(table, "2025-03-20", **options)
    frame, config = table["b"].rename("load").reset_index(), {"ensemble": QUICK["portfolio"]}
    config["selection"] = {"method": "none"}
    alone = dayahead.backtest(frame, "2025-03-20", "2025-03-20", config=config, **options)
    assert list(together) == [*alone, "status"]
    for column in ("forecast", "q05", "q95", "actual"):
        np.testing.assert_allclose(figures(together, column)["b"], figures(alone, column)[""], rtol=1e-9)
