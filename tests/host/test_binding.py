"""The extension refuses what would crash it, and hands over large results safely."""

import gc

import numpy as np
import pytest
from compiled_library import solve

import tbvp
from tbvp import _core


def polyline(**changes):
    fields = {
        "stages": 2,
        "x": np.arange(3.0),
        "x_low": np.zeros(3),
        "y": np.arange(6.0).reshape(3, 2),
        "bubble": np.zeros((2, 2)),
        "axis": np.zeros(2, np.int32),
        "flip": np.zeros((2, 2), np.uint8),
    }
    return tuple((fields | changes).values())


def test_a_sound_curve_is_read():
    np.testing.assert_allclose(_core.evaluate(polyline(), np.array([0.5]), 0), [[1, 2]])


@pytest.mark.parametrize(
    "curve",
    [
        None,
        polyline()[:-1],
        polyline(stages=1),
        polyline(stages=3),
        polyline(stages=_core.MAX_STAGES + 1),
        polyline(x_low=np.zeros(2)),
        polyline(y=np.zeros((3, 1))),
        polyline(y=None),
        polyline(bubble=np.zeros((0, 2))),
        polyline(axis=np.int32([0, 3])),
        polyline(axis=np.int32([-1, 0])),
        polyline(flip=np.zeros((2, 2))),
    ],
)
def test_a_damaged_curve_is_refused(curve):
    with pytest.raises((TypeError, ValueError)):
        _core.evaluate(curve, np.array([0.5]), 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda: _core.evaluate(polyline(), [0.5], -1),
        lambda: _core.evaluate(polyline(), [0.5], _core.MAX_DERIVATIVE + 1),
        lambda: _core.polyline([0, 1], np.zeros((3, 1))),
        lambda: _core.trace(polyline(), [2], [0.5]),
        lambda: _core.trace(polyline(), [-1], [0.5]),
        lambda: _core.trace(polyline(), [0, 1], [0.5]),
        lambda: _core.transform(2, [0], [[1]], [[1]], None),
        lambda: _core.transform(1, [1], [[1]], [[1]], None),
        lambda: _core.transform(0, [0], [[1]], [[1]], [[[1]]]),
        lambda: _core.solve_blocks([[[1]]], [[1]], [1, 1]),
        lambda: _core.solve_blocks([[[1, 1]]], [[1, 1]], [1]),
    ],
)
def test_sizes_and_indices_are_checked(call):
    with pytest.raises((IndexError, ValueError)):
        call()


def test_a_large_result_outlives_its_solve():
    sol = solve(20_000, order=2, refine=False).sol
    assert _core.allocation_counts()[1] == 0
    gc.collect()
    solve(20_000, order=2, refine=False, p=[6])
    assert sol(0.5)[0] == pytest.approx(1 / np.pi, rel=1e-6)


def test_memory_kept_from_other_solves_changes_nothing():
    first = solve(50)
    expected = first.curve.y.copy()
    for nodes in (5, 60, 3000):
        solve(nodes, p=[6])
    np.testing.assert_array_equal(first.curve.y, expected)
    np.testing.assert_array_equal(solve(50).curve.y, expected)


def test_a_problem_beyond_any_memory_is_refused():
    # The guess takes 160 MB at most, and its Jacobians would take terabytes.
    x = np.linspace(0, 1, 10_000)
    y = np.broadcast_to(0.0, (_core.MAX_UNKNOWNS, x.size))
    with pytest.raises(MemoryError):
        tbvp.solve_bvp(lambda x, y: y, lambda ya, yb: ya, x, y, order=20, refine=False)
    assert _core.allocation_counts()[1] == 0
