"""The compiled estimator and the recursion, against statsmodels, SciPy and polynomial roots."""

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX

from dayahead.models.sarima_rbfn.sarima.estimation import Recursion, candidate_weights, difference, estimate
from dayahead.models.sarima_rbfn.sarima.kernel import is_stable, normal_equations
from dayahead.models.sarima_rbfn.sarima.orders import EQUATIONS, SarimaOrder, selected_order, weekly_order

TRUE_18 = [0.3, -0.1, 0.05, -0.05, 0.15, 0.05, -0.3, -0.2, 0.1, 0.05, 0.05, -0.1, 0.3, 0.1, 0.1]


def factor(lags, coefs):
    dense = np.zeros(max(lags) + 1)
    dense[0], dense[list(lags)] = 1, -np.asarray(coefs)
    return dense


def factors(order, coefs):
    parts = np.split(np.asarray(coefs), np.cumsum([len(lags) for lags in order.factors])[:-1])
    return [factor(lags, part) for lags, part in zip(order.factors, parts, strict=True)]


def polynomials(order, coefs):
    sides = [np.ones(1), np.ones(1)]
    for number, dense in enumerate(factors(order, coefs)):
        sides[number >= len(order.ar)] = np.convolve(sides[number >= len(order.ar)], dense)
    return sides


def simulate(order, coefs, size, seed=0):
    ar, ma = polynomials(order, coefs)
    for lag in order.differences:
        ar = np.convolve(ar, factor([lag], [1]))
    return lfilter(ma, ar, np.random.default_rng(seed).normal(size=size))


def fit(order, series, scored, run_in=0, start=None):
    return estimate(order, series[None], np.array([scored]), run_in, start)


def test_stability_agrees_with_the_roots():
    rng = np.random.default_rng(0)
    verdicts = []
    for lags in [(1,), (1, 2), (1, 2, 4, 5, 24), (7, 14), (6, 12, 42)] * 60:
        coefs = rng.normal(0, 0.5, len(lags))
        nearest = np.abs(np.roots(factor(lags, coefs)[::-1])).min()
        if abs(nearest - 1) > 0.002:
            verdicts.append(is_stable(np.array(lags), coefs))
            assert verdicts[-1] == (nearest > 1), (lags, coefs)
    assert 50 < sum(verdicts) < len(verdicts) - 50


def test_the_jacobian_matches_finite_differences():
    order, coefs, pad, scored = EQUATIONS[18], np.array(TRUE_18), 168, 400
    w = np.random.default_rng(1).normal(size=600)

    def residuals(coefs):
        return lfilter(*polynomials(order, coefs), w)

    steps = 1e-6 * np.eye(len(coefs))
    jacobian = np.array([residuals(coefs + h) - residuals(coefs - h) for h in steps])[:, -scored:] / 2e-6
    padded = np.concatenate([np.zeros(pad), residuals(coefs)])
    system = normal_equations(
        padded, pad, scored, np.array(order.lags), np.array([0, 6, 7, 12, 15]), 2, coefs
    )
    np.testing.assert_allclose(system[:, :-1], jacobian @ jacobian.T, atol=1e-4)
    np.testing.assert_allclose(system[:, -1], -jacobian @ padded[-scored:], atol=1e-4)


def test_equation_18_reaches_the_minimum_that_scipy_finds():
    order = EQUATIONS[18]
    series = simulate(order, TRUE_18, 2400)
    w = difference(series, order.differences)
    peer = least_squares(lambda coefs: lfilter(*polynomials(order, coefs), w)[-2000:], TRUE_18)
    fits = fit(order, series, 2000, run_in=len(w))
    assert fits.squares[0] == pytest.approx(2 * peer.cost, rel=1e-4)
    np.testing.assert_allclose(fits.residuals[0, -2000:], peer.fun, atol=0.05)


@pytest.mark.parametrize(
    ("numbers", "coefs"),
    [
        ((0, 1, 1, 0, 1, 1), [0.4, 0.6]),
        ((2, 0, 0, 1, 1, 0), [0.6, -0.3, -0.4]),
        ((1, 1, 1, 0, 1, 1), [0.6, -0.3, 0.5]),
    ],
)
def test_estimates_criteria_and_forecasts_match_statsmodels(numbers, coefs):
    order = weekly_order(*numbers)
    series = simulate(order, coefs, 1500)
    fits = fit(order, series, len(series) - sum(order.differences))
    peer = SARIMAX(series, order=numbers[:3], seasonal_order=(*numbers[3:], 7))
    exact = peer.fit(disp=False)
    p, _, q, seasonal_p, _, _ = numbers
    ar, seasonal_ar, ma, seasonal_ma = np.split(fits.coefs[0], np.cumsum([p, seasonal_p, q]))
    ours = np.concatenate([ar, -ma, seasonal_ar, -seasonal_ma, fits.squares / fits.scored])
    np.testing.assert_allclose(ours, exact.params, atol=0.02)
    assert fits.criterion("aic")[0] == pytest.approx(exact.aic, abs=10)
    assert (fits.criterion("bic") - fits.criterion("aic"))[0] == pytest.approx(exact.bic - exact.aic)
    np.testing.assert_allclose(Recursion(fits, 15).run(15)[:, 0], peer.filter(ours).forecast(15), atol=1e-5)


def test_stepping_gives_the_one_step_errors_of_the_filter():
    order = EQUATIONS[19]
    series = simulate(order, [0.3, 0.1, -0.1, 0.2, -0.3, -0.2, 0.3, 0.1, 0.1, 0.2], 1230)
    fits = fit(order, series[:-30], 1200 - 169)
    recursion = Recursion(fits, 30)
    misses = [actual - recursion.advance(actual)[0] for actual in series[-30:]]
    expected = lfilter(*polynomials(order, fits.coefs[0]), difference(series, order.differences))
    np.testing.assert_allclose(misses, expected[-30:], atol=1e-7)


@pytest.mark.parametrize("kind", ["explosive", "over-differenced", "spike"])
def test_fits_stay_stationary_and_invertible(kind):
    series = np.random.default_rng(2).normal(size=200)
    if kind == "explosive":
        series = lfilter([1], [1, -1.08], series)
    if kind == "spike":
        series[-1] = 1e4
    order = weekly_order(2, 1, 2, 1, 1, 1)
    fits = fit(order, series, 150, run_in=40)
    assert fits.squares[0] < (difference(series, order.differences)[-150:] ** 2).sum()
    for dense in factors(order, fits.coefs[0]):
        assert np.abs(np.roots(dense[::-1])).min() > 1


def test_a_cold_fit_finds_a_moving_average_that_undoes_the_difference():
    order = SarimaOrder("", (1,), ((1,),), ((1,),))
    fits = fit(order, simulate(order, [0.9, 0.99], 5000), 4800, run_in=199)
    np.testing.assert_allclose(fits.coefs[0], [0.9, 0.99], atol=0.03)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_criteria_pick_the_order_that_made_the_series(criterion):
    orders = [weekly_order(0, 1, 1, 0, 1, 0), weekly_order(0, 1, 1, 0, 1, 1), weekly_order(1, 1, 0, 1, 1, 0)]
    series = simulate(orders[1], [0.6, 0.7], 500)
    weights = candidate_weights([fit(order, series, 400, 50) for order in orders], criterion)
    assert weights[:, 0].tolist() == [0, 1, 0]


def test_lags_keep_their_length_in_time():
    assert EQUATIONS[18].for_slots(24) == EQUATIONS[18]
    order = EQUATIONS[19].for_slots(96)
    assert order.differences == (1, 672)
    assert order.ar == ((1, 4, 20, 28), (96, 672))
    assert order.ma == ((1, 4), (96, 192, 288, 672))


def test_selected_lags_split_at_a_day():
    assert selected_order([168, 2, 24, 23], 24).ar == ((1, 2, 23), (24, 168))
