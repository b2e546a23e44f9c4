import numba
import numpy as np
from numpy.testing import assert_allclose

from simhet.model.arrays import linear
from simhet.model.elementary import log1p


def test_ratios_are_numpys():
    values_db = np.r_[np.random.default_rng(0).uniform(-400, 100, 9998), 0, -np.inf].reshape(100, 100).T
    assert_allclose(linear(values_db), 10 ** (values_db / 10), rtol=1e-13)


def test_logarithms_are_numpys():
    values = 10 ** np.random.default_rng(0).uniform(-20, 19, 10_000)
    logarithms = numba.vectorize(lambda z: log1p(z))(values)
    assert_allclose(logarithms, np.log1p(values), rtol=1e-14)


def test_logarithms_hold_below_one_as_a_link_under_a_metre_needs():
    values = 10 ** np.random.default_rng(0).uniform(-2, 19, 10_000)
    logarithms = numba.vectorize(lambda value: log1p(value - 1))(values)
    assert_allclose(logarithms, np.log(values), rtol=1e-14, atol=1e-13)
