import numpy as np
import pandas as pd
import pytest

from dayahead.core.names import QUANTILES, RESULT_COLUMNS
from dayahead.evaluation.leaderboard import COLUMNS, leaderboard

pytestmark = pytest.mark.filterwarnings("error")
CLOCK = "Europe/Berlin"
# Ten days are scored, one of them 25 hours long. Load rises by 1 an hour.
TIMES = pd.date_range("2025-10-01", "2025-10-31", freq="h", tz=CLOCK, inclusive="left")
SERIES = pd.DataFrame(
    {"time": TIMES.tz_convert("UTC"), "load": 1000.0 + np.arange(len(TIMES)), "load_flag": ""}
)
SCORED = TIMES >= "2025-10-21"
DAY = TIMES[SCORED].day.to_numpy()


def rows(model, error, **more):
    actual = SERIES["load"][SCORED].to_numpy()
    columns = {"time": TIMES[SCORED], "target": "load", "model": model, "actual": actual}
    frame = pd.DataFrame({**columns, "forecast": actual + error, **more})
    return frame.dropna(subset="forecast").reindex(columns=RESULT_COLUMNS)


def board(*frames, series=SERIES):
    return leaderboard(pd.concat(frames).sample(frac=1, random_state=0), series, CLOCK).set_index("model")


def test_scores_and_order():
    scores = board(rows("far", -48), rows("near", 12))
    assert list(scores.index) == ["near", "far"]
    expected = {
        "days": 10,
        "intervals": 241,
        "mae": 12,
        "rmse": 12,
        "mase": 12 / 24,
        "relative_mae": 12 / 168,
    }
    assert scores.loc["near", list(expected)].to_dict() == pytest.approx(expected)


def test_naive_week_is_the_reference_where_it_ran():
    assert board(rows("naive-week", 40), rows("a", 10))["relative_mae"].tolist() == [0.25, 1]


def test_skipping_hard_days_earns_no_rank():
    scores = board(rows("all", np.where(DAY < 28, 5, 100)), rows("easy", np.where(DAY < 28, 6, np.nan)))
    assert scores["days"].to_dict() == {"all": 10, "easy": 7}
    assert list(scores.index) == ["all", "easy"]
    assert scores["mae"]["easy"] < scores["mae"]["all"]


def test_one_lucky_day_does_not_head_the_board():
    assert list(board(rows("all", 5), rows("lucky", np.where(DAY == 22, 1, np.nan))).index) == [
        "all",
        "lucky",
    ]


def test_a_perfect_forecast_comes_first():
    assert list(board(rows("a", 3), rows("ensemble", 0)).index) == ["ensemble", "a"]


def test_intervals_are_scored_for_the_models_that_have_them():
    actual = SERIES["load"][SCORED].to_numpy()
    offsets = dict(zip(QUANTILES, [-1, 1, 2, 3, 4, 5, 6], strict=True))
    scores = board(rows("ensemble", 3, **{name: actual + by for name, by in offsets.items()}), rows("a", 4))
    assert scores.loc["ensemble", ["coverage_50", "coverage_80", "coverage_90"]].tolist() == [0, 0, 1]
    assert scores["pinball"]["ensemble"] == pytest.approx((0.05 + 0.9 + 1.5 + 1.5 + 1 + 0.5 + 0.3) / 7)
    assert scores.loc["a", ["pinball", "coverage_90"]].isna().all()


def test_filled_history_does_not_enter_the_scale():
    series = SERIES.copy()
    series.loc[100, ["load", "load_flag"]] = 9999.0, "interpolated"
    assert board(rows("a", 12), series=series)["mase"]["a"] == pytest.approx(0.5)


def test_targets_are_scored_apart():
    series = SERIES.assign(price=SERIES["load"], price_flag="")
    scores = board(rows("a", 1), rows("a", 2).assign(target="price"), series=series)
    assert scores[["target", "mae"]].to_numpy().tolist() == [["load", 1], ["price", 2]]


@pytest.mark.parametrize("results", [pd.DataFrame(), rows("a", 1).assign(actual=np.nan)])
def test_nothing_to_score(results):
    scores = leaderboard(results, SERIES, CLOCK)
    assert scores.empty
    assert list(scores) == list(COLUMNS)


def test_skill_is_against_the_best_baseline_on_shared_intervals():
    late = np.where(DAY < 25, np.nan, 10)
    scores = board(rows("naive-week", 40), rows("naive-day", 20), rows("naive-vendor", 5), rows("a", late))
    assert scores.loc["a", ["relative_mae", "relative_to_baseline"]].tolist() == [0.25, 0.5]
    assert board(rows("a", 1))[["relative_to_baseline", "battery_share"]].isna().all(axis=None)
