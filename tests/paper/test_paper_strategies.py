"""The strategies choose the charts that the paper describes, for any order of components."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tbvp
from tbvp.paper import general_rule, i_sp1fp2, i_sp2, i_sp2_sp1fp2
from tbvp.problems import troesch, troesch_slopes


def chart(strategy, y, f):
    """The swap and the flips of one interval, given each component at its two ends."""
    swap, flip = strategy([0, 1], y, f)
    return swap[0], np.flatnonzero(flip).tolist()


LARGE = [[5, 6], [5, 6], [5, 6]]
STEEP = [[3, 3], [-90, -90], [4, 4]]


@pytest.mark.parametrize(
    ("options", "y", "f", "expected"),
    [
        ({}, LARGE, STEEP, (1, [])),
        ({"theta": 91}, LARGE, STEEP, (-1, [])),
        ({"theta": 90}, LARGE, STEEP, (1, [])),
        ({"swappable": [0]}, LARGE, STEEP, (0, [1])),
        ({"swappable": [0], "theta": 31}, LARGE, STEEP, (0, [])),
        ({"swappable": [0], "flippable": [2]}, LARGE, STEEP, (0, [])),
        ({"swappable": [0]}, [[5, 6], [0.5, 6], [5, 6]], STEEP, (0, [])),
        ({"swappable": [0]}, [[5, 6], [5, -6], [5, 6]], STEEP, (0, [])),
        ({"swappable": [], "theta": 4}, LARGE, STEEP, (-1, [1, 2])),
        ({}, LARGE, [[3, 3], [-90, 90], [4, 4]], (2, [1])),
        ({"alpha": 1}, LARGE, [[9, 3], [4, 20], [0, 0]], (0, [])),
        ({"beta": 1}, LARGE, [[9, 3], [4, 20], [0, 0]], (1, [])),
        ({"alpha": 0.9, "beta": 0.1, "theta": 11}, LARGE, [[9, 3], [4, 20], [0, 0]], (-1, [])),
    ],
)
def test_general_rule(options, y, f, expected):
    assert chart(general_rule(**options), y, f) == expected


def test_junctions_lie_where_the_paper_puts_them():
    problem, x = troesch(12), np.linspace(0, 1, 2001)
    y = problem.exact(x)
    f = problem.fun(x, y)
    steep, bent = np.argmax(y[1] > 1), np.argmax(f[1] > 1)
    calmed = bent + np.argmax(f[1, bent:] < y[1, bent:] ** 3)
    interval = np.arange(2000)
    for strategy, expected in [
        (i_sp1fp2(), np.where(interval < steep, -1, 0)),
        (i_sp2(), np.where(interval < bent, -1, 1)),
        (i_sp2_sp1fp2(), np.select([interval < bent, interval < calmed], [-1, 1], 0)),
    ]:
        swap, flip = pickle.loads(pickle.dumps(strategy))(x, y, f)
        assert_array_equal(swap, expected)
        assert_array_equal(flip, [0 * swap, swap == 0])


@pytest.mark.parametrize(
    ("strategy", "at_wall"),
    [
        (i_sp1fp2(2, 0), 2),
        (i_sp2_sp1fp2(2, 0), 2),
        (i_sp2(0), 0),
        (general_rule(), 0),
        (general_rule(swappable=[2], flippable=[0]), 2),
        (lambda x, y, f: (np.where(y[2, 1:] > 0.3, 2, -1), np.zeros_like(y[:, 1:])), 2),
    ],
    ids=["i_sp1fp2", "i_sp2_sp1fp2", "i_sp2", "general", "restricted", "own"],
)
def test_troesch_mirrored_and_permuted_among_three_equations(strategy, at_wall):
    def fun(x, y):
        return [20 * np.sinh(20 * y[2]), -y[1], y[0]]

    def bc(ya, yb):
        return [ya[2] - 1, yb[2], ya[1] - 1]

    x = np.linspace(0, 1, 11)
    result = tbvp.solve_bvp(fun, bc, x, [0 * x, 0 * x, 1 - x], strategy=strategy, atol=1e-30)
    assert result.success, result.message
    assert result.curve.swap[[0, -1]].tolist() == [at_wall, -1]
    assert_allclose(-result.y[0, [-1, 0]], troesch_slopes(20), rtol=1e-6)
    assert result.y[1, -1] == pytest.approx(np.exp(-1), rel=1e-6)


@pytest.mark.parametrize("strategy", [i_sp1fp2, i_sp2_sp1fp2, i_sp2, general_rule])
def test_each_strategy_solves_a_layer_thinner_than_an_ulp_from_a_cold_start(strategy):
    result = tbvp.solve_bvp(**troesch(100).arguments(), strategy=strategy(), atol=0)
    assert result.success, result.message
    assert result.curve.swap[-1] >= 0
    assert_allclose(result.y[1, [0, -1]], troesch_slopes(100), rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: general_rule(1), ValueError, "`theta` must be above 1"),
        (lambda: general_rule(2, 0.5, 0.6), ValueError, "sum to 1"),
        (lambda: general_rule(2, 1.5), ValueError, "sum to 1"),
        (lambda: general_rule(swappable=[True, False]), TypeError, "number of a component"),
        (lambda: i_sp1fp2(1, 1), ValueError, "must differ"),
        (lambda: chart(i_sp2(3), LARGE, STEEP), ValueError, "Component 3 does not exist"),
        (lambda: chart(i_sp2(), LARGE, STEEP[:2]), ValueError, "share a shape"),
    ],
)
def test_bad_input_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
