"""The core's own elementary functions and bit tricks, against NumPy and plain Python."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nifgym._jit import elementary
from nifgym._jit.bits import first_bits
from nifgym._kernels import line_of_sight

RNG = np.random.default_rng(0)
EXPONENTS = np.concatenate([RNG.uniform(-700, 700, 3000), RNG.normal(size=3000), 10.0 ** np.arange(-300, 0)])


@pytest.mark.parametrize(
    ("ours", "numpys", "values"),
    [
        (elementary.exp, np.exp, EXPONENTS),
        (elementary.expm1, np.expm1, np.append(EXPONENTS, 0)),
        (elementary.log, np.log, np.exp(EXPONENTS)),
        (elementary.sin_pi, lambda x: np.sin(np.pi * np.minimum(x, 1 - x)), np.linspace(0, 1, 3001)),
    ],
    ids=["exp", "expm1", "log", "sin_pi"],
)
def test_elementary_functions(ours, numpys, values):
    assert_allclose([ours(value) for value in values], numpys(values), rtol=2e-15)


def test_extremes_stay_finite():
    assert 0 < elementary.exp(-np.inf) < 1e-300 and 1e300 < elementary.exp(np.inf) < np.inf
    assert -710 < elementary.log(0.0) < -700 and 700 < elementary.log(np.inf) < 710


def test_first_bits():
    for word in [0, 2**32 - 1, 2**31, *RNG.integers(2**32, size=50).tolist()]:
        bits = [1 << bit for bit in range(32) if word >> bit & 1]
        assert [first_bits(word, count) for count in range(40)] == [sum(bits[:count]) for count in range(40)]


def test_the_rough_erfc_errs_by_far_less_than_a_close_call():
    error = max(abs(line_of_sight._rough_erfc(x) - math.erfc(x)) for x in np.linspace(-8, 8, 4001))
    assert 0 < error < line_of_sight._ROUGH_ERROR / 5
