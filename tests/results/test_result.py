"""The result: its fields, messages and pickles, and its use as the next guess."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import OptimizeResult
from small_problems import MESH, POINTS, solve_eigenvalue, solve_troesch, solve_wave, wave_exact

import tbvp

ARRAYS = ("x", "y", "yp", "rms_residuals")


@pytest.fixture(scope="module")
def layer():
    result = solve_troesch(100)
    assert result.success
    return result


@pytest.mark.parametrize(
    "read",
    [
        dict,
        OptimizeResult,
        lambda r: {**r},
        lambda r: r.copy(),
        lambda r: r | {},
        lambda r: {} | r,
        lambda r: dict(r.items()),
        lambda r: dict(zip(r.keys(), r.values(), strict=True)),
        lambda r: {name: r.get(name) for name in r},
        lambda r: {name: r.pop(name) for name in ARRAYS},
        lambda r: {name: r.setdefault(name) for name in ARRAYS},
        lambda r: {name: getattr(r, name) for name in dir(r)},
    ],
)
def test_every_way_of_reading_gives_the_arrays(read):
    fields, expected = read(solve_wave()), solve_wave()
    for name in ARRAYS:
        assert type(fields[name]) is np.ndarray
        assert_array_equal(fields[name], expected[name])


def test_it_behaves_as_an_optimize_result():
    result = solve_wave()
    assert isinstance(result, OptimizeResult)
    assert result["y"] is result.y
    assert "yp" in result
    assert result.get("absent", 1) == 1
    assert not hasattr(result, "absent")
    result.label = "mine"
    assert result["label"] == "mine"
    assert result.niter == result.work.meshes >= 1
    assert result.error == result.curve.error.max() <= 1e-6


def test_x_is_strictly_increasing_and_y_has_the_true_ends(layer):
    curve = layer.curve
    assert np.count_nonzero(curve.x == 1) > 1
    assert (np.diff(layer.x) > 0).all()
    assert_array_equal(layer.y[:, [0, -1]], curve.y[:, [0, -1]])
    assert layer.yp.shape == layer.y.shape == (2, layer.x.size)
    assert layer.rms_residuals.shape == (layer.x.size - 1,)
    assert curve.swap.shape == curve.error.shape == (curve.x.size - 1,)
    assert curve.flip.shape == (2, curve.x.size - 1)
    assert (np.diff((1 - curve.x) - curve.x_low) < 0).all()


def test_changing_the_fields_leaves_sol_alone():
    result = solve_wave()
    result.x[:] = result.y[:] = 0
    assert_allclose(result.y, 0)
    assert_allclose(result.sol(POINTS), wave_exact(POINTS), atol=2e-5)
    assert_allclose(result.yp[0, 0], 10, rtol=1e-4)
    with pytest.raises(ValueError, match="read-only"):
        result.curve.y[0, 0] = 1


def test_the_summaries_are_short_and_escaped(layer):
    result = copy.copy(layer)
    result.message = "<b>&"
    assert len(repr(result)) < 300
    assert "&lt;b&gt;&amp;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert f"{layer.curve.x.size} nodes" in repr(layer.curve)
    assert "[0, 1]" in repr(layer.sol)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]
)
def test_a_copy_has_everything(clone):
    result = solve_troesch(100)
    result.label, result.yp = "mine", "replaced"
    twin = clone(result)
    assert type(twin) is tbvp.BVPResult
    assert list(twin) == list(result)
    assert twin.work.fun_calls == result.work.fun_calls
    for name in (*ARRAYS, "label"):
        assert_array_equal(twin[name], result[name])
    assert_array_equal(twin.curve.x_low, result.curve.x_low)
    assert_array_equal(clone(result.sol.antiderivative())(1), result.sol.antiderivative()(1))


def test_a_later_state_is_refused(layer):
    with pytest.raises(ValueError, match="version 99"):
        tbvp.BVPResult().__setstate__(layer.__reduce__()[2] | {"version": 99})


@pytest.mark.parametrize(
    "guess",
    [
        lambda r: (None, r),
        lambda r: (r.x, r),
        lambda r: (MESH, r),
        lambda r: (r.curve.x, r.curve),
        lambda r: (None, r.sol),
    ],
)
def test_a_result_is_a_guess_that_keeps_its_layer(layer, guess):
    again = solve_troesch(100, *guess(layer), continuation=False)
    assert again.success
    assert again.niter <= 3
    assert_allclose(again.y[1, [0, -1]], layer.y[1, [0, -1]], rtol=2e-8)


def test_a_guess_may_have_another_order(layer):
    again = solve_troesch(100, None, layer, order=6, continuation=False)
    assert again.success
    assert_allclose(again.y[1, [0, -1]], layer.y[1, [0, -1]], rtol=2e-8)


def test_a_guess_is_stretched_onto_another_interval(layer):
    def fun(x, y):
        return np.array([y[1], 100 * np.sinh(100 * y[0])]) / 3

    moved = tbvp.solve_bvp(
        fun, lambda ya, yb: [ya[0], yb[0] - 1], [-1, 2], layer, atol=0, continuation=False
    )
    assert moved.success
    assert moved.niter <= 3
    assert_array_equal(moved.x[[0, -1]], [-1, 2])
    assert_allclose(moved.y[1, [0, -1]], layer.y[1, [0, -1]], rtol=2e-6)


def test_without_refinement_the_given_nodes_win():
    assert_array_equal(solve_wave(x=POINTS, y=solve_wave(), refine=False).x, POINTS)


def test_a_guess_brings_its_parameters():
    first = solve_eigenvalue()
    for guess in (first, first.curve, first.sol):
        assert_allclose(solve_eigenvalue(None, guess, None).p, np.pi, rtol=1e-6)
    with pytest.raises(ValueError, match="derivative"):
        solve_eigenvalue(None, first.sol.derivative())


def test_success_says_whether_continuation_was_used(layer):
    easy = solve_wave()
    assert layer.continued
    assert "continuation" in layer.message
    assert not easy.continued
    assert "continuation" not in easy.message
    assert "not held to `tol`" in solve_wave(refine=False).message


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"max_nodes": 8, "order": 2}, 1, ["max_nodes = 8", "at x = ", "Raise `max_nodes`"]),
        ({"bc": lambda ya, yb: [ya[0] - 1, ya[0] - 1]}, 2, ["singular", "independent"]),
        (
            {"fun": lambda x, y: [y[1], -4 * np.exp(y[0])], "bc": lambda ya, yb: [ya[0], yb[0]]},
            4,
            ["did not converge", "% of the way", "no solution"],
        ),
        (
            {"fun": lambda x, y: [y[1], np.sqrt(0.5 - x)]},
            6,
            ["`fun`", "NaN", "in component 1 at x = 0."],
        ),
        ({"bc": lambda ya, yb: [ya[0], np.nan]}, 6, ["`bc`", "in boundary condition 1"]),
    ],
)
def test_a_failure_has_a_cause_a_remedy_and_an_iterate(changes, status, words):
    result = solve_wave(**changes)
    assert (result.success, result.status) == (False, status)
    for word in words:
        assert word in result.message
    assert (np.diff(result.x) > 0).all()
    assert result.y.shape == (2, result.rms_residuals.size + 1)


def test_verbose_prints_each_mesh_and_the_outcome(capsys):
    result = solve_wave(verbose=2)
    lines = capsys.readouterr().out.splitlines()
    assert int(lines[result.niter].split()[0]) == result.niter
    assert lines[result.niter + 1].startswith(f"Solved in {result.niter} iterations")
    failed = solve_wave(verbose=1, max_nodes=8, order=2)
    assert failed.message in capsys.readouterr().out.splitlines()[0]
