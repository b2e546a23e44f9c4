import numpy as np
from numpy.testing import assert_allclose

from simhet.model.arrays import linear
from simhet.model.elementary import fill_logarithms


def test_ratios_are_numpys():
    values_db = np.r_[np.random.default_rng(0).uniform(-400, 100, 9998), 0, -np.inf].reshape(100, 100).T
    assert_allclose(linear(values_db), 10 ** (values_db / 10), rtol=1e-13)


def test_logarithms_are_numpys():
    values, logarithms = 10 ** np.random.default_rng(0).uniform(-2, 19, 10_000), np.empty(10_000)
    fill_logarithms(values, logarithms)
    assert_allclose(logarithms, np.log(values), rtol=1e-14, atol=1e-13)
