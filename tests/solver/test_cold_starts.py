"""Cold starts on problems that are linear, not smooth, or on the edge of fun's domain."""

import numpy as np
import physics_problems as physics
import pytest
from known import SLACK, Known, ends, rows, second_order
from numpy.testing import assert_allclose

import tbvp


@pytest.mark.parametrize("centre", [0.3137, 0.5])
@pytest.mark.parametrize("width", [1e-3, 1e-6])
def test_a_linear_turning_point_needs_no_homotopy(width, centre):
    result = physics.stagnation_front(width, centre).check()
    assert not result.continued
    # One for each mesh, and one for each estimate of the error.
    assert result.work.factorizations <= 2 * result.work.meshes <= 10


@pytest.mark.parametrize("height", [1e5, 1e20])
def test_a_blow_up_under_a_nonlinear_condition_that_the_guess_meets(height):
    x = np.linspace(0, 1, 11)
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], 2 * y[0] ** 3],
        lambda ya, yb: [ya[0] - height, yb[1] + yb[0] ** 2],
        x,
        [height * (1 - x), 0 * x],
    )
    assert result.success
    assert_allclose(result.y[0], 1 / (result.x + 1 / height), rtol=4e-6)


def least_time(control, **options):
    """Go 300 from rest to rest, with an acceleration between -2 and 1. That takes 30."""
    t = np.linspace(0, 1, 14)
    return tbvp.solve_bvp(
        lambda t, y, p: [p[0] * y[1], p[0] * control(y[3]), 0 * t, -p[0] * y[2]],
        lambda a, b, p: [a[0], a[1], b[0] - 300, b[1], 1 + b[2] * b[1] + b[3] * control(b[3])],
        t,
        rows(lambda t: [300 * t, 10, -0.1, 2 * t - 1], t),
        [25],
        **options,
    )


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
def test_a_bang_bang_control(tol):
    result = least_time(lambda s: np.where(s < 0, 1.0, -2.0), tol=tol)
    assert result.success
    assert result.p[0] == pytest.approx(30, rel=SLACK * tol)
    t = np.linspace(0, 30, 301)
    speed = np.minimum(t, 60 - 2 * t)
    assert_allclose(result.sol(t / 30)[1], speed, rtol=SLACK * tol, atol=SLACK * tol)


@pytest.mark.parametrize("width", [1e-4, 1e-6])
def test_a_steep_control_is_solved_as_written(width):
    result = least_time(lambda s: -0.5 - 1.5 * np.tanh(s / width))
    assert result.success
    assert "smoothed" not in result.message
    assert result.p[0] == pytest.approx(30, rel=2e-6)


@pytest.mark.parametrize("given_jacobian", [False, True])
def test_a_dead_zone_from_a_zero_guess(given_jacobian):
    """The costate 4 - 8 t leaves a zone of half-width 1 for 3/8 of the time at each end."""

    def fun_jac(t, y):
        jacobian = np.zeros((4, 4, t.size))
        jacobian[0, 1], jacobian[1, 2], jacobian[2, 3] = 1, abs(y[2]) > 1, 1
        return jacobian

    result = tbvp.solve_bvp(
        lambda t, y: [y[1], y[2] - np.clip(y[2], -1, 1), y[3], 0 * t],
        lambda ya, yb: [ya[0], ya[1], yb[0] - 27 / 64, yb[1]],
        np.linspace(0, 1, 11),
        np.zeros((4, 11)),
        fun_jac=fun_jac if given_jacobian else None,
    )
    assert result.success
    assert_allclose(result.y[2], 4 - 8 * result.x, atol=1e-5)


@pytest.mark.parametrize("cost", [1e-6, 1e-8])
def test_a_regulator_that_is_clipped_nearly_everywhere(cost):
    physics.clipped_regulator(cost).check()


@pytest.mark.parametrize(
    "rate",
    [np.sqrt, lambda u: np.sqrt(abs(u)), lambda u: np.sign(u) * np.sqrt(abs(u))],
    ids=["bare", "even", "odd"],
)
def test_a_dead_core_however_its_root_is_written(rate):
    result = physics.dead_core(6, rate).check()
    assert rate is not np.sqrt or "smoothed" in result.message


@pytest.mark.parametrize(("length", "nodes", "sign"), [(20, 100, 1), (16, 40, -1)])
def test_an_end_value_on_the_edge_of_a_logarithm(length, nodes, sign):
    """(D u')' + x u' / 2 = 0 with D = (1 - log u) / 2, which exp(-x) solves."""
    problem = Known(
        lambda x, y: [y[1], (y[1] / y[0] - x) * y[1] / (1 - np.log(sign * y[0]))],
        ends(sign, 0),
        (0, length),
        lambda x: [sign / 2, 0],
        lambda x: [sign * np.exp(-x), -sign * np.exp(-x)],
    )
    problem.check(nodes)


@pytest.mark.parametrize("pole", [0.7, 1])
def test_smoothing_makes_no_solution_of_a_curve_that_sticks_to_a_pole(pole):
    x = np.linspace(0, 1, 11)
    result = tbvp.solve_bvp(lambda x, y: 1 / (pole - y), lambda ya, yb: ya, x, [0 * x])
    assert not result.success
    assert result.work.fun_points < 5_000_000


def test_smoothing_makes_no_solution_outside_the_domain():
    problem = second_order(lambda x, u, v: np.sqrt(u), lambda x: [1 - 2 * x, -2 + 0 * x])
    assert not problem.solve(y=np.ones((2, 11))).success


@pytest.mark.parametrize(("size", "length"), [(6e-9, 1e-4), (2e-2, 2e4)])
def test_a_shock_in_units_that_the_default_atol_hides(size, length):
    """Lagerstrom and Cole's shock, whose outer solutions are straight lines."""
    x = np.linspace(0, length, 11)
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], y[0] * (1 - y[1] * length / size) / (4e-5 * length**2)],
        ends(-1.3 * size, 1.7 * size),
        x,
        [size * (3 * x / length - 1.3), 0 * x],
        tol=1e-3,
    )
    assert result.success
    away = np.array([0.1, 0.25, 0.35, 0.9])
    outer = away - 0.3 + np.sign(away - 0.3)
    assert_allclose(result.sol(away * length)[0], size * outer, rtol=2e-3)


def test_a_blow_up_costs_no_more_in_small_units():
    def solve(size):
        def fun(x, y):
            return [y[1], -22 * y[1] ** 2 / size]

        x = np.linspace(0, 1, 11)
        return tbvp.solve_bvp(fun, ends(0, size), x, [size * x, 0 * x], atol=1e-6 * size)

    plain, small = solve(1), solve(2.0**-28)
    assert small.success
    assert small.y[1, 0] == pytest.approx(2.0**-28 * np.expm1(22) / 22, rel=2e-6)
    assert small.work.factorizations < 2 * plain.work.factorizations
