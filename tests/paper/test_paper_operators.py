"""The paper's algebra of swaps and flips, and its transformed forms of Troesch's problem."""

import pickle
from functools import reduce
from operator import matmul

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_bvp, solve_ivp

from tbvp.paper import Transformation, flip, log, log_distance, swap
from tbvp.problems import troesch, troesch_slopes

RNG = np.random.default_rng(0)
MIX = RNG.uniform(0.2, 1, (3, 3))
X, Y = RNG.uniform(0.5, 2, 5), RNG.uniform(0.5, 2, (3, 5))

compositions = st.lists(
    st.builds(lambda make, k: make(k), st.sampled_from([swap, flip]), st.integers(0, 2)), max_size=4
).map(lambda parts: reduce(matmul, parts, Transformation()))
seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


def fun(x, y):
    return MIX @ y**2 + np.exp(x)


def fun_jac(x, y):
    return np.einsum("ij,j...->ij...", MIX, 2 * y)


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (swap(0) @ flip(1), flip(1) @ swap(0)),
        (flip(0) @ flip(2), flip(2) @ flip(0)),
        (flip(1) @ flip(1), Transformation()),
        (swap(2) @ swap(2), Transformation()),
    ],
    ids=repr,
)
def test_algebra(left, right):
    assert left == right
    assert hash(left) == hash(right)
    assert_allclose(left.rhs(fun)(X, Y), right.rhs(fun)(X, Y), rtol=1e-14)
    assert_allclose(left.to_chart(X, Y)[1], right.to_chart(X, Y)[1], rtol=1e-14)
    jacobians = [each.jacobian(fun, fun_jac)(X, Y) for each in (left, right)]
    assert_allclose(*jacobians, rtol=1e-12)


def test_a_swap_and_a_flip_of_one_component_do_not_commute():
    assert swap(0) @ flip(0) != flip(0) @ swap(0)
    assert (swap(0) @ flip(0)).to_chart(2, [4])[0] == 0.25


@seeded
@given(compositions, compositions)
def test_composing_is_applying_one_after_the_other(second, first):
    assert_allclose((second @ first).rhs(fun)(X, Y), second.rhs(first.rhs(fun))(X, Y), rtol=1e-13)


@seeded
@given(compositions)
def test_point_maps_are_inverse_and_carry_slopes_to_slopes(transformation):
    tau, q = transformation.to_chart(X, Y)
    assert_allclose(np.vstack(transformation.from_chart(tau, q)), np.vstack([X, Y]), rtol=1e-14)
    ahead, behind = (transformation.to_chart(X + h, Y + h * fun(X, Y)) for h in (1e-6, -1e-6))
    secant = (ahead[1] - behind[1]) / (ahead[0] - behind[0])
    assert_allclose(transformation.rhs(fun)(tau, q), secant, rtol=1e-7)


@seeded
@given(compositions)
def test_jacobians_match_differences(transformation):
    g, jacobian = transformation.rhs(fun), transformation.jacobian(fun, fun_jac)
    columns = [(g(X, Y + step) - g(X, Y - step)) / 2e-6 for step in 1e-6 * np.eye(3)[..., None]]
    assert_allclose(jacobian(X, Y), np.stack(columns, axis=1), rtol=1e-6, atol=1e-7)
    assert_allclose(jacobian(X[0], Y[:, 0]), jacobian(X, Y)[..., 0], rtol=1e-8, atol=1e-9)


def test_parameters_and_a_given_derivative_by_x():
    jacobian = swap(0).jacobian(
        lambda x, y, p: [p[0] * x], lambda x, y, p: ([[0 * x]], [[x]]), lambda x, y, p: [p + 0 * x]
    )
    by_q, by_p = jacobian(X, Y[:1], [3.0])
    assert_allclose(by_q, [[-1 / (3 * Y[0] ** 2)]], rtol=1e-14)
    assert_allclose(by_p, [[-1 / (9 * Y[0])]], rtol=1e-14)


def test_sp1_fp2_of_a_second_order_equation_is_its_inverse_equation():
    def acceleration(du, u, t):
        return np.sin(t) * du**2 + u

    u, (t, dt) = X, Y[:2]
    g = (swap(0) @ flip(1)).rhs(lambda x, y: [y[1], acceleration(y[1], y[0], x)])
    assert_allclose(g(u, [t, dt]), [dt, -acceleration(1 / dt, u, t) * dt**3], rtol=1e-14)


def test_t1_and_t2():
    problem, u, (first, second) = troesch(3), X, Y[:2]
    t1 = np.array([u, np.ones(5)]) / (3 * np.sinh(3 * first))
    assert_allclose(swap(1).rhs(problem.fun)(u, Y[:2]), t1, rtol=1e-14)
    # The paper prints T2 without this minus sign.
    t2 = [second, -3 * np.sinh(3 * u) * second**3]
    assert_allclose((swap(0) @ flip(1)).rhs(problem.fun)(u, Y[:2]), t2, rtol=1e-14)


@pytest.mark.parametrize("inverse", [swap(0) @ flip(1), flip(1) @ swap(0)], ids=repr)
def test_t2_stays_in_range_at_lambda_500(inverse):
    problem, w = troesch(500), 1 / troesch_slopes(500)[1]
    assert_allclose(inverse.rhs(problem.fun)(1, [1, w]), [w, -250 * w], rtol=1e-12)
    jacobian = inverse.jacobian(problem.fun, problem.fun_jac)(1, [1, w])
    assert_allclose(jacobian, [[0, 1], [0, -750]], rtol=1e-12)


@pytest.mark.parametrize("options", [{}, {"vectorized": True}])
def test_solve_ivp_climbs_troeschs_wall(options):
    problem, inverse = troesch(20), swap(0) @ flip(1)
    u, q = inverse.to_chart(0.97, problem.exact(0.97))
    g = pickle.loads(pickle.dumps(inverse.rhs(problem.fun)))
    jac = inverse.jacobian(problem.fun, problem.fun_jac)
    path = solve_ivp(g, (u, 1), q, "Radau", jac=jac, rtol=1e-7, atol=1e-14, **options)
    x, y = inverse.from_chart(path.t, path.y)
    assert x[-1] == pytest.approx(1, abs=1e-8)
    assert y[1, -1] == pytest.approx(troesch_slopes(20)[1], rel=1e-3)


def test_scipy_solves_the_inverse_problem():
    problem, inverse = troesch(2), swap(0) @ flip(1)
    g, jac = inverse.rhs(problem.fun), inverse.jacobian(problem.fun, problem.fun_jac)
    result = solve_bvp(g, problem.bc, problem.x, [problem.x, np.ones(11)], fun_jac=jac, tol=1e-7)
    x, y = inverse.from_chart(result.x, result.y)
    assert_allclose(y, problem.exact(x), atol=1e-6)


def test_a_callback_may_change_its_arguments_and_reuse_its_buffer():
    buffer = np.empty_like(Y)

    def untidy(x, y):
        buffer[:] = fun(x, y)
        y[:] = 0
        return buffer

    inverse = swap(0) @ flip(1)
    assert_allclose(inverse.jacobian(untidy, fun_jac)(X, Y), inverse.jacobian(fun, fun_jac)(X, Y))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: swap(-1), ValueError, "from 0"),
        (lambda: flip(1.5), TypeError, "number of a component"),
        (lambda: swap(3).rhs(fun)(X, Y), ValueError, "Component 3 does not exist"),
        (lambda: swap(0).to_chart(X, Y.T), ValueError, r"\(5,\) and \(5, 3\)"),
        (lambda: swap(0).rhs(lambda x, y: y.T)(X, Y), ValueError, r"must return shape \(3, 5\)"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


LOGARITHMS = [
    log(1),
    log_distance(0.1),
    log(0) @ log_distance(3, sign=-1),
    swap(0) @ log(1) @ log_distance(-1),
    swap(2) @ log(2) @ flip(2),
]


@pytest.mark.parametrize("chart", LOGARITHMS, ids=repr)
def test_logarithms_carry_points_slopes_and_jacobians(chart):
    tau, q = chart.to_chart(X, Y)
    for back, point in zip(chart.from_chart(tau, q), (X, Y), strict=True):
        assert_allclose(back, point, rtol=1e-13)
    step, g = 1e-6, chart.rhs(fun)
    ahead, behind = (chart.to_chart(X + h, Y + h * fun(X, Y)) for h in (step, -step))
    assert_allclose(g(tau, q), (ahead[1] - behind[1]) / (ahead[0] - behind[0]), rtol=1e-6)
    columns = [(g(tau, q + e) - g(tau, q - e)) / (2 * step) for e in step * np.eye(3)[..., None]]
    jacobian = chart.jacobian(fun, lambda x, y: 2 * MIX[..., None] * y)(tau, q)
    assert_allclose(jacobian, np.stack(columns, axis=1), rtol=1e-5, atol=1e-7)
    assert pickle.loads(pickle.dumps(chart)) == chart


def test_logarithms_compare_by_the_variables_that_they_give():
    assert log(0) @ log_distance(1) == log_distance(1) @ log(0)
    assert len({log(0), log(0, sign=-1), log(0) @ log(0), log_distance(0), log_distance(1)}) == 5
    assert repr(log(0) @ log_distance(1, -1)) == "log(0) @ log_distance(1.0, sign=-1)"


def test_logarithms_refuse_bad_arguments():
    with pytest.raises(ValueError, match="`sign` must be 1 or -1"):
        log(0, sign=0)
    with pytest.raises(ValueError, match="`centre` must be finite"):
        log_distance(np.inf)
