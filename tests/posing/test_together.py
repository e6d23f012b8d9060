"""Breaks, conditions and infinite intervals, with each other and with the rest of the package."""

import pickle

import numpy as np
import pytest
from scipy.linalg import expm

import tbvp


def solve(*arguments, **options):
    result = tbvp.solve_bvp(*arguments, **options)
    assert result.success, result.message
    return result


def near(expected, tol=1e-6):
    return pytest.approx(expected, rel=tol, abs=tol)


def decay(x, y, *_):
    return [y[1], y[0]]


def unit_ends(ya, yb, *_):
    return [ya[0], yb[0] - 1]


@tbvp.conditions
def stepped(u, jump):
    """With `decay`, u is exp(-x) before 1, and (1 / e + jump) exp(1 - x) after it."""
    return [u(0)[0] - 1, u(np.inf)[0], u.right(1) - u.left(1) - [jump, -jump]]


def solve_stepped(y=(0, 0), jump=1):
    return solve(decay, stepped, [0, np.inf], y, breaks=[1], args=(jump,))


@pytest.mark.parametrize("listed", [False, True])
def test_forty_slabs(listed):
    rng = np.random.default_rng(0)
    walls, k = np.linspace(0, 1, 41), 10 ** rng.uniform(-3, 3, 40)

    def fun(x, y):
        return [y[1] / k[np.minimum((x * 40).astype(int), 39)], 0]

    funs = [lambda x, y, own=own: [y[1] / own, 0] for own in k]
    result = solve(funs if listed else fun, unit_ends, [0, 1], [0, 0], breaks=walls[1:-1])
    assert result.sol(walls[1:])[0] == near(np.cumsum(1 / k) / np.sum(1 / k), 1e-9)
    assert result.curve.x.size < 400


def test_forty_contacts_and_an_integral_for_each_slab():
    walls = np.arange(41.0)

    @tbvp.conditions
    def bc(u):
        means = [u.integral(lambda x, y, a=a: y[0] - a, a, a + 1) for a in walls[:-1]]
        return [u(0)[1] - 1, *means, *(u.right(x)[1] - u.left(x)[1] for x in walls[1:-1])]

    result = solve(lambda x, y: [y[1], 0], bc, [0, 40], [0, 0], breaks=walls[1:-1])
    assert result.sol(walls[:-1] + 0.75)[0] == near(walls[:-1] + 0.25)


@pytest.mark.parametrize("seed", range(12))
def test_random_linear_conditions(seed):
    """For y' = Ay + Bp the conditions, near and far, are a small dense system."""
    rng = np.random.default_rng(seed)
    n, k, count = 1 + seed % 3, seed % 2, 2 + seed % 4
    system = np.zeros((n + k, n + k))
    system[:n] = rng.standard_normal((n, n + k))
    walls = np.linspace(0, 1, count + 1)
    size = count * n + k
    weights = rng.standard_normal((size, 2, count, n)) * (rng.random((size, 2, count, 1)) < 0.25)
    weights[np.arange(count * n), 0, np.arange(count * n) // n, np.arange(count * n) % n] += 3
    weights[count * n :, 1, -1] += 1
    right, by_p = rng.standard_normal(size), rng.standard_normal((size, k))

    @tbvp.conditions
    def bc(u, p=()):
        sides = [[u.right(x) for x in walls[:-1]], [u.left(x) for x in walls[1:]]]
        return np.tensordot(weights, sides, 3) + by_p @ p - right

    def fun(x, y, p=()):
        return system[:n, :n] @ y + (system[:n, n:] @ p)[:, None]

    flow = expm(system / count)[:n]
    matrix = (weights[:, 0] + weights[:, 1] @ flow[:, :n]).reshape(size, -1)
    exact = np.linalg.solve(np.c_[matrix, by_p + weights[:, 1].sum(1) @ flow[:, n:]], right)
    result = solve(fun, bc, [0, 1], np.zeros(n), np.zeros(k) if k else None, breaks=walls[1:-1])
    assert result.sol(walls[:-1]).T.ravel() == near(exact[: count * n])


def test_distant_conditions_on_a_stiff_problem():
    bc = tbvp.conditions(lambda u: [u(0)[0] + u(0.5)[0] - 1, u(1)[0] - u(0)[0] + u(0.25)[0] - 2])
    result = solve(lambda x, y: [y[1], 1e12 * y[0]], bc, [0, 1], [0, 0])
    assert result.sol([0, 1e-6, 0.5, 1])[0] == near([1, np.exp(-1), 0, 3])


def test_integrands_made_in_a_loop_and_as_rows():
    def fun(x, y):
        return [y[1], y[2], 0]

    looped = tbvp.conditions(lambda u: [u.integral(lambda x, y: y[k]) - 1 for k in range(3)])  # noqa: B023
    rows = tbvp.conditions(lambda u: u.integral(lambda x, y: y, 1, 0) + 1)
    for bc in (looped, rows):
        assert solve(fun, bc, [0, 1], [0, 0, 0]).sol(0) == near([7 / 12, 0.5, 1])


@pytest.mark.parametrize("start", [0.1, 0.3, 0.5, 0.95])
def test_a_moving_point_passes_points_and_breaks(start):
    funs = [lambda x, y, p: [1], lambda x, y, p: [2], lambda x, y, p: [1]]

    @tbvp.conditions
    def bc(u, p):
        joins = [u.left(x) - u.right(x) for x in (0.2, 0.6)]
        return [u(0.3) - 0.4, u.integral(lambda x, y: 1, 0, p[0]) + u(p[0]) - 1.9, *joins]

    result = solve(funs, bc, [0, 1], [0], [start], breaks=[0.2, 0.6])
    assert result.p == near([0.75])
    assert result.sol([0.1, 0.5, 0.9])[0] == near([0.1, 0.8, 1.3])


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("atol", [None, 0])
def test_a_blow_up_layer_at_a_break(side, atol):
    """Troesch's problem in one region, whose layer is thinner than an ulp."""
    funs = [lambda x, y: [y[1], 100 * np.sinh(100 * y[0])], lambda x, y: [y[1], 0]][::-side]

    @tbvp.conditions
    def bc(u):
        return [u(0)[0], u(2)[0], u.left(1)[0] - 1, u.right(1)[0] - 1]

    result = solve(funs, bc, [0, 1, 2], [[0, 1, 0], [0, 0, 0]], breaks=[1], atol=atol)
    slope = (result.sol.left if side < 0 else result.sol)(1)[1]
    assert slope == near(-side * 2 * np.sinh(50))
    assert (result.curve.swap >= 0).any()
    assert solve(funs, bc, None, result, breaks=[1], atol=atol).work.continuation_steps == 0


def test_points_a_few_ulps_apart():
    bc = tbvp.conditions(lambda u: [u(0.5)[0] - 1, u(0.5 + 3e-15)[1] - 1])
    assert solve(decay, bc, [0, 1], [0, 0], tol=1e-10).sol(1)[0] == near(np.exp(0.5), 1e-10)


def test_relative_accuracy_beside_a_zero_at_a_point():
    bc = tbvp.conditions(lambda u: [u(1)[0], u(1)[1] - 1e-30])
    result = solve(decay, bc, [0, 2], [0, 0], atol=0)
    assert result.sol(2)[0] * 1e30 == near(np.sinh(1))


@pytest.mark.parametrize("written", [False, True])
def test_a_singular_end_and_a_jacobian_for_each_region(written):
    def fun(r, y):
        return [y[1], np.where(r < 1, -6, 0) - (2 * y[1] / r if written else 0)]

    calls = []

    def jacobian(r, y):
        calls.append(r.size)
        return [[0, 1], [0, -2 / r if written else 0]]

    options = {"S": None if written else [[0, 0], [0, -2]], "fun_jac": [jacobian] * 2}
    result = solve(fun, lambda a, b: [a[1], b[0]], [0, np.inf], [0, 0], breaks=[1], **options)
    assert result.sol([0, 1, 100])[0] == near([3, 2, 0.02])
    assert calls
    assert "disagrees" not in result.message


def test_complex_values():
    """A wave meets a step at an unknown place, and is absorbed beyond it."""
    k = 2 + 1j
    funs = [lambda x, y, p: [1j * y[0]], lambda x, y, p: [1j * k * y[0]]]
    total = (np.exp(0.7j) - 1) / 1j - np.exp(0.7j) / (1j * k)

    @tbvp.conditions
    def bc(u, p):
        miss = u.integral(lambda x, y: y[0]) - total
        return [u(0) - 1, u.left(p[0]) - u.right(p[0]), miss.real + 1j * p[0].imag]

    result = solve(funs, bc, [0, np.inf], [1 + 0j], [0.5], breaks=lambda p: p)
    assert result.p == near([0.7])
    assert result.sol(2)[0] == near(np.exp(0.7j + 1.3j * k))


def test_jit():
    pytest.importorskip("numba")
    fun = tbvp.jit(lambda x, y, jump: (y[1], y[0]))
    result = solve([fun, fun], stepped, [0, np.inf], [0, 0], breaks=[1], args=(1,))
    assert result.sol(2)[0] == near(np.exp(-2) + np.exp(-1))


def test_sol_across_a_break_and_out_to_infinity():
    result = solve_stepped()
    sol, before = result.sol, np.exp(-1)
    assert sol.left([[0.5, 1]])[0] == near(np.exp([[-0.5, -1]]))
    assert sol.derivative().left(1)[0] == near(-before, 1e-5)
    assert sol([1, 1e99, np.inf], extrapolate=False)[0] == near([before + 1, 0, 0])
    assert sol(np.inf, 2).tolist() == [0, 0]
    assert sol.integrate(0, np.inf)[0] == near(2, 1e-5)
    assert sol.antiderivative()(np.inf)[0] == near(2, 1e-5)
    crossings = [np.log(2), 1, 1 + np.log(2 * before + 2)]
    assert sol.solve(0.5)[0] == near(crossings)
    assert sol.solve(0.5, discontinuity=False)[0] == near(crossings[::2])
    assert sol.roots()[0].size == 0
    x = np.array([0.5, np.nextafter(1, 0), 1, 3])
    assert sol.to_ppoly()(x) == near(sol(x))
    assert np.isin(x[1:3], result.x).all()
    assert np.trapezoid(result.y[0], result.x) == near(2, 0.02)
    assert result.rms_residuals.shape == (result.x.size - 1,)
    assert result.yp.shape == result.y.shape


def test_the_result_holds_the_finite_nodes():
    result = solve(decay, lambda a, b: [a[0] - 1, b[0]], [0, 0.1, 77.7, np.inf], [0, 0])
    assert np.isin([0, 0.1, 77.7], result.x).all()
    assert result.x[-1] == 77.7


def test_pickles():
    result = solve_stepped()
    copy, bc = pickle.loads(pickle.dumps((result, stepped)))
    x = [0.5, 1, 1e30]
    assert bc.__wrapped__ is stepped.__wrapped__
    assert np.array_equal(copy.sol.left(x), result.sol.left(x))
    assert np.array_equal(copy.y, result.y)
    assert solve_stepped(copy).work.continuation_steps == 0


def test_warm_starts_do_not_grow():
    result = first = solve_stepped()
    for jump in np.linspace(1, 2, 8):
        result = solve(decay, stepped, None, result, breaks=[1], args=(jump,))
    assert result.sol(1)[0] == near(np.exp(-1) + 2)
    assert result.sol.x.size < 2 * first.sol.x.size
    assert result.sol.x[-1] < 100 * first.sol.x[-1]


def test_warm_starts_between_kinds_of_problem():
    broken = solve_stepped()
    plain = solve(decay, unit_ends, [0, 3], broken)
    assert type(plain.curve) is tbvp.Curve
    assert plain.sol(1)[0] == near(np.sinh(1) / np.sinh(3))
    assert solve_stepped(plain).sol(1)[0] == near(broken.sol(1)[0])
    assert solve_stepped(broken.sol, 0).sol(1)[0] == near(np.exp(-1))
    x = np.append(broken.x, np.inf)
    again = solve(decay, stepped, x, broken.sol(x), breaks=[1], args=(1,))
    assert again.sol(1)[0] == near(broken.sol(1)[0])


def test_a_dense_first_mesh_is_thinned_and_a_narrow_source_found():
    def fun(x, y):
        return [y[1], 500.0 * (abs(x - 0.7311) < 0.001)]

    x = np.linspace(0, 1, 2001)
    result = solve(fun, lambda ya, yb: ya, x, [0, 0], breaks=[0.3333])
    assert result.sol(1) == near([0.2689, 1], 2e-6)
    assert result.curve.x.size < 300
    assert np.isin(x, result.x).all()


def test_a_fixed_mesh_gains_only_the_breaks():
    x = np.linspace(0, 1, 5)
    result = solve(decay, unit_ends, x, [0, 0], breaks=[0.4], refine=False)
    assert result.curve.x.tolist() == [0, 0.25, 0.4, 0.4, 0.5, 0.75, 1]


@pytest.mark.parametrize("against", ["x", "left", "right", "curve"])
def test_plots(against):
    figure = pytest.importorskip("matplotlib.figure")
    result = solve_stepped()
    for plot in (result.plot, result.plot_mesh, result.plot_error):
        axes = plot(figure.Figure().subplots(), against=against)
        assert np.isfinite([*axes.get_xlim(), *axes.get_ylim()]).all()
        assert against != "x" or axes.get_xlim()[1] < 20
