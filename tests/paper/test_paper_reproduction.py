"""The quick experiments of D. Dragunov, arXiv:2106.09928, against the numbers printed there."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tbvp
from tbvp.paper import (
    Refinement,
    Transformation,
    flip,
    i_sp1fp2,
    i_sp2_sp1fp2,
    stiffness_resistance,
    swap,
)
from tbvp.problems import troesch, troesch_slopes

TRAPEZOID = {"order": 2, "atol": 0, "continuation": False}
PLAIN = TRAPEZOID | {"strategy": "identity"}


def errors(lam, result):
    assert result.success, result.message
    return abs(result.y[1, [0, -1]] / troesch_slopes(lam) - 1)


def either_slope(lam, result):
    return errors(lam, result).min()


def on_equal_meshes(lam, nodes):
    """The errors of I-SP1FP2 and of the three-part strategy, and the latter's curve."""
    problem = troesch(lam).arguments()
    result, found = tbvp.solve_bvp(**problem, atol=0), []
    even = Refinement(0.1, 2 / nodes, 2 / nodes)
    for strategy, refine in [(i_sp1fp2(), even), (i_sp2_sp1fp2(), False)]:
        problem |= {"x": None, "y": result}
        result = tbvp.solve_bvp(**problem, strategy=strategy, refine=refine, **TRAPEZOID)
        found.append(errors(lam, result))
    assert 0.9 * nodes < result.curve.x.size <= nodes
    return *found, result.curve


@pytest.mark.parametrize(
    ("intervals", "lam", "printed"),
    [
        (100, 3, [5.36340114e-4, 3.39060398e-4]),
        (100, 6, [1.03552949e-2, 2.88665339e-2]),
        (100, 9, [8.00076971e-1, 1.03429036]),
        (1000, 3, [5.36121494e-6, 3.39330725e-6]),
        (1000, 9, [9.71628518e-4, 1.33887745e-2]),
        (1000, 15, [2.42174907e-2, 2.65538983]),
        (10_000, 12, [7.42654567e-5, 4.84391549e-3]),
    ],
)
def test_figure_3_to_six_digits(intervals, lam, printed):
    x = np.linspace(0, 1, intervals + 1)
    run = stiffness_resistance(
        troesch, start=3, limit=lam, stop="convergence", x=x, refine=False, **PLAIN
    )
    assert_allclose(errors(lam, run.result), printed, rtol=1e-7)


@pytest.mark.parametrize(
    ("intervals", "accuracy", "convergence", "both_slopes"),
    [(10, 5, 7, 5), (100, 8, 11, 8), (1000, 13, 15, 12)],
)
def test_figure_2(intervals, accuracy, convergence, both_slopes):
    options = PLAIN | {"x": np.linspace(0, 1, intervals + 1), "refine": False}
    options |= {"start": 3, "limit": convergence}
    assert stiffness_resistance(troesch, stop="convergence", **options).number == convergence
    assert stiffness_resistance(troesch, error=either_slope, **options).number >= accuracy
    assert stiffness_resistance(troesch, **options).number == both_slopes


@pytest.mark.parametrize(("h_min", "number", "nodes"), [(1e-4, 17, 1155), (1e-5, 21, 4874)])
def test_figure_4(h_min, number, nodes):
    rule = Refinement(0.1, h_min, 0.01)
    run = stiffness_resistance(
        troesch, start=3, limit=number, error=either_slope, refine=rule, **PLAIN
    )
    assert run.number == number
    assert run.nodes.max() == pytest.approx(nodes, rel=0.15)


def test_figure_4_at_the_coarsest_limit_ends_where_the_uniform_mesh_does():
    """The paper has 14, but there a last step of 1e-3 gives u2(0) the wrong sign."""
    options = PLAIN | {"start": 3, "limit": 14, "error": either_slope}
    for mesh in (
        {"refine": Refinement(0.1, 1e-3, 0.01)},
        {"refine": False, "x": np.linspace(0, 1, 1001)},
    ):
        assert stiffness_resistance(troesch, **options, **mesh).number == 13
        run = stiffness_resistance(troesch, stop="convergence", **options, **mesh)
        assert run.number == 14
        assert run.result.y[1, 0] < 0


@pytest.mark.parametrize(
    ("h_min", "h_max", "number", "most_nodes"),
    [
        (0.25, 0.25, 6, 10),
        (0.1, 0.1, 9, 22),
        (0.05, 0.1, 16, 42),
        (0.025, 0.1, 35, 70),
        (0.01, 0.1, 46, 119),
        (0.005, 0.1, 46, 189),
        (0.01, 0.01, 99, 202),
        (0.005, 0.01, 167, 285),
    ],
)
def test_figure_6(h_min, h_max, number, most_nodes):
    options = TRAPEZOID | {"strategy": i_sp1fp2(), "refine": Refinement(0.1, h_min, h_max)}
    stop = "convergence" if h_max == 0.01 else "accuracy"  # as in the paper
    run = stiffness_resistance(troesch, start=2, limit=number, stop=stop, **options)
    assert run.number == number
    assert run.nodes.max() <= most_nodes


def test_both_strategies_converge_at_second_order():
    coarse, fine = on_equal_meshes(30, 1000), on_equal_meshes(30, 4000)
    assert_allclose(np.log(np.divide(coarse[:2], fine[:2])) / np.log(4), 2, atol=0.03)


def largest_norm(lam, strategy):
    """The largest transformed right-hand side along the exact solution, in the maximum norm."""
    problem = troesch(lam)
    x = np.concatenate([np.linspace(0, 1, 20_001), 1 - np.logspace(-15, -1, 5000)])
    y = problem.exact(x)
    # Intervals of no length give the chart of each point.
    doubled = [np.repeat(each, 2, axis=-1) for each in (x, y, problem.fun(x, y))]
    swaps = strategy(*doubled)[0][::2]
    charts = {-1: Transformation(), 1: swap(1), 0: swap(0) @ flip(1)}
    return max(
        abs(charts[k].rhs(problem.fun)(*charts[k].to_chart(x[swaps == k], y[:, swaps == k]))).max()
        for k in np.unique(swaps)
    )


@pytest.mark.parametrize("lam", [10, 30, 50, 500])
def test_figures_8_and_9(lam):
    # At the junction u2 = 1, so that lam sinh(lam u) is lam sqrt(5) / 2.
    assert largest_norm(lam, i_sp1fp2()) == pytest.approx(lam * np.sqrt(5) / 2, rel=0.03)
    assert 0.97 < largest_norm(lam, i_sp2_sp1fp2()) <= 1


@pytest.mark.parametrize("lam", [12, 24, 48])
def test_figure_10(lam):
    two_part, three_part, curve = on_equal_meshes(lam, 2800)
    assert three_part[0] < 0.75 * two_part[0]
    assert_array_equal(list(dict.fromkeys(curve.swap)), [-1, 1, 0])


@pytest.mark.parametrize(
    ("lam", "nodes", "printed"),
    [
        (50, 1400, [1.493019771e-21, 7.200932187e10]),
        (100, 1400, [2.283685233e-43, 5.186009026e21]),
        (50, 10_000, [1.542514970e-21, 7.200496851e10]),
        (200, 10_000, [1.080997285e-86, 2.688159910e43]),
        (500, 10_000, [3.880275407e-217, 3.746829557e108]),
    ],
)
def test_tables_2_and_3_with_the_trapezoid(lam, nodes, printed):
    # The paper rounds its mesh sizes, and 5% in the nodes is 10% in the error.
    papers_errors = abs(np.divide(printed, troesch_slopes(lam)) - 1)
    assert (on_equal_meshes(lam, nodes)[1] < 1.1 * papers_errors).all()


@pytest.mark.parametrize(
    ("lam", "first", "last"),
    [
        (50, 1.542999878e-21, 7.200489933746e10),
        (100, 2.976060781e-43, 5.18470552861e21),
        (200, 1.107117221e-86, 2.68811714186e43),
        (300, None, 1.39370958072e65),
        (400, None, 7.2259737686e86),
        (500, 5.699661125e-217, 3.7464546149e108),
    ],
)
def test_tables_2_and_3_with_the_default_solver(lam, first, last):
    result = tbvp.solve_bvp(**troesch(lam).arguments(), tol=1e-10, atol=0)
    assert errors(lam, result).max() < 1e-10
    assert result.y[1, -1] == pytest.approx(last, rel=2e-10)
    assert first is None or f"{result.y[1, 0]:.9e}" == f"{first:.9e}"
