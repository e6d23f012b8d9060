"""Branch points, and the branches that cross there."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq
from scipy.special import ellipk
from stored import load
from study_problems import MESH, ZERO, any_bratu_bc, peak

import tbvp

# By shooting. Chapman and Farrell give the value as 0.46886251.
CARRIER_PITCHFORK, CARRIER_PEAK = 0.4688625139, 0.8788025671


def follow_zero(fun, start, bounds, **options):
    return tbvp.follow_branch(fun, any_bratu_bc, MESH, ZERO, start=start, bounds=bounds, **options)


def places(branch):
    return [point.value for point in branch.branch_points]


def quadratic(x, y, lam):
    """The demo "bvp" of AUTO."""
    return [y[1], -((lam * np.pi) ** 2) * y[0] + y[0] ** 2]


def rod(x, y, load):
    return [y[1], -load * np.sin(y[0])]


def chafee_infante(x, y, eps):
    return [y[1], (y[0] ** 3 - y[0]) / eps**2]


def carrier(x, y, eps):
    return [y[1], (1 - 2 * (1 - x**2) * y[0] - y[0] ** 2) / eps**2]


def follow_carrier(guess=None, start=0.7, **options):
    x = np.linspace(-1, 1, 41)
    mesh, y = (x, [1.2 * (1 - x**2), -2.4 * x]) if guess is None else (None, guess)
    return tbvp.follow_branch(
        carrier, any_bratu_bc, mesh, y, start=start, bounds=(0.4, 0.7), **options
    )


@pytest.fixture(scope="module")
def zero():
    return follow_zero(quadratic, 0.1, (0.1, 5.5))


def test_every_eigenvalue_is_a_branch_point(zero):
    assert places(zero) == pytest.approx([1, 2, 3, 4, 5], 1e-6)
    assert zero.success and not zero.folds and "cross at 1" in repr(zero)
    for point in zero.branch_points:
        assert point.solution.success and point.solution.y == pytest.approx(0, abs=1e-6)
        assert zero.solutions_at(point.value) == [point.solution]


def test_both_halves_of_a_transcritical_branch(zero):
    branch = zero.branch_points[0].follow(bounds=(0.4, 1.6), tol=1e-9)
    assert branch.success and branch.values[[0, -1]].tolist() == [0.4, 1.6]
    assert (np.diff(branch.values) > 0).all() and places(branch) == places(zero)[:1]
    for value, expected in [
        (1.5, (50.901524598, 9.452867436)),
        (0.5, (-25.461913512, -5.470208622)),
    ]:
        (result,) = branch.solutions_at(value)
        assert (result.y[1, 0], result.sol.integrate(0, 1)[0]) == pytest.approx(expected, 1e-9)


@pytest.mark.parametrize("changes", [{"direction": 1, "bounds": (0.9, 1.1)}, {"bounds": (1, 1.1)}])
def test_one_half(zero, changes):
    branch = zero.branch_points[0].follow(**changes)
    assert branch.success and branch.values[[0, -1]] == pytest.approx([1, 1.1])


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-10])
def test_symmetry_breaks_on_a_branch_that_is_not_trivial(tol):
    (point,) = follow_carrier(tol=tol).branch_points
    assert point.value == pytest.approx(CARRIER_PITCHFORK, abs=tol + 1e-10)
    assert point.solution.success
    # Along the mode it is placed by two neighbours, whose rounding the singularity amplifies.
    assert point.solution.sol(0) == pytest.approx([CARRIER_PEAK, 0], abs=tol + 1e-9)
    left, right = point.follow().solutions_at(0.4)
    assert left.sol(0) == pytest.approx(right.sol(0) * [1, -1], abs=10 * tol)
    assert abs(left.sol(0)[1]) > 1


def test_from_the_tip_of_a_pitchfork_back_to_its_handle():
    even = follow_carrier()
    uneven = even.branch_points[0].follow(direction=1)
    through = follow_carrier(uneven.solutions[-1], start=0.4)
    (tip,), (fold,) = through.branch_points, through.folds
    assert tip.value == fold.value == pytest.approx(CARRIER_PITCHFORK, 1e-6)
    (found,), (expected,) = tip.follow().solutions_at(0.6), even.solutions_at(0.6)
    assert found.sol(0) == pytest.approx(expected.sol(0), abs=1e-5)


def test_from_a_buckled_rod_back_to_the_straight_one():
    buckled = tbvp.follow_branch(
        rod,
        any_bratu_bc,
        MESH,
        [np.sin(np.pi * MESH), np.pi * np.cos(np.pi * MESH)],
        start=11,
        bounds=(9, 11),
    )
    assert places(buckled) == pytest.approx([np.pi**2], 1e-6)
    straight = buckled.branch_points[0].follow()
    assert straight.success and straight.values[[0, -1]].tolist() == [9, 11] and not straight.folds
    assert [peak(straight.solutions[end]) for end in (0, -1)] == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("tol", [1e-3, 1e-4, 1e-6])
@pytest.mark.parametrize("start", [10.5, 11, 20])
def test_through_a_tip_where_the_solution_vanishes(start, tol):
    guess = np.sqrt(start - np.pi**2) * np.array(
        [np.sin(np.pi * MESH), np.pi * np.cos(np.pi * MESH)]
    )
    buckled = tbvp.follow_branch(
        rod, any_bratu_bc, MESH, guess, start=start, bounds=(9, start), tol=tol, max_steps=150
    )
    assert buckled.reason == "bounds" and len(buckled.folds) == 1
    assert places(buckled) == pytest.approx([np.pi**2], tol)
    first, last = (buckled.solutions[end].y[1, 0] for end in (0, -1))
    assert first > 1 and last == pytest.approx(-first, 10 * tol)


@pytest.mark.parametrize("tol", [1e-6, 1e-9])
def test_turing_patterns_from_a_state_whose_slopes_are_only_rounding(tol):
    def brusselator(x, y, b):
        reaction = y[0] ** 2 * y[2] - b * y[0]
        return [y[1], (y[0] - 2 - reaction) / 0.0016, y[3], reaction / 0.008]

    def insulated(ya, yb, b):
        return [ya[1], yb[1], ya[3], yb[3]]

    branch = tbvp.follow_branch(
        brusselator, insulated, MESH, [2, 0, 1.75, 0], start=3.5, bounds=(3.5, 3.75), tol=tol
    )
    squares = (np.pi * np.array([8, 7, 9])) ** 2
    assert places(branch) == pytest.approx(1.8 + 0.0016 * squares + 500 / squares, rel=tol, abs=0)


def test_crowded_pitchforks_and_a_stiff_branch_from_the_first():
    branch = follow_zero(chafee_infante, 1, (0.02, 1))
    assert places(branch) == pytest.approx(1 / (np.pi * np.arange(1, 16)), 1e-6)
    ends = branch.branch_points[0].follow(bounds=(1e-3, 1)).solutions_at(1e-3)
    assert [result.y[1, 0] for result in ends] == pytest.approx([-707.10678, 707.10678], 1e-6)
    assert [peak(result) for result in ends] == pytest.approx([-1, 1], 1e-6)


def test_a_loop_between_two_pitchforks():
    def fun(x, y, c):
        return [y[1], ((c - 5) ** 2 - 20) * y[0] + y[0] ** 3]

    expected = 5 + np.sqrt(20 - np.pi**2) * np.array([-1, 1])
    loop = follow_zero(fun, 1, (1, 10)).branch_points[0].follow()
    assert loop.reason == "closed" and places(loop) == pytest.approx(expected, 1e-6)
    up, down = map(peak, loop.solutions_at(5))
    assert up == pytest.approx(-down, 1e-5) and up > 1


def test_a_rod_whose_support_moves():
    bc = tbvp.conditions(lambda u, place: [u(0)[0], u(place)[0]])
    straight = tbvp.follow_branch(
        lambda x, y, place: rod(x, y, 40), bc, MESH, ZERO, start=0.48, bounds=(0.48, 0.5)
    )
    assert places(straight) == pytest.approx([np.pi / np.sqrt(40)], 1e-6)
    buckled = straight.branch_points[0].follow(direction=1, max_step=1).solutions[-1]
    assert 2 * ellipk(np.sin(buckled.sol(0.25)[0] / 2) ** 2) == pytest.approx(np.sqrt(10), 1e-6)


@pytest.mark.parametrize(("step", "breaks"), [(0.37, None), (0.5, None), (0.37, [0.37])])
def test_a_stepped_column(step, breaks):
    def fun(x, y, load):
        return rod(x, y, load * np.where(x < step, 1, 4))

    branch = follow_zero(fun, 1, (1, 6), breaks=breaks)
    root = brentq(lambda k: 1 / np.tan(step * k) + 2 / np.tan(2 * (1 - step) * k), 1, 2.4)
    assert places(branch) == pytest.approx([root**2], 1e-6) and "located" not in branch.message


def test_an_interrupt_or_an_exception_keeps_both_halves():
    raised = []

    def fun(x, y, lam):
        if raised and lam < 0.8:
            raise raised[0]
        return quadratic(x, y, lam)

    (point,) = follow_zero(fun, 0.5, (0.5, 1.2)).branch_points
    raised[:] = [KeyboardInterrupt]
    branch = point.follow()
    assert branch.reason == "interrupted" and 0.8 <= branch.values[0] < 1 < branch.values[-1] == 1.2
    raised[:] = [LookupError]
    with pytest.raises(LookupError) as caught:
        point.follow()
    assert caught.value.partial.values.tolist() == branch.values.tolist()


@pytest.mark.parametrize(
    ("changes", "error", "text"),
    [
        ({"bounds": (2, 3)}, ValueError, "must hold the branch point"),
        ({"bounds": (3, 0)}, ValueError, "low < high"),
        ({"direction": 2}, ValueError, "1 or -1"),
        ({"args": (1,)}, TypeError, "no `args`"),
        ({"tolerance": 1e-3}, TypeError, "tolerance"),
    ],
)
def test_bad_arguments(zero, changes, error, text):
    with pytest.raises(error, match=text):
        zero.branch_points[0].follow(**changes)


def test_pickles(zero):
    pickled = pickle.dumps(zero)
    assert b"tbvp._" not in pickled and b"BranchPoint" not in pickled
    copy, alone = pickle.loads(pickled), pickle.loads(pickle.dumps(zero.branch_points[0]))
    assert repr(copy) == repr(zero)
    for point in (copy.branch_points[0], alone):
        end = point.follow(bounds=(1, 1.5), max_step=1).solutions[-1]
        assert end.y[1, 0] == pytest.approx(50.901524598, 1e-6)
    assert load("branch").branch_points == []


def test_the_diagram_marks_them(zero):
    ax = zero.plot(Figure().subplots())
    (marks,) = (line for line in ax.lines if line.get_label() == "branch point")
    assert list(marks.get_xdata()) == places(zero)
