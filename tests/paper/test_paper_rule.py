"""The meshes that the paper's refinement rule leaves obey it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tbvp
from tbvp.paper import Refinement, Transformation, flip, i_sp1fp2, i_sp2, i_sp2_sp1fp2, swap
from tbvp.problems import cash_mazzia, poisson_boltzmann, troesch

# The rule lets Newton move a junction by a thousandth of a step.
SLACK = 1.001


def solve(problem, rule, **options):
    result = tbvp.solve_bvp(**problem.arguments() | options, refine=rule)
    assert result.success, result.message
    return result


def steps_and_changes(problem, curve):
    """Each interval's step, and the change of its right-hand side, in its own chart."""
    for i, (k, flips) in enumerate(zip(curve.swap, curve.flip.T, strict=True)):
        chart = swap(k) if k >= 0 else Transformation()
        for component in np.flatnonzero(flips):
            chart = chart @ flip(component)
        tau, q = chart.to_chart(curve.x[i : i + 2], curve.y[:, i : i + 2])
        yield abs(tau[1] - tau[0]), abs(np.diff(chart.rhs(problem.fun)(tau, q))).max()


@pytest.mark.parametrize(
    ("problem", "strategy", "rule", "order"),
    [
        (troesch(8), "identity", Refinement(0.1, 1e-3, 0.05), 2),
        (troesch(4), "identity", Refinement(0.1, 1e-9, 0.5), 2),
        (troesch(20), i_sp1fp2(), Refinement(0.1, 0.005, 0.1), 2),
        (troesch(20), i_sp1fp2(), Refinement(0.1, 1e-6, 0.1), 6),
        (troesch(20), i_sp2_sp1fp2(), Refinement(0.02, 1e-3, 0.1), 2),
        (troesch(6), i_sp2(), Refinement(0.1, 0.01, 0.1), 2),
        (poisson_boltzmann(30), i_sp1fp2(), Refinement(0.1, 0.01, 0.2), 2),
        (cash_mazzia(6, 1e-2), "identity", Refinement(2, 1e-3, 0.1), 4),
    ],
)
def test_steps_obey_the_rule_in_their_own_variable(problem, strategy, rule, order):
    result = solve(problem, rule, strategy=strategy, order=order)
    steps, changes = np.transpose(list(steps_and_changes(problem, result.curve)))
    assert rule.h_min / SLACK <= steps.min() < steps.max() <= rule.h_max * SLACK
    assert (steps[changes > 2 * rule.M * SLACK] < 1.1 * rule.h_min).all()
    assert ((8 * SLACK * steps >= rule.h_max) | (8 * SLACK * changes >= 2 * rule.M)).all()
    assert (np.diff(result.curve.x) + np.diff(result.curve.x_low) > 0).all()
    assert_allclose(result.sol(result.x)[0], problem.exact(result.x)[0], atol=0.02, rtol=0.02)


@pytest.mark.parametrize("nodes", [2, 7, 3001])
def test_equal_limits_fill_or_decimate_to_a_uniform_mesh(nodes):
    x = np.linspace(0, 1, nodes) ** 2
    result = solve(troesch(3), Refinement(0.1, 0.01, 0.01), x=x, y=[x, 0 * x], strategy="identity")
    assert_allclose(result.x, np.linspace(0, 1, 101), atol=1e-12)


def test_steps_far_shorter_than_needed_are_decimated():
    x = np.linspace(0, 1, 5001)
    result = solve(troesch(1), Refinement(0.1, 1e-9, 0.1), x=x, y=[x, 0 * x])
    assert 10 < result.x.size < 60


def test_a_mesh_that_obeys_is_kept():
    problem, rule = troesch(10), Refinement(0.1, 0.01, 0.1)
    first = solve(problem, rule, strategy=i_sp1fp2())
    again = solve(problem, rule, strategy=i_sp1fp2(), x=None, y=first)
    assert again.niter == 1
    assert_array_equal(again.curve.swap, first.curve.swap)
    assert_allclose(again.x, first.x, rtol=1e-9)


def test_zigzags_are_removed():
    """Lowering lam raises u at the junction above the next nodes, which hold their u."""

    def late_swap(x, y, f):
        return np.where(x[:-1] > 0.599, 0, -1), np.zeros_like(y[:, 1:])

    rule = Refinement(1, 0.001, 0.01)
    first = solve(troesch(3), rule, strategy=late_swap)
    tangled = solve(troesch(2), False, x=None, y=first)
    assert np.diff(tangled.curve.x).min() < 0
    for guess in (first, tangled):
        result = solve(troesch(2), rule, x=None, y=guess)
        assert np.diff(result.curve.x).min() > 0
        assert_allclose(result.y, troesch(2).exact(result.x), atol=1e-3)


def test_nodes_that_share_a_double_are_no_zigzag():
    result = solve(troesch(100), Refinement(0.1, 1e-3, 1e-3), strategy=i_sp1fp2(), atol=0)
    assert np.count_nonzero(result.curve.x == 1) > 200
    assert result.y[1, -1] == pytest.approx(troesch(100).exact(1)[1], rel=1e-3)


@pytest.mark.parametrize("rule", [Refinement(1e-6, 1e-9, 0.1), Refinement(0.1, 1e-300, 1e-300)])
def test_a_mesh_beyond_max_nodes_is_refused(rule):
    result = tbvp.solve_bvp(**troesch(3).arguments(), refine=rule, max_nodes=1000)
    assert (result.status, result.x.size) == (1, 11)
    assert "`h_min`" in result.message
    assert "`tol`" not in result.message
