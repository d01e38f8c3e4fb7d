import numpy as np
import pytest
import pywt

from dayahead.features.wavelets import component_names, decompose

SERIES = np.random.default_rng(0).normal(size=400).cumsum()


@pytest.mark.parametrize(("wavelet", "levels"), [("db2", 2), ("db1", 1), ("db4", 4)])
def test_each_value_ends_the_transform_of_its_own_past(wavelet, levels):
    components = decompose(SERIES, wavelet, levels)
    assert len(components) == len(component_names(levels))
    np.testing.assert_allclose(components.sum(axis=0), SERIES, atol=1e-9)
    for end in (301, 302, 303, 400):
        whole = pywt.mra(SERIES[end - 288 : end], wavelet, levels, transform="dwt", mode="symmetric")
        np.testing.assert_allclose(components[:, end - 1], [part[-1] for part in whole], atol=1e-9)


def test_later_values_change_nothing():
    np.testing.assert_array_equal(decompose(SERIES, "db2", 2)[:, :123], decompose(SERIES[:123], "db2", 2))
