"""The SRN protocol, with each stop criterion and with SciPy's solver."""

from functools import partial

import numpy as np
import pytest
import scipy.integrate
from numpy.testing import assert_allclose

import tbvp
from tbvp.paper import stiffness_resistance
from tbvp.problems import Problem, bratu, cash_mazzia, troesch

each_solver = pytest.mark.parametrize("solver", [tbvp.solve_bvp, scipy.integrate.solve_bvp])


@each_solver
def test_convergence_stops_at_bratus_fold(solver):
    run = stiffness_resistance(bratu, solver, start=1, step=0.5, stop="convergence", tol=1e-6)
    assert (run.number, run.stopped_by) == (3.5, "convergence")
    assert run.values.tolist() == [1, 1.5, 2, 2.5, 3, 3.5]
    assert run.errors.max() < 1e-5
    assert run.nodes[-1] == getattr(run.result, "curve", run.result).x.size


def test_accuracy_stops_before_convergence_does():
    options = {"start": 3, "limit": 7, "order": 2, "refine": False}
    accurate = stiffness_resistance(troesch, **options)
    convergent = stiffness_resistance(troesch, stop="convergence", **options)
    assert (accurate.number, accurate.stopped_by) == (5, "accuracy")
    assert (convergent.number, convergent.stopped_by) == (7, "limit")
    assert (convergent.errors < 1).tolist() == [True, True, True, False, False]
    assert stiffness_resistance(troesch, max_error=0.1, **options).number == 3


def test_scipy_gives_up_on_troesch_where_tbvp_goes_on():
    assert 5 < stiffness_resistance(troesch, scipy.integrate.solve_bvp, start=3).number < 25
    assert stiffness_resistance(troesch, start=3, limit=40, atol=0).number == 40


def test_a_first_failure_gives_no_number():
    run = stiffness_resistance(bratu, start=4, stop="convergence")
    assert (run.number, run.result, run.values.size) == (None, None, 0)


@pytest.mark.parametrize("solver", [tbvp.solve_bvp, partial(tbvp.solve_bvp, tol=1e-4)])
def test_continuation_is_off_unless_asked_for(solver):
    assert stiffness_resistance(troesch, solver, start=300, limit=300, atol=0).number is None
    run = stiffness_resistance(troesch, solver, start=300, limit=300, atol=0, continuation=True)
    assert run.result.continued


@each_solver
def test_own_family_with_a_parameter_and_a_growing_interval(solver):
    def string(length):
        x = np.linspace(0, length, 11)
        y = np.array([np.sin(np.pi * x / length), np.cos(np.pi * x / length)])
        return Problem(
            lambda x, y, p: np.array([y[1], -(p[0] ** 2) * y[0]]),
            lambda ya, yb, p: np.array([ya[0], yb[0], ya[1] - 1]),
            x,
            y,
        )

    def error(length, result):
        return abs(result.p[0] * length / np.pi - 1)

    run = stiffness_resistance(
        string, solver, start=3, step=0.1, limit=3.3, error=error, max_error=1e-3, p=[1]
    )
    assert_allclose(run.values, [3, 3.1, 3.2, 3.3])


@pytest.mark.parametrize(
    ("family", "options", "error", "message"),
    [
        (troesch, {"stop": "precision"}, ValueError, "`stop` must be"),
        (troesch, {"step": 0}, ValueError, "`step` must lead"),
        (troesch, {"step": -1}, ValueError, "`step` must lead"),
        (partial(cash_mazzia, 19), {}, ValueError, "no exact solution"),
        (lambda value: None, {}, TypeError, "must return a tbvp.problems.Problem"),
    ],
)
def test_bad_input_is_named(family, options, error, message):
    with pytest.raises(error, match=message):
        stiffness_resistance(family, start=1, **options)
