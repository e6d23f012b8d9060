"""The private linearisation: its steps, and a determinant's sign that no mesh or chart affects."""

import numpy as np
import pytest
from scipy.linalg import expm

import tbvp
from tbvp import _core
from tbvp._analysis.call import pose_call
from tbvp._analysis.linearisation import Breakdown, Linearisation


def linearise(fun, bc, x, y, p=None, parts=1, stages=None, **options):
    return Linearisation(pose_call(fun, bc, x, y, p, **options), parts, stages)


@pytest.mark.parametrize(("n", "k"), [(1, 0), (1, 1), (2, 0), (2, 1), (3, 0), (3, 2), (14, 1)])
def test_sign_is_that_of_shooting(n, k):
    rng = np.random.default_rng(n + 10 * k)
    for trial in range(12):
        system = np.zeros((n + k, n + k))
        system[:n] = rng.standard_normal((n, n + k)) * (rng.random((n, n + k)) < 3 / n)
        system[:n, n:] += 0.1
        left, right = rng.standard_normal((2, n + k, n))
        ends = rng.integers(3, size=n + k)
        left[ends == 0] = right[ends == 1] = 0
        by_p = rng.standard_normal((n + k, k))
        expected = np.sign(np.linalg.det(np.c_[left, by_p] + right @ expm(system)[:n]))

        def fun(x, y, p=(), system=system):
            return system[:n, :n] @ y + (system[:n, n:] @ p)[:, None]

        def bc(ya, yb, p=(), left=left, right=right, by_p=by_p):
            return left @ ya + right @ yb + by_p @ p

        p = np.zeros(k) if k else None
        for parts, stages in [(3 + trial % 2, 4 + trial % 5), (40 + trial % 2, 2)]:
            assert linearise(fun, bc, [0, 1], np.zeros((n, 2)), p, parts, stages).sign() == expected


def dirichlet(ya, yb, *_):
    return [ya[0], yb[0]]


@pytest.mark.parametrize("stages", [4, 5, 6, 7])
def test_sign_on_stiff_intervals_and_at_singular_ends(stages):
    zero = np.zeros((2, 2))
    for parts in (3, 4):
        stiff = linearise(
            lambda x, y: [y[1], 1e12 * y[0]], dirichlet, [0, 1], zero, None, parts, stages
        )
        assert stiff.sign() == 1

    def fun(x, y):
        return [y[1], y[2], -y[0] / np.sqrt(x * (1 - x)) / 100]

    open_ends = linearise(fun, lambda ya, yb: ya, [0, 1], np.zeros((3, 2)), None, 4, stages)
    assert open_ends.sign() == 1


@pytest.mark.parametrize("n", [1, 2, 3])
def test_sign_with_a_break_depends_on_no_mesh(n):
    def sign(rate, parts, stages):
        def fun(x, y):
            return rate * np.roll(y, 1, axis=0) + np.eye(n)[:, :1] * y[0]

        zero = np.zeros((n, 2))
        return linearise(
            fun, lambda ya, yb: yb - 3 * ya, [0, 1], zero, None, parts, stages, breaks=[0.4]
        ).sign()

    meshes = [(2, 4), (3, 4), (3, 5), (4, 5), (5, 6)]
    low, high = ({sign(rate, *mesh) for mesh in meshes} for rate in (0.01, 1))
    assert len(low) == len(high) == 1
    assert low != high


def troesch(x, y, lam):
    return [y[1], lam * np.sinh(lam * y[0])]


@pytest.mark.parametrize("ends", [(0, 1), (0, -1), (1, 0), (-1, 1)])
@pytest.mark.parametrize("strategy", ["auto", "identity"])
def test_sign_and_forcing_in_charts(ends, strategy):
    def bc(ya, yb, lam):
        return [ya[0] - ends[0], yb[0] - ends[1]]

    options = {"args": (20,), "strategy": strategy, "tol": 1e-8}
    result = tbvp.solve_bvp(troesch, bc, [0, 1], [ends, [0, 0]], **options)
    linear = linearise(troesch, bc, None, result, **options)
    assert linear.sign() == 1
    # Stretching x about 0 adds f to f, and x f to y.
    x, y = linear.base.x, linear.base.y
    f = np.transpose(troesch(x, y.T, 20))
    change = linear.change(linear.force(f, np.array([0, -f[-1, 0]])))[0]
    scale = np.abs(f) + 1
    assert np.abs((change - x[:, None] * f) / scale).max() < 1e-4


def test_sign_changes_at_an_eigenvalue_whose_mode_is_the_null_step():
    def at(lam):
        return linearise(
            lambda x, y: [y[1], -lam * y[0]], dirichlet, [0, np.pi], np.zeros((2, 2)), None, 5, 7
        )

    assert [at(lam).sign() for lam in (0.99, 1.01, 3.99, 4.01)] == [1, -1, -1, 1]
    linear = at(4.001)
    mode, sine = linear.change(linear.null_step())[0][:, 0], np.sin(2 * linear.base.x)
    assert np.allclose(mode, sine * (mode @ sine) / (sine @ sine), atol=1e-3)


def test_steps_solve_another_problem_with_the_same_factors():
    def fun(x, y, a):
        return [y[1], a + 0 * x]

    linear = linearise(fun, dirichlet, [0, 1], np.zeros((2, 2)), None, 2, 4, args=(0,))
    other = linear.posed.problem._replace(args=(2,))
    moved = linear.move(linear.step(problem=other))
    assert np.allclose(moved.y[:, 0], moved.x * (moved.x - 1))
    assert np.allclose(linear.step(moved, other), 0)
    assert not linear.step().any()
    with pytest.raises(Breakdown):
        linear.step(problem=other._replace(args=(np.nan,)))
    with pytest.raises(TypeError):
        linear.step(problem=other._replace(args=()))


def test_a_singular_jacobian_is_a_breakdown():
    with pytest.raises(Breakdown):
        linearise(lambda x, y: 0 * y, lambda ya, yb: ya - yb, [0, 1], [[0, 0]])


def test_each_allocation_failing_leaks_nothing():
    def run():
        linear = linearise(troesch, dirichlet, [0, 1], [[0, 1], [1, 1]], None, 3, 4, args=(2,))
        linear.step(problem=linear.posed.problem._replace(args=(3,)))
        return linear.sign()

    _core.fail_allocation(0)
    assert run() == 1
    try:
        for number in range(1, _core.allocation_counts()[0] + 1):
            _core.fail_allocation(number)
            with pytest.raises(MemoryError):
                run()
            assert _core.allocation_counts()[1] == 0
    finally:
        _core.fail_allocation(0)
