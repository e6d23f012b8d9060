"""Guesses and returned values as people write them."""

import math

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import tbvp


def ends(ya, yb):
    return [ya[0], yb[0] - 1]


def falling(x, y):
    return [y[1], -9.81]


def height(x):
    return x + 9.81 * x * (1 - x) / 2


GUESSES = {
    "constants": [0, 1],
    "an array of constants": np.zeros(2),
    "a row and a constant": [np.array([0, 0.5, 1]), 1],
    "a function": lambda x: [x, 1],
    "a function of one point": lambda x: [math.sin(x), 1.0 if x < 0.5 else 0.0],
    "a function that is 0/0 at an end": lambda x: [np.sin(x) / x, 0],
}


@pytest.mark.parametrize("guess", GUESSES.values(), ids=GUESSES)
def test_plain_guesses(guess):
    result = tbvp.solve_bvp(falling, ends, [0, 0.5, 1], guess)
    assert result.success
    assert result.sol(0.3)[0] == pytest.approx(height(0.3))


def test_a_function_is_followed_between_the_given_nodes():
    def fun(x, y, p):
        return [y[1], -p[0] * y[0]]

    def guess(x):
        return [np.sin(7 * x) / 7, np.cos(7 * x)]

    result = tbvp.solve_bvp(fun, lambda a, b, p: [a[0], b[0], a[1] - 1], [0, np.pi], guess, [45])
    assert result.p == pytest.approx([49])


def test_a_function_leaves_a_fixed_mesh_alone():
    result = tbvp.solve_bvp(falling, ends, [0, 0.5, 1], lambda x: [x, 1], refine=False)
    assert result.curve.x.tolist() == [0, 0.5, 1]


def test_one_equation_needs_no_brackets_in_a_function():
    result = tbvp.solve_bvp(lambda x, y: y, lambda ya, yb: ya - 1, [0, 1], np.cos)
    assert result.sol(1) == pytest.approx([math.e])


def test_a_function_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match="As a function, `y` must return"):
        tbvp.solve_bvp(falling, ends, [0, 1], lambda x: np.zeros((x.size, 2)))


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("two", [2, 2.0, np.float32(2), np.int8(2), np.array(2), np.array([2.0])])
def test_constants_among_the_rows(two, dtype):
    result = tbvp.solve_bvp(
        lambda x, y: (y[1], two),
        ends,
        [0, 1],
        np.zeros(2, dtype),
        fun_jac=lambda x, y: [[0, np.ones_like(x)], [0, 0]],
    )
    assert result.sol(0.5) == pytest.approx([0.25, 1])


@pytest.mark.parametrize(
    "fun",
    [
        lambda x, y: [y[1], math.sin(x)],
        lambda x, y: [y[1], 1 if x < 0.5 else 2],
        lambda x, y: [y[1], max(y[0], 0)],
    ],
)
def test_a_function_of_one_point_gets_a_note(fun):
    with pytest.raises((TypeError, ValueError)) as caught:
        tbvp.solve_bvp(fun, ends, [0, 1], [0, 0])
    assert "written for one point" in caught.value.__notes__[0]


@pytest.mark.parametrize("stack", [np.array, np.vstack])
def test_stacking_a_constant_gets_a_note(stack):
    with pytest.raises(ValueError, match="return a plain list"):
        tbvp.solve_bvp(lambda x, y: stack([y[1], -9.81]), ends, [0, 1], [0, 0])


@pytest.mark.parametrize("gather", [list, np.ma.vstack])
@pytest.mark.parametrize("dtype", [float, complex])
def test_masked_entries_count_as_nan(gather, dtype):
    def fun(x, y):
        return gather([y[1], np.ma.masked_where(abs(x - 0.5) < 0.2, y[0])])

    assert tbvp.solve_bvp(fun, ends, [0, 1], np.zeros(2, dtype)).status == 6


def test_a_masked_condition_counts_as_nan():
    assert tbvp.solve_bvp(falling, lambda ya, yb: [ya[0], np.ma.masked], [0, 1], [0, 0]).status == 6


def test_quantities_are_named():
    class Metres:
        units = "m"

        def __float__(self):
            raise TypeError("cannot convert from metre to dimensionless")

    with pytest.raises(TypeError, match=r"`bc` returns holds a quantity with units \(Metres\)"):
        tbvp.solve_bvp(falling, lambda ya, yb: [Metres(), Metres()], [0, 1], [0, 0])


def test_a_spline_over_x_gets_rising_points():
    def fun(x, y):
        return [y[1], CubicSpline(x, x**3)(x, 2)]

    result = tbvp.solve_bvp(fun, ends, np.linspace(0, 1, 9), [0, 0])
    assert result.success
    assert result.sol(0.5)[0] == pytest.approx(0.125)


def test_an_exception_that_y_causes_is_not_mistaken_for_that():
    def fun(x, y):
        if (y[1] > 0).any():
            raise LookupError("off the table")
        return y

    with pytest.raises(LookupError):
        tbvp.solve_bvp(fun, ends, [0, 1], [0, 0])
