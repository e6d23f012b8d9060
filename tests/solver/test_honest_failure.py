"""What cannot be solved ends with the status of its cause, and never with success."""

import re

import ladder
import numpy as np
import physics_problems as physics
import pytest
from known import SLACK, ends, second_order

import tbvp

MESH = np.linspace(0, 1, 11)
ZERO = np.zeros((2, 11))
# Work stands for time here: this many points take a fraction of a second in a cheap callback.
QUICK = 2_000_000


@pytest.mark.parametrize("coefficient", [3.5139, 4, 1000])
def test_bratu_beyond_its_fold(coefficient):
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], -coefficient * np.exp(y[0])], ends(0, 0), MESH, ZERO
    )
    assert result.status == 4
    assert result.work.fun_points < QUICK
    assert np.isfinite(result.y).all()


@pytest.mark.parametrize(
    ("fun", "bc"),
    [
        (lambda x, y: [y[1], -(np.pi**2) * y[0]], ends(0, 1)),
        (lambda x, y: [y[1], 1 + 0 * x], ends(0, 0, component=1)),
        (lambda x, y: [2 + 2 * y[0] ** 2, y[1]], lambda ya, yb: ya),
        (lambda x, y: [(x - 0.3137) ** -2, y[1]], lambda ya, yb: ya),
        (lambda x, y: [1 / (x - 0.3137), y[1]], lambda ya, yb: ya),
        (lambda x, y: [1 / (1 - y[0]), y[1]], lambda ya, yb: ya),
        (lambda x, y: [y[1], y[0]], lambda ya, yb: [ya[0], yb[0] ** 2 + 0.01]),
    ],
    ids=["resonance", "net source", "blow-up", "pole", "odd pole", "turning back", "no root"],
)
def test_problems_without_a_solution(fun, bc):
    assert not tbvp.solve_bvp(fun, bc, MESH, ZERO, tol=1e-3).success


@pytest.mark.parametrize("pole", [0.4, 0.7137])
def test_a_pole_is_located_and_not_taken_for_rounding(pole):
    result = tbvp.solve_bvp(lambda x, y: [y[1], (x - pole) ** -2], ends(0, 0), [0, 1], [0, 0])
    assert result.status == 4
    assert "singularity" in result.message
    assert float(re.search(r"at x = (\d\.\d+)", result.message)[1]) == pytest.approx(pole)


@pytest.mark.parametrize(("low", "high"), [(0.35, 0.65), (0.31, 0.33)])
def test_persistent_nan_is_located(low, high):
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], np.sqrt((x - low) * (x - high))], ends(0, 1), MESH, ZERO
    )
    assert result.status == 6
    place = re.search(r"component 1 at x = (\d\.\d+)", result.message)
    assert low <= float(place[1]) <= high


def test_a_condition_that_jumps_over_zero_is_unmet():
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], y[0]],
        lambda ya, yb: [ya[0], yb[0] - 1 + np.copysign(1e-8, yb[0] - 1)],
        MESH,
        ZERO,
        bc_tol=1e-10,
    )
    assert result.status == 3
    assert "boundary condition 1" in result.message


def test_a_tolerance_out_of_reach_leaves_a_good_solution():
    case = next(case for case in ladder.load("cash05") if case.eps == 1e-8)
    result = tbvp.solve_bvp(**case.arguments(), tol=1e-13)
    assert result.status == 5
    assert result.work.fun_points < QUICK
    assert case.error(result.sol(case.probes)) <= 10 * result.error <= 1e-5


MISTAKES = {
    "zero": np.zeros_like,
    "negated": np.negative,
    "transposed": lambda jacobian: jacobian.swapaxes(0, 1),
    "a little large": lambda jacobian: 1.3 * jacobian,
    "so large that corrections vanish": lambda jacobian: 1e12 * jacobian,
    "one row huge": lambda jacobian: jacobian * [[[1]], [[-1e20]]],
}


@pytest.mark.parametrize("mistake", MISTAKES.values(), ids=MISTAKES)
@pytest.mark.parametrize("problem", [physics.bratu(1), physics.phase_boundary(0.05)])
def test_a_wrong_jacobian_never_gives_a_wrong_success(problem, mistake):
    def fun_jac(x, y):
        columns = [problem.fun(x, y + step[:, None]).imag / 1e-30 for step in 1e-30j * np.eye(2)]
        return mistake(np.stack(columns, axis=1))

    result = problem.solve(fun_jac=fun_jac)
    assert not result.success or problem.errors(result, 1e-6, 1e-6)[1].max() <= SLACK


@pytest.mark.parametrize("factor", [-1, 1e-3, 1e20])
def test_a_wrong_jacobian_of_the_conditions_never_gives_a_wrong_success(factor):
    problem = physics.bratu(1)
    jacobians = factor * np.array([[[1, 0], [0, 0]], [[0, 0], [1, 0]]])
    result = problem.solve(y=ZERO + 0.5, bc_jac=lambda ya, yb: tuple(jacobians))
    assert not result.success or problem.errors(result, 1e-6, 1e-6)[1].max() <= SLACK


@pytest.mark.parametrize(("width", "tol"), [(0.005, 1e-3), (0.05, 1e-10), (0.02, 1e-10)])
def test_a_shock_whose_place_is_lost_in_rounding(width, tol):
    problem = second_order(
        lambda x, u, v: -2 * u * v / width,
        lambda x: [np.tanh(x / width), physics.sech(x / width) ** 2 / width],
        (-1, 1),
    )
    result = problem.solve(tol=tol)
    assert result.status == 5 or (
        result.success and problem.errors(result, tol, tol)[1].max() <= SLACK
    )
    assert result.work.fun_points < QUICK


def test_a_growing_mode_that_no_condition_holds():
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], 1600 * y[0]], lambda ya, yb: ya - [1, -40], MESH, ZERO
    )
    assert result.status in (2, 5)


def test_a_layer_blurred_by_the_rounding_of_x():
    problem = physics.stagnation_front(1e-7, 0.532)
    result = problem.solve(tol=1e-12)
    assert result.status == 5
    assert result.work.fun_points < QUICK
    assert problem.errors(result, 1e-7, 1e-7)[1].max() <= 1


def test_relative_accuracy_in_a_component_that_is_only_rounding():
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], -y[0], y[0] ** 2 + y[1] ** 2 - 1],
        lambda ya, yb: [ya[0], yb[0] - np.sin(1), ya[2]],
        MESH,
        np.zeros((3, 11)),
        atol=1e-300,
    )
    assert result.status == 5
    assert "component 2" in result.message
    assert abs(result.sol(MESH) - [np.sin(MESH), np.cos(MESH), 0 * MESH]).max() < 1e-6


def test_a_double_root_is_not_vouched_for_beyond_half_the_digits():
    """Rounding the condition by 1e-16 would move y(0) = 1 by 1e-8."""
    result = tbvp.solve_bvp(
        lambda x, y: [y[0]], lambda ya, yb: [(ya[0] - 1) ** 2], MESH, [2 + MESH], tol=1e-11
    )
    assert result.status == 5
    assert abs(result.y[0] - np.exp(result.x)).max() < 1e-6


def test_a_wrong_jacobian_is_named():
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], -np.exp(y[0])],
        ends(0, 0),
        MESH,
        ZERO,
        fun_jac=lambda x, y: 1e12 * np.array([[0 * x, 1 + 0 * x], [-np.exp(y[0]), 0 * x]]),
    )
    assert "disagrees with differences" in result.message
    assert result.sol(0.5)[0] == pytest.approx(0.14053921440047, abs=1e-6)
