"""`sweep` and `follow_branch` with breaks, conditions anywhere and infinite intervals."""

import pickle

import numpy as np
import pytest

import tbvp


def near(expected, tol=1e-5):
    return pytest.approx(expected, rel=tol, abs=tol)


def bratu(x, y, lam):
    return [y[1], -lam * np.exp(y[0])]


def test_a_sweep_moves_a_break():
    funs = [lambda x, y, s: [y[1], 0], lambda x, y, s: [2 * y[1], 0]]
    places = np.linspace(0.1, 0.9, 5)
    found = tbvp.sweep(
        funs, lambda a, b, s: [a[0], b[0] - 1], [0, 1], [0, 0], places, breaks=lambda s: [s]
    )
    assert found.success
    assert [result.sol(0)[1] for result in found] == near(1 / (2 - places))


def test_a_sweep_over_decades_of_decay():
    rates = np.geomspace(1e3, 1e-3, 5)
    found = tbvp.sweep(
        lambda x, y, k: k * y[::-1], lambda a, b, k: [a[0] - 1, b[0]], [0, np.inf], [0, 0], rates
    )
    assert found.success
    assert [r.sol(1 / k)[0] for r, k in zip(found, rates, strict=True)] == near([np.exp(-1)] * 5)


def test_a_fold_under_an_integral_condition():
    bc = tbvp.conditions(lambda u, lam: [u(0)[0] - u(1)[0], u.integral(lambda x, y: y[0])])
    branch = tbvp.follow_branch(bratu, bc, [0, 1], [0, 0], start=3, bounds=(2.5, 20))
    assert [fold.value for fold in branch.folds] == near([11.9237902006])
    ends = [[result.sol(0)[1], result.sol(0.5)[0]] for result in branch.solutions_at(3)]
    assert np.ravel(ends) == near([1.5107653611, 0.1377462013, 22.8236317186, 4.4638777317])


def test_a_fold_with_a_function_for_each_region():
    """Beyond the break nothing changes, which leaves Bratu's problem."""
    funs = [bratu, lambda x, y, lam: [0, 0]]
    branch = tbvp.follow_branch(
        funs, lambda a, b, lam: [a[0], b[0]], [0, 2], [0, 0], start=1, bounds=(0.5, 4), breaks=[1]
    )
    assert [fold.value for fold in branch.folds] == near([3.513830719])
    assert branch.solutions[-1].p is None


def test_the_fold_of_falkner_and_skan():
    def fun(x, y, beta):
        return [y[1], y[2], -y[0] * y[2] - beta * (1 - y[1] ** 2)]

    def bc(ya, yb, beta):
        return [ya[0], ya[1], yb[1] - 1]

    def guess(x):
        return [x - 2 * np.tanh(x / 2), np.tanh(x / 2) ** 2, 0]

    options = {"start": -0.195, "bounds": (-1, -0.19), "direction": -1}
    branch = pickle.loads(pickle.dumps(tbvp.follow_branch(fun, bc, [0, np.inf], guess, **options)))
    (fold,) = branch.folds
    assert fold.value == near(-0.19883774)
    assert fold.solution.sol(0)[2] == near(0, 1e-3)
    assert branch.solutions[-1].sol(0)[2] < -0.01


def test_a_branch_with_constant_rows():
    def fun(x, y, lam):
        return [y[1], -lam * np.exp(y[0]), 1]

    def jacobian(x, y, lam):
        return [[0, 1, 0], [-lam * np.exp(y[0]), 0, 0], [0, 0, 0]]

    def bc(ya, yb, lam):
        return [ya[0], yb[0], ya[2]]

    options = {"start": 3, "bounds": (2.9, 4), "fun_jac": jacobian}
    branch = tbvp.follow_branch(fun, bc, [0, 1], [0, 0, 0], **options)
    assert [fold.value for fold in branch.folds] == near([3.513830719])
