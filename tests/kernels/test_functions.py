"""The vector functions, against decimal arithmetic."""

from decimal import Decimal

import numpy as np
import pytest

from simtorch.kernels.functions import exp, log
from simtorch.kernels.jit import lean_kernel
from simtorch.kernels.vectors import load, store


@lean_kernel
def _both(x, powers, logarithms):
    for i in range(0, len(x), 8):
        store(powers, i, exp(load(x, i)))
        store(logarithms, i, log(load(x, i)))


def applied(name, x):
    results = {"exp": np.empty_like(x), "ln": np.empty_like(x)}
    _both(x, *results.values())
    return results[name]


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("exp", np.linspace(-745, 709.7, 2000)),
        ("exp", np.linspace(-1, 1, 2000)),
        ("ln", np.geomspace(5e-324, 1e308, 2000)),
        ("ln", np.linspace(0.5, 2, 2000)),
        ("ln", 1 + np.linspace(-1e-9, 1e-9, 200)),
    ],
)
def test_a_value_is_within_an_ulp_of_the_rounded_truth(name, x):
    exact = np.array([float(getattr(Decimal(value), name)()) for value in x])
    assert (np.abs(applied(name, x) - exact) <= np.spacing(np.abs(exact))).all()


def test_the_ends_of_the_range_are_exact():
    inf, nan = np.inf, np.nan
    np.testing.assert_array_equal(
        applied("exp", np.array([0, -inf, inf, nan, -746, 710, -1e300, 1e300])), [1, 0, inf, nan, 0, inf, 0, inf]
    )
    np.testing.assert_array_equal(
        applied("ln", np.array([1, 0, -0.0, inf, nan, -1, -inf, -1e-320])), [0, -inf, -inf, inf, nan, nan, nan, nan]
    )
