"""What an earlier release pickled opens whole, and works."""

import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
import study_problems
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from stored import VERSION_1, load
from study_problems import BRATU_FOLD, BRATU_FOLD_PEAK, bratu, bratu_bc, bratu_peaks, peak

import tbvp

TROESCH = tbvp.problems.troesch(50)
SLOPES = tbvp.problems.troesch_slopes(50)
# y' = i p y takes 1 to 2i.
WAVE_NUMBER = np.pi / 2 - 1j * np.log(2)
X = np.linspace(0, 1, 7)
WAVE = np.exp(1j * WAVE_NUMBER * X)
FIELDS = "sol p x y yp rms_residuals niter status message success error continued work curve"


@pytest.mark.parametrize("name", ["troesch_result", "complex_result", "eigenvalue_result"])
def test_a_result_is_whole(name):
    result = load(name)
    assert type(result) is tbvp.BVPResult
    assert set(FIELDS.split()) <= set(dict(result))
    assert result.success
    assert result.work.meshes == result.niter
    assert result.rms_residuals.size == result.x.size - 1
    assert_array_equal(result.y, result.sol(result.x))
    assert_array_equal(result.yp, result.sol(result.x, 1))
    assert result.message in repr(result)
    assert "<table>" in result._repr_html_()
    for plot in (result.plot, result.plot_mesh, result.plot_error):
        assert plot(Figure().subplots()).lines


def test_a_charted_result():
    result = load("troesch_result")
    assert result.label == "kept"
    assert_allclose(result.y[1, [0, -1]], SLOPES, rtol=1e-6)


def test_a_result_with_a_parameter():
    result = load("eigenvalue_result")
    assert_allclose(result.p, np.pi)
    assert_allclose(result.y[0], np.sin(np.pi * result.x) / np.pi, atol=1e-6)


def test_a_complex_result_with_a_parameter():
    result = load("complex_result")
    again = tbvp.solve_bvp(
        lambda x, y, p: 1j * p[0] * y, lambda ya, yb, p: [ya[0] - 1, yb[0] - 2j], None, result
    )
    for each in (result, again):
        assert_allclose(each.p, WAVE_NUMBER, rtol=1e-6)
        assert_allclose(each.sol(X)[0], WAVE, rtol=1e-6)


def test_a_curve():
    curve = load("curve")
    assert type(curve) is tbvp.Curve
    assert (curve.swap >= 0).any()
    assert curve.flip.any()
    assert curve.x_low.any()
    assert curve.error.max() <= 1e-6
    assert f"{curve.x.size} nodes" in repr(curve)
    assert_allclose(curve.y[1, [0, -1]], SLOPES, rtol=1e-6)


def test_a_solution_and_its_calculus():
    sol, slope = load("solution"), load("derivative")
    assert type(sol) is type(slope) is tbvp.Solution
    assert_allclose(sol(X), TROESCH.exact(X), rtol=1e-5, atol=1e-30)
    assert_allclose(slope(X)[0], sol(X)[1], rtol=1e-4)
    assert sol.integrate(0, 1)[1] == pytest.approx(1, rel=1e-6)
    assert_allclose(load("antiderivative")(X)[0], WAVE - 1, atol=1e-6)


@pytest.mark.parametrize("name", ["troesch_result", "curve", "solution"])
def test_a_warm_start(name):
    result = tbvp.solve_bvp(TROESCH.fun, TROESCH.bc, None, load(name), atol=0, continuation=False)
    assert result.success
    assert result.niter <= 2
    assert_allclose(result.y[1, [0, -1]], SLOPES, rtol=1e-6)


def test_a_sweep():
    sweep = load("sweep")
    assert type(sweep) is tbvp.Sweep
    assert sweep.values.tolist() == [1, 2, 4]
    assert sweep.remaining.size == 0
    assert [result.success for result in sweep] == [True, True, False]
    assert "Solved 2 of 3" in repr(sweep)
    assert sweep.plot(Figure().subplots()).lines
    again = tbvp.solve_bvp(bratu, bratu_bc, None, sweep[0], args=(2,))
    assert_allclose([peak(sweep[1]), peak(again)], bratu_peaks(2)[0], rtol=1e-6)


def test_a_branch():
    branch = load("branch")
    assert type(branch) is tbvp.Branch
    assert branch.success
    assert len(branch.solutions) == branch.values.size
    (fold,) = branch.folds
    assert fold.value == pytest.approx(BRATU_FOLD, rel=1e-6)
    assert "3.51383" in repr(branch)
    assert branch.plot(Figure().subplots()).lines
    # The pickle names its callbacks, study_problems.bratu and bratu_bc, and imports them now.
    for value in (3, BRATU_FOLD - 1e-4):
        assert_allclose(list(map(peak, branch.solutions_at(value))), bratu_peaks(value), rtol=1e-4)


def test_a_branch_whose_callbacks_are_gone(monkeypatch):
    monkeypatch.setitem(sys.modules, study_problems.__name__, None)
    branch = load("branch")
    assert peak(branch.solutions[-1]) == pytest.approx(bratu_peaks(2)[1], rel=1e-6)
    with pytest.raises(RuntimeError, match="callbacks did not come with it"):
        branch.solutions_at(3)


def test_parts_that_were_pickled_alone():
    parts = load("parts")
    assert type(parts["fold"]) is tbvp.Fold
    assert peak(parts["fold"].solution) == pytest.approx(BRATU_FOLD_PEAK, rel=1e-3)
    assert parts["work"].meshes == load("complex_result").niter
    assert parts["refinement"] == tbvp.paper.Refinement(0.1, 0.01, 0.1)
    assert parts["jit"].__wrapped__ is bratu
    assert parts["functions"] == [tbvp.solve_bvp, tbvp.sweep, tbvp.follow_branch, tbvp.jit]


def test_loading_imports_tbvp_by_itself():
    script = "import pickle, sys; assert pickle.load(sys.stdin.buffer).folds"
    stored = (VERSION_1 / "branch.pickle").read_bytes()
    subprocess.run([sys.executable, "-c", script], input=stored, check=True)


@pytest.mark.parametrize("name", ["troesch_result", "derivative", "sweep", "branch"])
def test_new_pickles_name_nothing_private(name):
    loaded = load(name)
    again = pickle.dumps([loaded, getattr(loaded, "folds", None), tbvp.paper.Refinement(1, 1, 1)])
    assert b"tbvp._" not in again
    assert type(pickle.loads(again)[0]) is type(loaded)


def test_private_parts_keep_their_first_names():
    again = pickle.dumps(load("parts"), protocol=0)
    assert set(re.findall(rb"tbvp\._[\w.]+", again)) == {b"tbvp._jit", b"tbvp._result"}
