"""What `eigenmodes` cannot treat is refused by name."""

import numpy as np
import pytest

import tbvp


def string(x, y, p):
    return [y[1], -p[0] * y[0]]


def fixed_ends(ya, yb, p):
    return [ya[0], yb[0]]


@pytest.mark.parametrize(
    ("fun", "bc", "words"),
    [
        (lambda x, y, p: [y[1], -p[0] * np.sin(y[0])], fixed_ends, "`fun` is not linear"),
        (lambda x, y, p: [y[1], 1e-9 * y[0] ** 3 - p[0] * y[0]], fixed_ends, "`fun` is not linear"),
        (lambda x, y, p: [y[1], -p[0] * abs(y[0])], fixed_ends, "`fun` is not linear"),
        (lambda x, y, p: [y[1], x - p[0] * y[0]], fixed_ends, "`fun` must be linear and homog"),
        (string, lambda a, b, p: [a[0], b[0] - 1], "`bc` must be linear and homog"),
        (string, lambda a, b, p: [a[0], b[0] * b[1]], "`bc` is not linear"),
        (string, lambda a, b, p: [a[0], b[0], a[1] - 1], "n = 2 homogeneous conditions"),
        (lambda x, y, p: [y[1], -np.exp(p[0]) * y[0]], fixed_ends, "`fun` depends on the eigenv"),
        (lambda x, y, p: [y[1], y[0] / (2 + x - p[0])], fixed_ends, "`fun` depends on the eigenv"),
        (string, lambda a, b, p: [a[0], b[1] + np.sqrt(p[0]) * b[0]], "`bc` depends on the eigenv"),
        (lambda x, y, p: [y[1], y[0]], fixed_ends, "Neither"),
        (string, lambda a, b, p: [a[0], 2 * a[0]], "independent"),
    ],
)
def test_refusals_name_the_cause(fun, bc, words):
    with pytest.raises(ValueError, match=words):
        tbvp.eigenmodes(fun, bc, [0, 1], 2, count=2)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"count": 0}, "count"),
        ({"count": 10**6}, "at most 300"),
        ({"count": 1, "near": np.nan}, "near"),
        ({"count": 1, "p": [1]}, "no guess"),
        ({"count": 1, "breaks": lambda p: [0.5 + p[0] / 10]}, "breaks"),
    ],
)
def test_bad_arguments(options, name):
    with pytest.raises((ValueError, TypeError), match=name):
        tbvp.eigenmodes(string, fixed_ends, [0, 1], 2, **options)
