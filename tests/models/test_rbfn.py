"""The network against scikit-learn, and its inputs against a worked example."""

from datetime import date

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import rbf_kernel

from dayahead.core.calendar import Calendar
from dayahead.models.sarima_rbfn.rbfn import network
from dayahead.models.sarima_rbfn.rbfn.model import AVERAGE_COLUMNS, RbfnInputs, day_types

OPTIONS = {"neurons": 25, "spread": 1.0, "validation_share": 0.15}


def surface(x):
    return np.sin(3 * x[:, 0]) * x[:, 1] + 5


def test_a_neuron_gives_one_half_at_the_spread():
    values = network.gaussians(np.array([[1.0, 1.0], [1.0, 4.5]]), np.ones((1, 2)), 3.5)
    np.testing.assert_allclose(values, [[1, 0.5]])


def test_output_weights_are_ridge_on_the_training_part(monkeypatch):
    monkeypatch.setattr(network, "PENALTIES", np.array([1e-4]))
    x = np.vstack([np.random.default_rng(0).uniform(-1, 1, (198, 2)), [[-1, -1], [1, 1]]])
    ours = network.train(x, surface(x), initialisations=1, rng=np.random.default_rng(1), **OPTIONS)
    part = np.random.default_rng(1).permutation(200)[30:]
    hidden = rbf_kernel(x, x[part[:25]], gamma=np.log(2))
    peer = Ridge(alpha=1e-4 * 170).fit(hidden[part], surface(x)[part])
    np.testing.assert_allclose(ours.predict(x), peer.predict(hidden), atol=1e-8)


def test_it_learns_a_curved_surface_and_ignores_an_input_that_never_varied():
    x, unseen = np.random.default_rng(0).uniform(0, 2, (2, 500, 3))
    x[:, 2] = 0
    ours = network.train(x, surface(x), initialisations=10, rng=np.random.default_rng(1), **OPTIONS)
    assert len(np.unique(ours.centres, axis=0)) > 100
    assert np.std(ours.predict(unseen) - surface(unseen)) < 0.05 * np.std(surface(unseen))


def test_the_fourteen_inputs_of_table_1():
    series, time = np.arange(30.0 * 24), 25 * 24 + 11
    row = RbfnInputs(24, np.empty((30, 0)), False, False).at(series, np.array([time]))[0]
    days_before = [time - 24 * day for day in range(1, 8)]
    expected = [1, 0, *days_before, time - 96, 600 - 12.5, 600 - 84.5, time - 336, time - 504]
    np.testing.assert_allclose(row, expected, atol=1e-9)
    assert row[AVERAGE_COLUMNS].tolist() == [587.5, 515.5]


@pytest.mark.parametrize(("by_step", "known"), [(False, 480), (True, 500)])
def test_inputs_end_at_the_cutoff(by_step, known):
    series = np.where(np.arange(11 * 48) < known, np.arange(11.0 * 48), np.nan)
    row = RbfnInputs(48, np.empty((11, 0)), True, by_step).at(series, np.array([500]))[0]
    assert np.isfinite(row).all()
    # Ten days hold neither two nor three weeks, so one week stands in for both.
    assert row[-3:].tolist() == [500 - 336, 500 - 336, known - 1]


def test_a_holiday_counts_as_a_sunday():
    types = day_types(Calendar.of(date(2023, 4, 28), 5, "ES"))  # Friday to Tuesday, over 1 May
    assert types.T.tolist() == [[0, 0.5, 1, 1, 0], [0, 0, 0.5, 1, 1]]
