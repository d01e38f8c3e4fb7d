import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import solve_toeplitz
from sklearn.metrics import mutual_info_score

from dayahead.features import correlation, information


@pytest.fixture
def pair():
    noise = np.random.default_rng(1).normal(size=(2, 720))
    leading = np.convolve(noise[0], 0.8 ** np.arange(30))[:720]
    return np.roll(leading, 5) + noise[1] + 40, leading


def test_correlations_match_their_definitions(pair):
    now, earlier = ((values - values.mean()) / values.std() for values in pair)
    acf, cross = ([now[k:] @ other[: 720 - k] / 720 for k in range(61)] for other in (now, earlier))
    np.testing.assert_allclose(correlation.autocorrelation(pair[0], 60), acf, atol=1e-10)
    np.testing.assert_allclose(correlation.cross_correlation(*pair, 60), cross, atol=1e-10)
    yule_walker = [solve_toeplitz(acf[:k], acf[1 : k + 1])[-1] for k in range(1, 61)]
    np.testing.assert_allclose(correlation.partial_autocorrelation(np.array(acf))[1:], yule_walker, atol=1e-9)
    assert correlation.confidence_band(400) == pytest.approx(0.098, abs=1e-4)


@pytest.mark.filterwarnings("error")
def test_a_constant_series_and_lags_beyond_the_end_have_no_correlation():
    flat, short = np.full(50, 3.0), np.arange(5.0)
    assert not correlation.partial_autocorrelation(correlation.autocorrelation(flat, 9)).any()
    assert not correlation.cross_correlation(np.arange(50.0), flat, 9).any()
    for values in (correlation.autocorrelation(short, 7), correlation.cross_correlation(short, short, 7)):
        np.testing.assert_allclose(values, [1, 0.4, -0.1, -0.4, -0.4, 0, 0, 0])


def test_statsmodels_is_not_imported_until_a_ranking_is_computed():
    check = "import sys, dayahead.forecasting.selection; sys.exit('statsmodels' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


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
