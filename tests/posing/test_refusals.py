"""What is wrong with breaks, points or an infinite interval is said by name."""

import numpy as np
import pytest

import tbvp
from tbvp import conditions


def line(x, y, *_):
    return [y[1], 0]


def ends(ya, yb, *_):
    return [ya[0], yb[0] - 1]


def reading(read):
    return {"bc": conditions(lambda u: [u(0)[0], read(u)])}


REFUSED = [
    (reading(lambda u: u(1.5)[0]), ValueError, r"x = 1.5, outside the interval \[0, 1\]"),
    (reading(lambda u: u(np.inf)[0]), ValueError, "x = inf, outside"),
    (reading(lambda u: u(np.nan)[0]), ValueError, "x = nan, outside"),
    (reading(lambda u: u(-1)[0]) | {"x": [0, np.inf]}, ValueError, r"outside .*\[0, inf\]"),
    (reading(lambda u: u.integral(lambda x, y: y[0], 0, 2)), ValueError, "x = 2, outside"),
    (reading(lambda u: u.left(0.5)[0]), ValueError, "not one of `breaks`"),
    (reading(lambda u: u([0.1, 0.2])), TypeError, "one point at a time"),
    (reading(lambda u: u[0]), TypeError, r"u\(x\)\[k\]"),
    (reading(lambda u: u.integral(0)), TypeError, "needs a function"),
    (reading(lambda u: u.integral(lambda x, y: y.T)), ValueError, "a value for each x"),
    (reading(lambda u: u.integral(lambda x, y: 1j * y[0])), TypeError, "complex guess"),
    (reading(lambda u: u(0.5 + u(1)[0])[0]), ValueError, "unknown parameter"),
    (reading(lambda u: u.integral(lambda x, y: y[0] - u(1)[0])), ValueError, "unknown parameter"),
    (reading(lambda u: u(1)), ValueError, r"must return 2 conditions \(2 for .*returned 3"),
    (reading(lambda u: u(1)[0]) | {"breaks": [0.5]}, ValueError, "2 for each of the 1 in `breaks`"),
    (reading(lambda u: u(1)[0]) | {"bc_jac": ends}, TypeError, "`bc_jac`"),
    ({"bc": lambda ya, yb: [*ya, *yb], "breaks": [0.5]}, ValueError, "use @tbvp.conditions"),
    ({"breaks": [0.6, 0.4]}, ValueError, "break 0 at 0.6 is followed by one at 0.4"),
    ({"breaks": [0.5, 0.5]}, ValueError, "strictly increasing"),
    ({"breaks": [1]}, ValueError, "not strictly inside"),
    ({"breaks": [np.nan]}, ValueError, "not strictly inside"),
    ({"breaks": [[0.5]]}, ValueError, "list of positions"),
    ({"breaks": "middle"}, TypeError, "`breaks`"),
    ({"breaks": np.linspace(0, 1, 3000)[1:-1]}, ValueError, "at most 4000"),
    ({"breaks": [0.5], "fun": [line] * 3}, ValueError, "a function for each region"),
    ({"fun": [line] * 2}, ValueError, "a function for each region"),
    ({"breaks": [0.5], "fun": [line, None]}, TypeError, "`fun` must be callable"),
    ({"breaks": [0.5], "fun": lambda x, y: y[0]}, ValueError, "`fun` must return shape"),
    ({"breaks": [0.5], "fun": lambda x, y: 1j * y}, TypeError, "complex guess"),
    ({"breaks": [0.5], "strategy": print}, ValueError, "do not cover breaks"),
    ({"x": [0, np.inf], "refine": False}, ValueError, "leave `refine` True"),
    ({"x": [0, np.inf, np.inf]}, ValueError, r"x\[1\] is inf"),
    ({"x": [np.inf, 0]}, ValueError, r"x\[0\] is inf"),
    ({"x": [0, np.inf], "y": [[np.nan, 0], [0, 0]]}, ValueError, r"y\[0, 0\] is nan"),
]


@pytest.mark.parametrize(("changes", "kind", "words"), REFUSED)
def test_bad_input(changes, kind, words):
    with pytest.raises(kind, match=words):
        tbvp.solve_bvp(**{"fun": line, "bc": ends, "x": [0, 1], "y": [0, 0]} | changes)


def test_breaks_that_would_have_to_cross():
    def bc(ya, yb, p):
        return [*ends(ya, yb), p[0] - 0.7, p[1] - 0.3]

    result = tbvp.solve_bvp(line, bc, [0, 1], [0, 0], [0.4, 0.6], breaks=lambda p: p)
    assert not result.success
    assert "would make breaks cross" in result.message


def test_a_point_that_would_have_to_leave():
    bc = conditions(lambda u, p: [u(0)[0], u(1)[0] - 1, u(p[0])[0] - 2])
    result = tbvp.solve_bvp(line, bc, [0, 1], lambda x: [x, 1], [0.5])
    assert not result.success
    assert "outside the interval [0, 1]" in result.message


def test_too_many_conditions_on_one_side_of_a_break():
    bc = conditions(lambda u: [*u(0), u.left(0.5)[0] - 1, u(1)[0]])
    assert not tbvp.solve_bvp(line, bc, [0, 1], [0, 0], breaks=[0.5]).success


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"breaks": [0.5]}, "breaks"),
        (reading(lambda u: u(1)[0]), "tbvp.conditions"),
        ({"x": [0, np.inf], "bc": lambda ya, yb: [ya[0], yb[1]]}, "an infinite interval"),
    ],
)
def test_polish_refuses_by_name(changes, words):
    call = {"fun": line, "bc": ends, "x": [0, 1], "y": [0, 0]} | changes
    with pytest.raises(ValueError, match=words):
        tbvp.polish(tbvp.solve_bvp(**call), line, call["bc"], digits=30)
