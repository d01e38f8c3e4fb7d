import math

import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.sandwich_covariance import S_hac_simple

from dayahead.evaluation.significance import diebold_mariano, giacomini_white, student_tail

FIRST, SECOND = np.random.default_rng(1).gamma(4, [[1.0], [1.1]], (2, 200))
GAINS = SECOND - FIRST
TESTS = [diebold_mariano, giacomini_white]


@pytest.mark.parametrize(("horizon", "lags"), [(1, 4), (7, 6)])
def test_diebold_mariano_against_statsmodels(horizon, lags):
    fit = OLS(GAINS, np.ones(200)).fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": True})
    outcome = diebold_mariano(FIRST, SECOND, horizon)
    assert outcome.statistic == pytest.approx(fit.tvalues[0])
    assert outcome.p_value == pytest.approx(stats.t.sf(fit.tvalues[0], 199))
    assert diebold_mariano(SECOND, FIRST, horizon).p_value == pytest.approx(1 - outcome.p_value)


def test_giacomini_white_is_n_r_squared_of_ones_on_the_moments():
    moments = np.column_stack([GAINS[1:], GAINS[1:] * GAINS[:-1]])
    expected = 199 - OLS(np.ones(199), moments).fit().ssr
    assert giacomini_white(FIRST, SECOND) == pytest.approx((expected, stats.chi2.sf(expected, 2)))
    assert giacomini_white(1e9 * FIRST, 1e9 * SECOND).statistic == pytest.approx(expected)
    assert giacomini_white(SECOND, FIRST).p_value == 1


def test_giacomini_white_over_several_days_against_statsmodels():
    moments = np.column_stack([GAINS[3:], GAINS[3:] * GAINS[:-3]])
    total = moments.sum(axis=0)
    expected = total @ np.linalg.solve(S_hac_simple(moments, nlags=2), total)
    assert giacomini_white(FIRST, SECOND, horizon=3).statistic == pytest.approx(expected)


def test_autocorrelated_losses_are_rarely_taken_for_a_difference():
    gains = signal.lfilter([1], [1, -0.5], np.random.default_rng(2).normal(size=(600, 365)))
    robust = np.mean([diebold_mariano(np.zeros(365), row).p_value < 0.05 for row in gains])
    plain = np.mean(stats.ttest_1samp(gains, 0, axis=1, alternative="greater").pvalue < 0.05)
    assert 0.03 < robust < 0.1 < plain


@pytest.mark.parametrize("test", TESTS)
def test_only_shared_days_count(test):
    lacking = np.where(np.arange(200) < 50, np.nan, FIRST)
    assert test(lacking, SECOND) == pytest.approx(test(FIRST[50:], SECOND[50:]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("test", TESTS)
def test_equal_or_few_losses_decide_nothing(test):
    assert math.isnan(test(FIRST, FIRST).p_value)
    assert math.isnan(test(FIRST[:5], SECOND[:5]).p_value)


@pytest.mark.parametrize("freedom", [2, 3, 9, 10, 27, 4382])
def test_student_tail_against_scipy(freedom):
    statistics = [-50, -2.5, 0, 0.3, 1.7, 4, 300]
    tails = [student_tail(statistic, freedom) for statistic in statistics]
    assert tails == pytest.approx(stats.t.sf(statistics, freedom), abs=1e-11)
