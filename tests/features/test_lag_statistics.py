import numpy as np
import pytest
from sklearn.metrics import mutual_info_score
from statsmodels.tsa import stattools

from dayahead.features import correlation, information


@pytest.fixture
def pair():
    noise = np.random.default_rng(1).normal(size=(2, 720))
    leading = np.convolve(noise[0], 0.8 ** np.arange(30))[:720]
    return np.roll(leading, 5) + noise[1] + 40, leading


def test_correlations_match_statsmodels(pair):
    now, earlier = pair
    acf = correlation.autocorrelation(now, 60)
    pacf, interval = stattools.pacf(now, 60, method="ldb", alpha=0.05)
    np.testing.assert_allclose(acf, stattools.acf(now, nlags=60), atol=1e-10)
    np.testing.assert_allclose(correlation.partial_autocorrelation(acf), pacf, atol=1e-10)
    assert correlation.confidence_band(len(now)) == pytest.approx(interval[1, 1] - pacf[1])
    np.testing.assert_allclose(
        correlation.cross_correlation(now, earlier, 60),
        stattools.ccf(now, earlier, adjusted=False, nlags=61),
        atol=1e-10,
    )


@pytest.mark.parametrize("lag", [0, 1, 5, 48])
def test_binary_information_matches_scikit_learn(pair, lag):
    now, earlier = (values.reshape(30, 24).round() for values in pair)  # with ties at the median
    first, second = ((values > np.median(values, axis=0)).ravel() for values in (now, earlier))
    expected = mutual_info_score(first[lag:], second[: len(second) - lag]) / np.log(2)
    assert information.binary_by_lag(now, earlier, 48)[lag] == pytest.approx(expected)


def test_knn_information_of_gaussians_is_the_closed_form():
    earlier, noise = np.random.default_rng(2).normal(size=(2, 200, 24))
    now = 0.8 * np.roll(earlier, 2) + 0.6 * noise
    bits = information.knn_by_lag(now, earlier, 3)
    np.testing.assert_allclose(bits, [0, 0, -np.log2(0.6), 0], atol=0.08)


def test_redundancy_passes_over_a_lag_that_repeats_a_better_one():
    bits = np.array([1, 0.8, 0.5, 0.1, 0.0, 0.3])
    assert information.pick_lags(bits, bits, 2, redundancy=0) == [1, 2]
    assert information.pick_lags(bits, bits, 2, redundancy=0.5) == [1, 5]
    assert 4 not in information.pick_lags(bits, bits, 9, redundancy=0.5)
