import math

import numpy as np
import pytest
from sklearn import metrics as sklearn

from dayahead.evaluation import metrics

pytestmark = pytest.mark.filterwarnings("error")
ACTUAL, NOISE = np.random.default_rng(0).normal([[100], [0]], 10, (2, 500))
FORECAST = ACTUAL + NOISE
PLAIN = [
    metrics.mae,
    metrics.rmse,
    metrics.mape,
    metrics.smape,
    metrics.mape_over_mean,
    metrics.error_variance,
]


def test_against_scikit_learn():
    assert metrics.mae(ACTUAL, FORECAST) == pytest.approx(sklearn.mean_absolute_error(ACTUAL, FORECAST))
    assert metrics.rmse(ACTUAL, FORECAST) == pytest.approx(sklearn.root_mean_squared_error(ACTUAL, FORECAST))
    expected = 100 * sklearn.mean_absolute_percentage_error(ACTUAL, FORECAST)
    assert metrics.mape(ACTUAL, FORECAST) == pytest.approx(expected)
    for level in (0.05, 0.5, 0.9):
        expected = sklearn.mean_pinball_loss(ACTUAL, FORECAST, alpha=level)
        assert metrics.pinball(ACTUAL, FORECAST, level) == pytest.approx(expected)


def test_worked_example():
    actual, forecast = [10, 20, 30], [12, 20, 24]
    assert metrics.smape(actual, forecast) == pytest.approx(100 * (2 / 11 + 6 / 27) / 3)
    assert metrics.mape_over_mean(actual, forecast) == pytest.approx(100 * (8 / 3) / 20)
    assert metrics.mase(actual, forecast) == pytest.approx(8 / 3 / 10)
    assert metrics.mase(actual, forecast, history=[1, 9, 3, 15], lag=2) == pytest.approx(8 / 3 / 4)
    assert metrics.relative_mae(actual, forecast, [14, np.nan, 18]) == pytest.approx(8 / 16)
    spread = sum((error - 0.4 / 3) ** 2 for error in (0.1, 0, 0.3)) / 3
    assert metrics.error_variance(actual, forecast) == pytest.approx(spread)
    assert metrics.average_seasonal_error(actual, forecast, [0, 0, 6]) == pytest.approx((10 + 20) / 2)
    assert metrics.coverage(actual, [10, 21, 0], [11, 25, 30]) == pytest.approx(2 / 3)


@pytest.mark.parametrize("actual", [[50, 0], [50, 0.01], [50, -0.01], [0, 0]])
def test_mape_is_undefined_near_zero(actual):
    assert math.isnan(metrics.mape(actual, [40, 5]))
    assert math.isnan(metrics.average_seasonal_error(actual, [40, 5], [0, 1]))


def test_zero_scales_give_nan_and_never_infinity():
    assert math.isnan(metrics.mase([5, 5, 5], [4, 4, 4]))
    assert math.isnan(metrics.relative_mae([5, 6], [4, 4], [5, 6]))
    assert math.isnan(metrics.mape_over_mean([-5, 5], [4, 4]))
    assert metrics.smape([0, 0], [0, 3]) == 100


@pytest.mark.parametrize("metric", PLAIN)
def test_missing_pairs_are_skipped(metric):
    assert metric([10, np.nan, 30, 40], [12, 5, 24, np.nan]) == metric([10, 30], [12, 24])
    assert math.isnan(metric([], []))
    assert math.isnan(metric([np.nan], [1]))
