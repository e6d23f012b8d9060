"""Everything that reads a curve, on intervals that span many decades."""

import pickle
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import tbvp
from tbvp.paper import i_sp1fp2
from tbvp.problems import troesch, troesch_slopes

STRICT = {"tol": 1e-10, "atol": 1e-300}
MESH = np.linspace(0, 1, 11)
WIDTH = 1e-40
DISTANCES = np.geomspace(1e-45, 1, 400)


@cache
def solve_troesch(lam):
    return tbvp.solve_bvp(**troesch(lam).arguments(), **STRICT)


def blow_up(x, y):
    return [y[1], 2 * y[0] ** 3]


@cache
def solve_blow_up(sign=1):
    """The solution is sign / (x + WIDTH)."""
    return tbvp.solve_bvp(
        blow_up,
        lambda ya, yb: [ya[0] - sign / WIDTH, yb[0] - sign],
        MESH,
        [sign * (1 - MESH) / WIDTH + sign, 0 * MESH],
        **STRICT,
    )


def assert_slopes(result, lam, rtol=1e-10):
    assert result.success, result.message
    assert_allclose(result.y[1, [0, -1]], troesch_slopes(lam), rtol=rtol)


@pytest.mark.parametrize("lam", [100, 300, 500, 650])
def test_nodes_hardly_grow_with_lambda(lam):
    result = solve_troesch(lam)
    assert_slopes(result, lam)
    assert result.curve.x.size <= 75


def test_troesch_500_takes_few_evaluations():
    assert solve_troesch(500).work.fun_points <= 50_000


def test_a_layer_at_each_wall():
    x = 2 * MESH - 1
    result = tbvp.solve_bvp(
        troesch(500).fun, lambda ya, yb: [ya[0] + 1, yb[0] - 1], x, [x, 0 * x], **STRICT
    )
    assert result.success, result.message
    assert_allclose(result.sol([0, 1])[1], troesch_slopes(500), rtol=1e-10)
    assert result.curve.x.size <= 150
    assert {-1, 1} <= set(result.curve.centre)


def test_the_curve_names_its_logarithms():
    curve = solve_troesch(500).curve
    assert curve.log.shape == curve.flip.shape
    assert curve.log.dtype == curve.flip.dtype == bool
    assert not (curve.log & curve.flip).any()
    tail, layer = np.searchsorted(curve.x, [0.5, 1 - 1e-12]) - 1
    assert curve.log[:, tail].all()
    assert (curve.swap[layer], curve.log[1, layer], curve.centre[layer]) == (0, True, 1)
    assert np.isnan(curve.centre[0])
    assert "logarithmic" in repr(curve)


def test_a_mild_problem_has_none():
    curve = solve_troesch(3).curve
    assert not curve.log.any()
    assert np.isnan(curve.centre).all()
    assert curve.centre.shape == curve.swap.shape


@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-12])
def test_the_estimate_is_honest_between_the_nodes(tol):
    problem = troesch(400)
    result = tbvp.solve_bvp(**problem.arguments(), tol=tol, atol=0)
    x = np.r_[np.linspace(0.005, 0.99, 3000), 1 - np.geomspace(2.0**-53, 0.01, 1000)]
    error = abs(result.sol(x) / problem.exact(x) - 1).max()
    assert result.success, result.message
    assert error <= min(tol, 2 * result.error + 2e-13)


@pytest.mark.parametrize("sign", [1, -1])
def test_values_and_derivatives_of_a_power_law(sign):
    result = solve_blow_up(sign)
    assert result.success, result.message
    assert result.curve.x.size < 60
    u = 1 / (DISTANCES + WIDTH)
    derivatives = sign * np.array([u, -(u**2), 2 * u**3, -6 * u**4])
    for nu, rtol in enumerate([1e-10, 1e-8, 1e-6]):
        assert_allclose(result.sol(DISTANCES, nu), derivatives[nu : nu + 2], rtol=rtol)


def test_integrals_of_a_power_law():
    sol, x = solve_blow_up().sol, DISTANCES[50::20]
    assert_allclose(
        sol.integrate(1e-30, 1e-5), [np.log(1e25) - 1e-10, 1e5 - 1e30 + 1e20], rtol=1e-9
    )
    assert_allclose(sol.antiderivative()(x)[0], np.log1p(x / WIDTH), rtol=1e-9)
    twice = (x + WIDTH) * np.log1p(x / WIDTH) - x
    assert_allclose(sol.antiderivative(2)(x)[0], twice, rtol=1e-9)


def test_integrals_of_a_tail():
    sol = solve_troesch(500).sol
    assert_allclose(sol.integrate(0.1, 0.6)[1], np.diff(sol([0.1, 0.6])[0]), rtol=1e-9)
    assert_allclose(sol.integrate(0, 1)[1], 1, rtol=1e-9)


def test_levels_are_found_in_both():
    assert_allclose(solve_blow_up().sol.solve(1e20)[0], [1e-20], rtol=1e-9)
    sol = solve_troesch(500).sol
    assert_allclose(sol.solve(sol(0.4)[0])[0], [0.4], rtol=1e-12)


def test_conversion_to_a_ppoly():
    sol = tbvp.solve_bvp(**troesch(60).arguments(), tol=1e-8, atol=0).sol
    x = np.r_[np.linspace(0.01, 0.99, 500), 1 - np.geomspace(1e-12, 0.01, 200)]
    assert_allclose(sol.to_ppoly()(x), sol(x), rtol=1e-8)


def test_extrapolation_goes_on_smoothly_past_a_logarithm():
    sol = solve_blow_up().sol
    assert_allclose(sol(1.0001)[0], 1 / 1.0001, rtol=1e-7)


def test_pickles_keep_the_charts():
    result = solve_troesch(500)
    copy = pickle.loads(pickle.dumps(result))
    assert_array_equal(copy.curve.centre, result.curve.centre)
    assert_array_equal(copy.sol(1 - DISTANCES), result.sol(1 - DISTANCES))


def test_plots_mark_them():
    ax = solve_blow_up().plot(Figure().subplots(), against="left")
    assert any("log distance" in text.get_text() for text in ax.get_legend().get_texts())


def restart(lam, result, **options):
    return tbvp.solve_bvp(**troesch(lam).arguments() | {"x": None, "y": result}, **options)


def test_a_warm_start_needs_no_continuation():
    for lam in 500, 501, 510:
        result = restart(lam, solve_troesch(500), **STRICT)
        assert_slopes(result, lam)
        assert not result.continued
        assert result.curve.x.size <= 75


@pytest.mark.parametrize("strategy", ["identity", i_sp1fp2()], ids=["identity", "the paper's"])
def test_a_warm_start_can_leave_its_logarithms(strategy):
    result = restart(300, solve_troesch(300), tol=1e-8, atol=0, strategy=strategy)
    assert_slopes(result, 300, rtol=1e-8)
    assert not result.continued
    assert not result.curve.log.any()
    assert np.isnan(result.curve.centre).all()


def test_a_warm_start_is_stretched_with_its_centres():
    def fun(x, y):
        return [y[1] / 3, 500 * np.sinh(500 * y[0]) / 3]

    result = tbvp.solve_bvp(fun, troesch(500).bc, [2, 5], solve_troesch(500), **STRICT)
    assert_slopes(result, 500)
    assert (result.work.meshes, np.nanmax(result.curve.centre)) == (1, 5)


def test_a_real_curve_starts_a_complex_problem():
    result = tbvp.solve_bvp(
        lambda x, y, p: blow_up(x, y),
        lambda ya, yb, p: [ya[0] * WIDTH - 1, yb[0] - 1, p[0] - 1j],
        None,
        solve_blow_up(),
        p=[1j],
        tol=1e-8,
    )
    assert result.success, result.message
    assert_allclose(result.sol(DISTANCES)[0], 1 / (DISTANCES + WIDTH), rtol=1e-7)


def test_a_sweep_runs_through_them():
    values = [100, 110, 150, 200]
    results = tbvp.sweep(
        lambda x, y, lam: [y[1], lam * np.sinh(lam * y[0])],
        lambda ya, yb, lam: [ya[0], yb[0] - 1],
        MESH,
        [MESH, 0 * MESH],
        values,
        tol=1e-8,
        atol=0,
    )
    for lam, result in zip(values, results, strict=True):
        assert_slopes(result, lam, rtol=1e-8)
