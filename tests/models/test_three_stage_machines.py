from itertools import product

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from dayahead.models.three_stage import anfis, kalman, mlp
from dayahead.models.three_stage.similar_days import most_similar, train_map
from dayahead.models.three_stage.stages import cross_fitted, fitted_series, most_informative
from dayahead.settings import load_settings
from support.oracles import three_stage as plain

SETTINGS = load_settings().model("three-stage").settings
TERMS = np.array([[(0, 1), (0, 4), (1, 2), (1, 0)], [(1, 1), (1, 4), (0, 3), (0, 0)]])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def slope(loss, values):
    """By central differences."""
    result = np.zeros_like(values)
    for index in np.ndindex(values.shape):
        step = np.zeros_like(values)
        step[index] = 1e-6
        result[index] = (loss(values + step) - loss(values - step)) / 2e-6
    return result


def test_the_filter_matches_the_papers_equations(rng):
    arguments = (rng.normal(size=(2, 160)), TERMS, rng.normal(size=(40, 2)), 4, 2, 38, 3.0, 0.01)
    np.testing.assert_allclose(kalman.track(*arguments), plain.track(*arguments), atol=1e-10)


def test_without_process_noise_the_filter_is_least_squares(rng):
    values, extras = rng.normal(size=(2, 160)), np.ones((40, 1))
    times = np.arange(2, 30) * 4 + 3
    rows = [plain.regressors(values, TERMS[1], extras, time, 4) for time in times]
    expected = Ridge(alpha=1 / 3, fit_intercept=False).fit(rows, values[1, times]).coef_
    np.testing.assert_allclose(kalman.track(values, TERMS, extras, 4, 2, 40, 3.0, 0.0)[30, 1, 3], expected)


@pytest.mark.parametrize("known", [(2, 2), (2, 3), (4, 2), (2,)])
def test_rolling_matches_numpy_and_reads_nothing_hidden(rng, known):
    count = len(known)
    terms = TERMS if count == 2 else TERMS[:1, :2].copy()
    path = rng.uniform(-1, 1, (count, 20))
    for series, days in enumerate(known):
        path[series, days * 4 :] = np.nan
    weights, bounds = rng.uniform(-0.6, 0.6, (count, 4, terms.shape[1] + 1)), np.tile([-1.0, 1.0], (count, 1))
    arguments = (np.array(known), weights, terms, np.ones((5, 1)), bounds, 0.8, 1e-12)
    expected = path.copy()
    kalman.roll(path, *arguments)
    plain.roll(expected, *arguments)
    np.testing.assert_allclose(path, expected, atol=1e-8, equal_nan=False)


def test_load_and_price_settle_where_both_equations_hold():
    """load = 10 - price / 2 and price = 2 + load / 2."""
    path, terms = np.zeros((2, 2)), np.array([[(1, 0)], [(0, 0)]])
    weights, bounds = np.array([[(-0.5, 10)], [(0.5, 2)]]), np.tile([-99.0, 99.0], (2, 1))
    kalman.roll(path, np.array([1, 1]), weights, terms, np.ones((2, 1)), bounds, 0.5, 1e-10)
    np.testing.assert_allclose(path[:, 1], [7.2, 5.6])


def test_back_propagation_gives_the_slope_of_the_loss(rng):
    inputs, targets = rng.normal(size=(2, 9, 3)), rng.normal(size=(2, 9))
    networks = mlp.SlotNetworks(*(rng.normal(size=(2, *shape)) for shape in [(3, 4), (1, 4), (4, 1), (1, 1)]))

    def loss(n):
        outputs = (np.tanh(inputs @ n.hidden + n.hidden_bias) @ n.output + n.output_bias)[..., 0]
        return (((outputs - targets) ** 2).sum() + 0.3 * sum((weights**2).sum() for weights in n)) / 2

    for name, found in mlp.gradients(networks, inputs, targets, 0.3)._asdict().items():
        expected = slope(lambda w, name=name: loss(networks._replace(**{name: w})), getattr(networks, name))
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_each_network_learns_its_own_curved_function(rng):
    inputs = rng.uniform(-1, 1, (2, 300, 2))
    targets = np.array([inputs[0].prod(axis=1), inputs[1, :, 0] ** 2])
    settings = SETTINGS.mlp.model_copy(update={"epochs": 400, "penalty": 0.01})
    networks = mlp.train_networks(inputs[:, :200], targets[:, :200], settings, rng)
    assert np.abs(networks.predict(inputs) - targets)[:, 200:].mean() < 0.05  # a plane misses by 0.25


@pytest.fixture
def system(rng):
    shape = (1, 1, 4, 2)
    return anfis.FuzzySystems(rng.normal(size=shape), rng.normal(0, 0.2, shape), rng.normal(size=(1, 16, 5)))


def five_layers(system, x):
    """The paper's equations 22 to 26 for one sample, as the factor of each consequent."""
    grades = np.exp(-((x[:, None] - system.centres[0, 0]) ** 2) / (2 * np.exp(system.log_widths[0, 0]) ** 2))
    firing = np.array([grades[range(4), rule[::-1]].prod() for rule in product((0, 1), repeat=4)])
    return np.outer(firing / firing.sum(), [*x, 1]).ravel()


def test_anfis_is_the_five_layers_with_least_squares_consequents(rng, system):
    inputs, targets = rng.normal(size=(1, 30, 4)), rng.normal(size=(1, 30))
    rows = [five_layers(system, x) for x in inputs[0]]
    expected = Ridge(alpha=0.5, fit_intercept=False).fit(rows, targets[0]).predict(rows)
    np.testing.assert_allclose(
        anfis.with_consequents(system, inputs, targets, 0.5).predict(inputs)[0], expected
    )


def test_membership_gradients_give_the_slope_of_the_loss(rng, system):
    inputs, targets = rng.normal(size=(1, 12, 4)), rng.normal(size=(1, 12))
    for name, found in zip(("centres", "log_widths"), anfis.gradients(system, inputs, targets), strict=True):
        expected = slope(
            lambda w, name=name: ((system._replace(**{name: w}).predict(inputs) - targets) ** 2).sum() / 2,
            getattr(system, name),
        )
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_trained_memberships_fit_a_threshold_better(rng):
    inputs = rng.normal(size=(1, 200, 4))
    targets = (inputs[..., 0] > 0.8).astype(float)
    errors = []
    for epochs in (0, 25):
        settings = SETTINGS.anfis.model_copy(update={"epochs": epochs, "penalty": 0.1})
        systems = anfis.train_systems(inputs[:, :140], targets[:, :140], settings)
        errors.append(np.abs(systems.predict(inputs) - targets)[:, 140:].mean())
    assert errors[1] < 0.7 * errors[0]


def test_similar_days_are_of_the_forecasts_kind(rng):
    shapes = rng.normal(size=(4, 24))
    profiles = np.tile(shapes, (20, 1)) + rng.normal(0, 0.2, (80, 24))
    cells = train_map(profiles, SETTINGS.som, rng)
    assert cells.shape == (64, 24)
    assert sorted(most_similar(cells, profiles, shapes[2], 20)) == list(range(2, 80, 4))


def test_neighbouring_cells_of_the_map_hold_like_days(rng):
    cells = train_map(rng.uniform(size=(300, 2)), SETTINGS.som, rng).reshape(8, 8, 2)
    # Two random points of the unit square lie 0.52 apart.
    assert max(np.linalg.norm(np.diff(cells, axis=axis), axis=2).mean() for axis in (0, 1)) < 0.2
    assert (np.ptp(cells, axis=(0, 1)) > 0.75).all()


def test_each_slot_gets_its_own_most_informative_input(rng):
    candidates = rng.normal(size=(2, 51, 6))
    telling = np.array([candidates[0, :, 4], candidates[1, :, 1]])
    np.testing.assert_array_equal(most_informative(candidates, -(telling[:, :-1] ** 3), 1)[..., 0], telling)


def test_a_correction_follows_a_pattern_and_ignores_noise(rng):
    inputs, training = rng.normal(size=(24, 61, 4)), np.arange(60)
    settings = SETTINGS.anfis.model_copy(update={"penalty": 0.3})

    def correction(errors):
        return cross_fitted(inputs, errors, training, lambda x, y: anfis.train_systems(x, y, settings))

    assert np.abs(correction(inputs[:, :60, 0]) - inputs[..., 0])[:, 60].mean() < 0.35
    assert np.abs(correction(rng.normal(size=(24, 60)))).mean() < 0.1


def test_a_forecaster_learns_the_series_in_its_own_units(rng):
    inputs, settings = rng.normal(size=(24, 61, 4)), SETTINGS.anfis.model_copy(update={"penalty": 0.01})
    series = 500 + 40 * inputs[..., 0]
    found = fitted_series(
        inputs, series[:, :60], np.arange(60), lambda x, y: anfis.train_systems(x, y, settings)
    )
    assert np.abs(found - series)[:, 60].mean() < 4
