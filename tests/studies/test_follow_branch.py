"""Branches: folds, scales, and the reasons for stopping."""

import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar
from small_problems import troesch, troesch_bc
from study_problems import (
    BRATU_FOLD,
    BRATU_FOLD_PEAK,
    LINE,
    MESH,
    ZERO,
    any_bratu_bc,
    bratu,
    bratu_bc,
    bratu_peaks,
    bratu_until_two,
    bratu_value,
    peak,
)

import tbvp
from tbvp._branches import secant


def follow_bratu(**changes):
    problem = {"fun": bratu, "bc": bratu_bc, "x": MESH, "y": ZERO}
    return tbvp.follow_branch(**problem | {"start": 0.5, "bounds": (0.1, 5)} | changes)


def follow_curve(equation, u, **options):
    """Follow equation(u, c) = 0, posed as a constant solution."""
    return tbvp.follow_branch(
        lambda x, y, c: 0 * y, lambda ya, yb, c: equation(ya, c), [0, 1], [[u, u]], **options
    )


def fold_values(branch):
    return [fold.value for fold in branch.folds]


@pytest.fixture(scope="module")
def branch():
    return follow_bratu(tol=1e-9)


def test_bratu_turns_once_and_comes_back(branch):
    (fold,) = branch.folds
    assert fold.value == pytest.approx(BRATU_FOLD, abs=1e-9)
    assert peak(fold.solution) == pytest.approx(BRATU_FOLD_PEAK, abs=1e-5)
    assert branch.success and branch.reason == "bounds"
    assert branch.values[[0, -1]].tolist() == [0.5, 0.1] and branch.values.max() == fold.value
    peaks = np.array([peak(result) for result in branch.solutions])
    assert (np.diff(peaks) > 0).all()
    assert bratu_value(peaks) == pytest.approx(branch.values, 1e-8)


def test_solutions_are_ordinary_results(branch):
    for value, result in zip(branch.values[::7], branch.solutions[::7], strict=True):
        assert result.success and result.p is None and result.error <= 1e-9
        assert result.y.shape == result.yp.shape == (2, result.x.size)
        again = tbvp.solve_bvp(bratu, bratu_bc, None, result.sol, args=(value,))
        assert peak(again) == pytest.approx(peak(result), 1e-3)


@pytest.mark.parametrize("value", [0.5, 1, 3.5, 3.5138, BRATU_FOLD - 1e-7])
def test_all_solutions_at_a_value(branch, value):
    assert [peak(r) for r in branch.solutions_at(value)] == pytest.approx(bratu_peaks(value), 1e-6)


def test_values_with_one_solution_or_none(branch):
    assert [peak(r) for r in branch.solutions_at(0.2)] == pytest.approx(bratu_peaks(0.2)[1:])
    assert branch.solutions_at(branch.folds[0].value)[0] is branch.folds[0].solution
    assert branch.solutions_at(4) == []


def pellet_rate(c):
    return c * np.exp(12 * (1 - c) / (1 + 0.6 * (1 - c)))


def pellet_modulus(centre):
    """Shoot outwards in r = modulus * x, until the concentration is 1."""

    def surface(r, y):
        return y[0] - 1

    surface.terminal = True
    shot = solve_ivp(
        lambda r, y: [y[1], pellet_rate(y[0]) - 2 * y[1] / r if r else pellet_rate(y[0]) / 3],
        (0, 5),
        [centre, 0],
        "DOP853",
        events=surface,
        rtol=1e-11,
        atol=1e-14,
    )
    return shot.t_events[0][0]


def test_the_pellet_has_two_folds_and_three_solutions():
    branch = tbvp.follow_branch(
        lambda x, y, phi: [y[1], phi**2 * pellet_rate(y[0])],
        lambda ya, yb, phi: [ya[1], yb[0] - 1],
        MESH,
        [1 + 0 * MESH, 0 * MESH],
        start=0.05,
        bounds=(0.01, 2),
        S=[[0, 0], [0, -2]],
        tol=1e-8,
    )
    ignition = minimize_scalar(lambda c: -pellet_modulus(c), bounds=(0.5, 0.95))
    extinction = minimize_scalar(lambda c: pellet_modulus(np.exp(c)), bounds=(-9, -1))
    assert fold_values(branch) == pytest.approx([-ignition.fun, extinction.fun], 1e-7)
    middle = np.mean(fold_values(branch))
    centres = [result.y[0, 0] for result in branch.solutions_at(middle)]
    assert len(centres) == 3 and centres == sorted(centres, reverse=True)
    assert [pellet_modulus(c) for c in centres] == pytest.approx([middle] * 3, 1e-4)
    assert branch.values[-1] == 2


@pytest.mark.parametrize(
    ("length", "size", "unit", "offset"),
    [
        (1e-9, 1, 1, 0),
        (1e3, 1e-12, 1e15, 0),
        (1, 1e9, -1e-12, 0),
        (1, 1, 1, 300),
        (1, 1, 1, -BRATU_FOLD),
    ],
)
def test_units_do_not_matter(length, size, unit, offset):
    branch = tbvp.follow_branch(
        lambda x, y, c: [y[1], -(c / unit - offset) * size / length**2 * np.exp(y[0] / size)],
        lambda ya, yb, c: [ya[0] / size, yb[0] / size],
        length * MESH,
        ZERO,
        start=(0.5 + offset) * unit,
        bounds=sorted([(0.1 + offset) * unit, (5 + offset) * unit]),
        direction=np.sign(unit),
        tol=1e-9,
        atol=1e-9 * size * np.array([1, 1 / length]),
    )
    assert [c / unit - offset for c in fold_values(branch)] == pytest.approx([BRATU_FOLD], 1e-8)
    assert branch.solutions[-1].sol(length / 2)[0] / size == pytest.approx(bratu_peaks(0.1)[1])
    assert branch.values.size < 200


def test_a_parameter_that_spans_decades():
    branch = follow_bratu(start=1e-10, bounds=(1e-10, 1e6))
    assert fold_values(branch) == pytest.approx([BRATU_FOLD], 1e-6)
    assert peak(branch.solutions[-1]) == pytest.approx(bratu_peaks(1e-10)[1], 1e-5)


@pytest.mark.parametrize(("start", "bounds"), [(0, (0, np.inf)), (-1, (-2, 1e6))])
def test_through_a_zero_solution(start, bounds):
    branch = follow_bratu(start=start, bounds=bounds, max_steps=70)
    assert fold_values(branch) == pytest.approx([BRATU_FOLD], 1e-6)
    assert branch.reason == "max_steps" and not branch.success and "max_steps" in branch.message
    assert branch.values.size == 1 + 70 + 1


def test_from_a_zero_solution_with_relative_accuracy():
    assert follow_bratu(start=0, bounds=(0, 1), atol=0).values[-1] == 1


def test_a_shock_moves_by_many_times_its_width():
    branch = tbvp.follow_branch(
        lambda x, y, c: [y[1], 1e3 * y[0] * (1 - y[1])],
        lambda ya, yb, c: [ya[0] + c, yb[0] - 1.5],
        MESH,
        [2.5 * MESH - 1, 2.5 + 0 * MESH],
        start=1,
        bounds=(1, 1.8),
    )
    # The outer solutions x - c and x + 1/2 are opposite at the shock.
    assert branch.solutions[-1].sol.roots()[0] == pytest.approx([0.65], abs=1e-3)
    assert branch.values.size < 100


def test_a_parameter_that_dies_away_ends_the_branch():
    branch = follow_bratu(bounds=(0, 5))
    assert branch.reason == "bounds" and 0 < branch.values[-1] < 1e-6 * 1e-3 * BRATU_FOLD
    assert bratu_value(peak(branch.solutions[-1])) == pytest.approx(branch.values[-1], 1e-4, abs=0)


def test_downwards_into_a_thin_layer():
    branch = tbvp.follow_branch(
        lambda x, y, eps: [y[1], -y[1] / eps], troesch_bc, MESH, LINE, start=1, bounds=(1e-9, 1)
    )
    assert branch.success and not branch.folds and (np.diff(branch.values) < 0).all()
    assert branch.solutions[-1].y[1, 0] == pytest.approx(1e9, 1e-5)


def test_troesch_beyond_the_spacing_of_doubles():
    branch = tbvp.follow_branch(troesch, troesch_bc, MESH, LINE, start=1, bounds=(1, 100))
    assert branch.success and not branch.folds
    assert branch.solutions[-1].y[1, -1] == pytest.approx(np.exp(50), 1e-5)


def test_steering_by_the_integrals_inside_swapped_layers(monkeypatch):
    monkeypatch.setattr(secant, "_ENDS_SHARE", 2)
    branch = tbvp.follow_branch(troesch, troesch_bc, MESH, LINE, start=20, bounds=(20, 60))
    slopes = [result.y[1, -1] for result in branch.solutions]
    assert branch.success and slopes == pytest.approx(2 * np.sinh(branch.values / 2), 1e-4)


def hot_spot(x, y, lam):
    return [y[1], 1e4 * (y[0] - lam * np.exp(y[0] - (20 * x - 10) ** 2))]


def hot_spot_jac(x, y, lam):
    return [[0 * x, 1 + 0 * x], [1e4 * (1 - lam * np.exp(y[0] - (20 * x - 10) ** 2)), 0 * x]]


def ends_jac(ya, yb, lam):
    return [[1, 0], [0, 0]], [[0, 0], [1, 0]]


def no_charts(x, y, f):
    assert len(y) == 2
    return np.full(x.size - 1, -1), np.zeros((2, x.size - 1), bool)


@pytest.mark.parametrize(
    "options",
    [{}, {"fun_jac": hot_spot_jac, "bc_jac": ends_jac}, {"strategy": no_charts, "S": ZERO[:, :2]}],
)
def test_a_fold_that_the_ends_cannot_see(options):
    common = {"start": 0.1, "bounds": (0.1, 1), "tol": 1e-8}
    branch = tbvp.follow_branch(hot_spot, bratu_bc, MESH, ZERO, **common, **options)
    # By symmetry, half the interval has the same fold, and there the spot is at an end.
    half = tbvp.follow_branch(hot_spot, lambda ya, yb, _: [ya[0], yb[1]], MESH / 2, ZERO, **common)
    assert len(half.folds) == 1 and fold_values(branch) == pytest.approx(fold_values(half), 1e-7)
    assert branch.success and all(len(result.y) == 2 for result in branch.solutions)
    assert [peak(r) for r in branch.solutions_at(0.3)] == pytest.approx(
        [peak(r) for r in half.solutions_at(0.3)], 1e-6
    )


@pytest.mark.parametrize("jacobians", [False, True])
def test_unknown_parameters_and_args(jacobians):
    # The eigenvalue p^2 + c - shift is pi^2, so only p changes along the branch.
    def fun(x, y, p, shift, c):
        return [y[1], -(p[0] ** 2 + c - shift) * y[0]]

    def fun_jac(x, y, p, shift, c):
        zero = 0 * x
        return [[zero, zero + 1], [zero - p[0] ** 2 - c + shift, zero]], [
            [zero],
            [-2 * p[0] * y[0]],
        ]

    def bc_jac(ya, yb, p, shift, c):
        return [[1, 0], [0, 0], [0, 1]], [[0, 0], [1, 0], [0, 0]], np.zeros((3, 1))

    branch = tbvp.follow_branch(
        fun,
        lambda ya, yb, p, shift, c: [ya[0], yb[0], ya[1] - 1],
        MESH,
        [np.sin(np.pi * MESH) / np.pi, np.cos(np.pi * MESH)],
        start=2,
        bounds=(2, 20),
        p=[3],
        args=(2,),
        **({"fun_jac": fun_jac, "bc_jac": bc_jac} if jacobians else {}),
    )
    assert fold_values(branch) == pytest.approx([np.pi**2 + 2], 1e-6)
    assert branch.solutions[-1].p == pytest.approx([-np.pi], 1e-5)
    assert all(result.p.shape == (1,) for result in branch.solutions)


@pytest.mark.parametrize("ends_share", [0.5, 2])
def test_a_complex_problem(monkeypatch, ends_share):
    monkeypatch.setattr(secant, "_ENDS_SHARE", ends_share)
    turn = np.exp(0.7j)
    branch = follow_bratu(fun=lambda x, y, c: [y[1], -c * turn * np.exp(y[0] / turn)], y=ZERO + 0j)
    assert fold_values(branch) == pytest.approx([BRATU_FOLD], 1e-6)
    assert peak(branch.solutions[-1]) == pytest.approx(turn * bratu_peaks(0.1)[1], 1e-5)


@pytest.mark.parametrize("width", [1, 0.1, 0.02])
@pytest.mark.parametrize("start", [1.0, 1.37, 2.2])
def test_two_close_folds_are_not_stepped_over(width, start):
    def cubic(u, c):
        return (u - 3) ** 3 - 3 * width**2 * (u - 3) + 10 - c

    branch = follow_curve(cubic, 1, start=start, bounds=(1, 20), tol=1e-9)
    assert fold_values(branch) == pytest.approx([10 + 2 * width**3, 10 - 2 * width**3], abs=2e-8)


@pytest.mark.parametrize("imperfection", [1e-1, 1e-3, 1e-5])
def test_an_imperfect_strut_buckles_and_does_not_jump_to_the_straight_branch(imperfection):
    branch = follow_bratu(
        fun=lambda x, y, load: [y[1], -load * np.sin(y[0]) - imperfection],
        start=1,
        bounds=(1, 30),
        tol=1e-9,
    )
    assert branch.success and not branch.folds and peak(branch.solutions[-1]) > 2
    assert not branch.branch_points


def test_a_closed_loop_ends_on_its_start():
    branch = follow_curve(lambda u, c: (u - 3) ** 2 + (c - 2) ** 2 - 1, 4, start=2, bounds=(0, 9))
    assert branch.reason == "closed" and branch.success
    assert fold_values(branch) == pytest.approx([3, 1])
    assert [result.y[0, 0] for result in branch.solutions_at(2)] == pytest.approx([4, 2])


@pytest.mark.parametrize("angle", [1e-3, -1e-3, np.pi - 6e-4, np.pi + 6e-4])
def test_a_loop_that_starts_beside_a_fold(angle):
    branch = follow_curve(
        lambda u, c: (u - 3) ** 2 + (c - 2) ** 2 - 1,
        3 + np.sin(angle),
        start=2 + np.cos(angle),
        bounds=(0, 9),
    )
    assert branch.reason == "closed" and fold_values(branch) == pytest.approx([3, 1])


@pytest.mark.parametrize(("gap", "max_step"), [(0.1, 0.5), (0.1, 1), (0.02, 0.5), (-0.05, 0.3)])
def test_a_loop_is_told_from_another_around_it(gap, max_step):
    def rings(u, c):
        radius = np.hypot(u - 3, c - 3)
        return (radius - 1) * (radius - 1 - gap)

    branch = follow_curve(rings, 4 - gap / 10, start=3, bounds=(1, 6), max_step=max_step)
    assert branch.reason == "closed" and fold_values(branch) == pytest.approx([4, 2])
    assert not branch.branch_points
    for c in (2.05, 3.3, 3.99):
        heights = [abs(result.y[0, 0] - 3) for result in branch.solutions_at(c)]
        assert heights == pytest.approx([np.sqrt(1 - (c - 3) ** 2)] * 2, abs=1e-4)


def test_a_loop_among_many_whose_signs_alternate():
    branch = follow_curve(
        lambda u, c: np.sin(20 * np.pi * np.hypot(u - 3, c - 3)),
        4,
        start=3,
        bounds=(1, 6),
        max_step=1,
    )
    assert branch.reason == "closed" and fold_values(branch) == pytest.approx([4, 2])


def test_a_spiral_is_not_closed():
    def fun(x, y, c):
        return 0 * y

    # Only the last component tells one turn from the next, and by little.
    def bc(ya, yb, c):
        angle = 1e4 * (ya[1] - 1)
        return [ya[0] - 3 - np.cos(angle), c - 3 - np.sin(angle)]

    branch = tbvp.follow_branch(fun, bc, [0, 1], [4, 1], start=3, bounds=(1, 5), max_steps=90)
    assert branch.reason == "max_steps" and len(branch.folds) > 2


def test_tight_wiggles_lose_no_fold():
    branch = follow_curve(
        lambda u, c: u + 0.02 * np.sin(100 * u) - c, np.pi, start=np.pi, bounds=(3, 3.4)
    )
    turns = np.sort(np.add.outer([2 / 3, 4 / 3], 2 * np.arange(4)), axis=None) * np.pi / 100 + np.pi
    assert fold_values(branch) == pytest.approx(turns + 0.02 * np.sin(100 * turns), 1e-6)


def test_progress_only_when_asked(capsys):
    follow_bratu(bounds=(0.1, 1))
    assert capsys.readouterr() == ("", "")
    branch = follow_bratu(bounds=(0.1, 1), progress=True)
    assert f"{branch.values.size - 1}step" in capsys.readouterr().err


def test_a_component_that_touches_zero():
    branch = follow_curve(lambda u, c: u - (c - 2) ** 2, 1, start=1, bounds=(1, 3), tol=1e-9)
    assert branch.success and branch.solutions[-1].y[0, 0] == pytest.approx(1)


@pytest.mark.parametrize("height", [1e3, 1e6, 1e9, 1e13])
def test_a_fold_after_the_solution_has_shrunk_by_decades(height):
    start = 1 + np.log(height) ** 2
    branch = follow_curve(
        lambda u, c: 1 + np.log(u) ** 2 - c, height, start=start, bounds=(0.5, start), atol=0
    )
    assert fold_values(branch) == pytest.approx([1])
    assert branch.solutions[-1].y[0, 0] == pytest.approx(1 / height, rel=1e-4, abs=0)


def test_a_corner_is_passed():
    branch = follow_curve(lambda u, c: u - np.maximum(c, 3 * c - 4), 1, start=1, bounds=(1, 3))
    assert branch.success and branch.solutions[-1].y[0, 0] == pytest.approx(5)


@pytest.mark.parametrize("bound", [3.5, 3.5138, BRATU_FOLD - 1e-7])
def test_a_bound_just_short_of_the_fold(bound):
    branch = follow_bratu(bounds=(0.1, bound), tol=1e-9)
    assert not branch.folds and branch.values.max() == branch.values[-1] == bound
    assert peak(branch.solutions[-1]) == pytest.approx(bratu_peaks(bound)[0], 1e-6)


@pytest.mark.parametrize("tol", [1e-3, 1e-12])
def test_loose_and_tight_tolerances(tol):
    branch = follow_bratu(tol=tol)
    assert branch.success and fold_values(branch) == pytest.approx([BRATU_FOLD], tol)


def test_callbacks_that_change_their_arguments_and_reuse_a_buffer():
    buffer = np.empty(2)

    def bc(ya, yb, lam):
        buffer[:] = ya[0], yb[0]
        ya[:] = yb[:] = np.nan
        return buffer

    assert fold_values(follow_bratu(bc=bc, bc_jac=ends_jac)) == pytest.approx([BRATU_FOLD], 1e-6)


def test_a_branch_that_ends_keeps_its_points():
    branch = follow_bratu(fun=lambda x, y, c: bratu(x, y, c if c < 2 else np.nan))
    assert branch.reason == "failed" and not branch.success and "NaN" in branch.message
    assert branch.values[-1] == pytest.approx(2, 1e-5)


def test_no_solution_at_the_start():
    branch = follow_bratu(start=4)
    assert branch.reason == "failed" and "`start`" in branch.message
    assert branch.solutions == branch.solutions_at(4) == [] and "none" in repr(branch)


def test_an_interrupt_or_an_exception_keeps_the_points():
    branch = follow_bratu(fun=bratu_until_two, bc=any_bratu_bc, args=(KeyboardInterrupt,))
    assert branch.reason == "interrupted" and 1.5 < branch.values[-1] <= 2
    with pytest.raises(LookupError, match="hot") as caught:
        follow_bratu(fun=bratu_until_two, bc=any_bratu_bc, args=(LookupError,))
    assert caught.value.partial.values.tolist() == branch.values.tolist()


@pytest.mark.parametrize(
    ("changes", "error", "text"),
    [
        ({"bounds": (5, 0.1)}, ValueError, "low < high"),
        ({"bounds": (0, np.nan)}, ValueError, "low < high"),
        ({"bounds": 5}, ValueError, "pair"),
        ({"start": 6}, ValueError, "within `bounds`"),
        ({"start": "1"}, TypeError, "`start`"),
        ({"direction": 0}, ValueError, "1 or -1"),
        ({"start": 0.1, "direction": -1}, ValueError, "at once"),
        ({"max_steps": 2.5}, ValueError, "`max_steps`"),
        ({"max_step": 0}, ValueError, "`max_step`"),
        ({"fun": None}, TypeError, "callable"),
        ({"y": ZERO.T}, ValueError, "transposed"),
    ],
)
def test_bad_arguments(changes, error, text):
    with pytest.raises(error, match=text):
        follow_bratu(**changes)


def test_pickle(branch):
    copy = pickle.loads(pickle.dumps(branch))
    assert repr(copy) == repr(branch) and "3.513830719" in copy._repr_html_()
    assert [peak(r) for r in copy.solutions_at(2)] == pytest.approx(bratu_peaks(2))
    with pytest.raises(ValueError, match="state version 99"):
        copy.__setstate__(branch.__getstate__() | {"version": 99})


def test_pickle_without_the_callbacks():
    branch = follow_bratu(fun=lambda *args: bratu(*args), bounds=(0.1, 1))
    copy = pickle.loads(pickle.dumps(branch))
    assert peak(copy.solutions[-1]) == peak(branch.solutions[-1])
    with pytest.raises(RuntimeError, match="callbacks did not come with it"):
        copy.solutions_at(0.7)
