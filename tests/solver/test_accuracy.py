"""Success is true to the tolerance whatever the options, and `error` estimates the true error."""

import numpy as np
import physics_problems as physics
import pytest
from known import SLACK, Known, dense_grid, ends, rows, second_order
from numpy.testing import assert_allclose

import tbvp

PROBLEMS = {
    "cylinder": physics.absorbing_cylinder(300),
    "pore": physics.charged_pore(1e-6),
    "front": physics.stagnation_front(1e-2),
    "kink": physics.phase_boundary(1e-2),
    "pulse": physics.periodic_pulse(100),
}
each_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
each_tiny_atol = pytest.mark.parametrize("atol", [0, 1e-300, 1e-20])


@each_problem
@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-7, 1e-10, 1e-12])
def test_the_estimate_is_near_the_true_error(problem, tol):
    result = problem.check(tol=tol)
    true = tol * problem.errors(result, tol, tol)[1].max()
    assert result.error <= tol
    assert true / 4 <= result.error <= max(100 * true, tol / 10)


@each_problem
@pytest.mark.parametrize(
    ("order", "tol"), [(2, 1e-3), (4, 1e-6), (8, 1e-9), (12, 1e-4), (20, 1e-9)]
)
def test_any_order(problem, order, tol):
    problem.check(tol=tol, order=order)


@each_problem
@pytest.mark.parametrize("nodes", [2, 3, 100])
def test_any_first_mesh(problem, nodes):
    problem.check(nodes)


def test_a_first_mesh_far_finer_than_needed():
    PROBLEMS["kink"].check(5000)


@each_problem
def test_the_derivative_of_sol(problem):
    result = problem.check(tol=1e-9)
    x = dense_grid(result.x)
    slope = rows(problem.exact, x)[1]
    assert_allclose(result.sol(x, 1)[0], slope, rtol=1e-6, atol=1e-6)


@each_tiny_atol
def test_relative_accuracy_through_many_decades(atol):
    problem = second_order(
        lambda x, u, v: 400**2 * u, lambda x: [np.exp(-400 * x), -400 * np.exp(-400 * x)]
    )
    problem.check(tol=1e-8, atol=atol)


@each_tiny_atol
@pytest.mark.parametrize("tol", [1e-6, 1e-10])
@pytest.mark.parametrize(
    "problem",
    [
        second_order(lambda x, u, v: -100 * u, lambda x: [np.sin(10 * x), 10 * np.cos(10 * x)]),
        second_order(
            lambda x, u, v: 200 * np.cos(20 * x),
            lambda x: [np.sin(10 * x) ** 2, 10 * np.sin(20 * x)],
        ),
    ],
    ids=["crossing", "touching"],
)
def test_a_tiny_atol_copes_with_zeros(problem, tol, atol):
    result = problem.solve(tol=tol, atol=atol)
    assert result.success, result.message
    assert result.x.size < 200
    x = dense_grid(result.x)
    assert_allclose(result.sol(x), rows(problem.exact, x), rtol=SLACK * tol, atol=tol / 10)


@each_tiny_atol
@pytest.mark.parametrize("level", [0, 1])
def test_a_tiny_atol_copes_with_a_component_that_vanishes(level, atol):
    problem = Known(
        lambda x, y: [y[1], np.sinh(y[0] - level)],
        ends(level, level),
        (0, 1),
        lambda x: [0.5, 1],
        lambda x: [level, 0],
    )
    result = problem.solve(atol=atol)
    assert result.success, result.message
    assert_allclose(result.y, rows(problem.exact, result.x), rtol=1e-6, atol=1e-15)


def test_a_mesh_that_just_fits_max_nodes_is_tried():
    problem = tbvp.problems.cash_mazzia(16, 1 / 199)
    free = tbvp.solve_bvp(**problem.arguments())
    limit = int(0.9 * free.curve.x.size)
    squeezed = tbvp.solve_bvp(**problem.arguments(), max_nodes=limit)
    assert squeezed.success, squeezed.message
    assert squeezed.curve.x.size <= limit
