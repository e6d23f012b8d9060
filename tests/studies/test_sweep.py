"""Sweeps: warm starts, hidden steps, and what is kept when something goes wrong."""

import ctypes
import itertools
import pickle
import sys

import numpy as np
import pytest
from compiled_library import pointer
from scipy.optimize import brentq
from scipy.special import ellipk
from small_problems import troesch, troesch_bc
from study_problems import (
    LINE,
    MESH,
    ZERO,
    any_bratu_bc,
    bratu,
    bratu_bc,
    bratu_peaks,
    bratu_until_two,
    peak,
    upper_bratu_guess,
)

import tbvp


def sweep_bratu(values, **options):
    return tbvp.sweep(bratu, bratu_bc, MESH, ZERO, values, **options)


def decay(x, y, k):
    return -k * y


def decay_bc(ya, yb, k):
    return ya - 1


def test_results_follow_the_order_of_the_values():
    values = [2, 0.5, 3.5, 3.5, 1]
    results = sweep_bratu(values, tol=1e-9)
    assert results.success and results.values.tolist() == values
    assert [peak(r) for r in results] == pytest.approx([bratu_peaks(v)[0] for v in values], 1e-8)
    assert results[-1] is results[4] and len(results[1:3]) == 2
    assert not any(result.continued for result in results)


def test_troesch_up_to_a_layer_thinner_than_an_ulp():
    results = tbvp.sweep(troesch, troesch_bc, MESH, LINE, [1, 10, 100], tol=1e-8, atol=0)
    assert results.success
    assert results[-1].y[1, [0, -1]] == pytest.approx(
        [8 * np.exp(-100), np.exp(50)], rel=1e-8, abs=0
    )


def test_warm_starts_save_work():
    calls = itertools.count()

    def counted(x, y, lam):
        next(calls)
        return troesch(x, y, lam)

    values = np.arange(30, 41)
    assert tbvp.sweep(counted, troesch_bc, MESH, LINE, values).success
    cold = [tbvp.solve_bvp(troesch, troesch_bc, MESH, LINE, args=(lam,)) for lam in values]
    assert next(calls) < sum(result.work.fun_calls for result in cold)


@pytest.mark.parametrize("values", [[3.5, 1e-3], [0.5, 3.51, 0.5], [3.513, 3, 1e-8, 3.5]])
def test_long_steps_keep_the_upper_branch(values):
    results = tbvp.sweep(bratu, bratu_bc, MESH, upper_bratu_guess(values[0]), values)
    assert [peak(r) for r in results] == pytest.approx([bratu_peaks(v)[1] for v in values], 1e-5)
    assert not any(result.continued for result in results)


def test_a_long_step_keeps_its_eigenvalue():
    results = tbvp.sweep(
        lambda x, y, p, shift, c: [y[1], -(p[0] - shift) / c * y[0]],
        lambda ya, yb, p, shift, c: [ya[0], yb[0], ya[1] - 1],
        MESH,
        [np.sin(np.pi * MESH) / np.pi, np.cos(np.pi * MESH)],
        [1, 0.1, 0.01, 30],
        p=[17],
        args=(7,),
    )
    assert [r.p[0] for r in results] == pytest.approx(7 + np.pi**2 * results.values, 1e-5)


@pytest.mark.parametrize("mode", [3, 25])
@pytest.mark.parametrize("values", [[1, 1.18, 1.5], [1, 2, 4, 9], [5, 1]])
def test_coarse_steps_keep_a_high_mode(mode, values):
    x, wave = np.linspace(0, 1, 20 * mode), mode * np.pi
    results = tbvp.sweep(
        lambda x, y, p, c: [y[1], -((p[0] * c) ** 2) * y[0]],
        lambda ya, yb, p, c: [ya[0], yb[0], ya[1] - 1],
        x,
        [np.sin(wave * x) / wave, np.cos(wave * x)],
        values,
        p=[wave / values[0]],
    )
    assert [r.p[0] for r in results] == pytest.approx(wave / results.values, 1e-5)
    assert not any(result.continued for result in results)


@pytest.mark.parametrize("imperfection", [0.1, 0.01, 1e-4])
@pytest.mark.parametrize(("load", "steps"), [(20, 7), (20, 20), (50, 2), (100, 2), (100, 7)])
def test_an_imperfect_strut_buckles_the_way_it_leans(imperfection, load, steps):
    results = tbvp.sweep(
        lambda x, y, load: [y[1], -load * np.sin(y[0]) - imperfection],
        bratu_bc,
        MESH,
        ZERO,
        np.linspace(1, load, steps),
    )
    assert results.success and not any(result.continued for result in results)
    # The perfect strut's quarter period is 1/2.
    angle = brentq(lambda a: 2 * ellipk(np.sin(a / 2) ** 2) - np.sqrt(load), 1, 3.14)
    assert peak(results[-1]) == pytest.approx(angle, abs=imperfection / 5 + 1e-5)


def test_an_imperfect_strut_with_a_condition_inside():
    bc = tbvp.conditions(lambda u, load: [u(0)[0], u(0.5)[1]])
    results = tbvp.sweep(
        lambda x, y, load: [y[1], -load * np.sin(y[0]) - 0.01], bc, MESH, ZERO, [1, 9, 11, 20]
    )
    assert peak(results[-1]) == pytest.approx(2.19138937, 1e-6) and not results[-1].continued


@pytest.mark.parametrize("slope", [-1, 0, 1, 5])
@pytest.mark.parametrize("steps", [2, 4, 7, 60])
def test_a_true_crossing_is_passed_straight_through(slope, steps):
    results = tbvp.sweep(
        lambda x, y, c: 0 * y,
        lambda ya, yb, c: (ya - c**2) * (ya - 1.69 - slope * (c - 1.3)),
        [0, 1],
        [[1, 1]],
        np.linspace(1, 2, steps),
    )
    assert [r.y[0, 0] for r in results] == pytest.approx(results.values**2, 1e-5)
    assert not any(result.continued for result in results)


def test_a_linear_problem_passes_its_resonances():
    results = tbvp.sweep(lambda x, y, w: [y[1], 1 - w**2 * y[0]], bratu_bc, MESH, ZERO, [2, 4, 11])
    w = results.values
    assert [peak(r) for r in results] == pytest.approx((1 - 1 / np.cos(w / 2)) / w**2, abs=1e-6)
    assert not any(result.continued for result in results)


def test_callbacks_that_know_only_the_values_given():
    table = {0.5: 1, 1.5: 2}
    results = tbvp.sweep(lambda x, y, v: bratu(x, y, table[v]), bratu_bc, MESH, ZERO, list(table))
    assert peak(results[1]) == pytest.approx(bratu_peaks(2)[0], 1e-5) and not results[1].continued


def test_hidden_steps_are_geometric_across_decades():
    seen = set()

    def fun(x, y, lam):
        seen.add(lam)
        return bratu(x, y, lam)

    assert tbvp.sweep(fun, bratu_bc, MESH, upper_bratu_guess(1), [1, 1e-20]).success
    # Tangents are differenced beside the values solved for.
    assert any(1e-18 < lam < 1e-3 for lam in seen) and len({f"{lam:.1e}" for lam in seen}) < 60


def test_a_jump_at_a_fold_is_reported():
    results = tbvp.sweep(
        lambda x, y, c: 0 * y, lambda ya, yb, c: ya**3 - 3 * ya - c, [0, 1], [[-2, -2]], [-2, 1, 18]
    )
    assert [result.continued for result in results] == [False, False, True]
    assert results[2].y[0, 0] == pytest.approx(3) and "another branch" in results[2].message


def test_a_failed_value_is_kept_and_the_sweep_goes_on():
    results = sweep_bratu([1, 4, 3])
    assert [result.success for result in results] == [True, False, True]
    assert not results.success and "first failure is at 4" in results.message
    assert peak(results[2]) == pytest.approx(bratu_peaks(3)[0], 1e-5)


def test_a_failed_first_value_leaves_the_guess_for_the_next():
    assert [result.success for result in sweep_bratu([4, 1])] == [False, True]


def test_an_interrupt_returns_what_was_solved():
    results = tbvp.sweep(
        bratu_until_two, any_bratu_bc, MESH, ZERO, [1, 2, 3, 1], args=(KeyboardInterrupt,)
    )
    assert results.values.tolist() == [1, 2] and results.remaining.tolist() == [3, 1]
    assert all(result.success for result in results)
    assert not results.success and "Interrupted" in results.message


def test_an_exception_arrives_with_what_was_solved():
    with pytest.raises(LookupError) as caught:
        tbvp.sweep(bratu_until_two, any_bratu_bc, MESH, ZERO, [1, 2, 3], args=(LookupError,))
    assert caught.value.args == ("too", "hot")
    assert caught.value.partial.values.tolist() == [1, 2]


def test_values_with_nothing_between_them():
    stiffness = {"<mild>": 1, "stiff": 300}
    results = tbvp.sweep(
        lambda x, y, name: troesch(x, y, stiffness[name]), troesch_bc, MESH, LINE, list(stiffness)
    )
    assert results.success and results[1].continued
    assert results[1].y[1, -1] == pytest.approx(np.exp(150), 1e-5)
    assert "&lt;mild&gt;" in results._repr_html_() and "<mild>" in repr(results)


def test_integers_that_index():
    results = tbvp.sweep(lambda x, y, i: troesch(x, y, [1, 300][i]), troesch_bc, MESH, LINE, [0, 1])
    assert results.success


@pytest.mark.parametrize("kind", [tuple, list, np.array])
def test_hidden_steps_between_vectors(kind):
    results = tbvp.sweep(
        lambda x, y, v: bratu(x, y, v[0] * v[1]),
        bratu_bc,
        MESH,
        upper_bratu_guess(3.5),
        [kind([3.5, 1]), kind([1, 1e-6])],
    )
    assert results.values.shape == (2,) and not results[1].continued
    assert peak(results[1]) == pytest.approx(bratu_peaks(1e-6)[1], 1e-5)


def test_complex_values():
    results = tbvp.sweep(decay, decay_bc, [0, 1], [[1 + 0j, 1]], [1, 3j, 2 + 9j])
    assert [r.y[0, -1] for r in results] == pytest.approx(np.exp(-results.values), abs=1e-5)


@pytest.mark.parametrize(
    "values", [range(1, 4), iter([1, 2, 3]), np.float32([1, 2, 3]), np.uint8([1, 2, 3])]
)
def test_values_as_people_write_them(values):
    results = tbvp.sweep(decay, decay_bc, [0, 1], [[1, 1]], values)
    assert [r.y[0, -1] for r in results] == pytest.approx(np.exp([-1, -2, -3]), 1e-5)


def test_function_pointers_get_the_value_as_their_user_data():
    fun, bc = pointer("fun_growth"), pointer("bc_growth")
    results = tbvp.sweep(fun, bc, [0, 1], [[1, 1]], [1, 2])
    assert [result.y[0, -1] for result in results] == pytest.approx(np.exp([1, 2]), rel=1e-5)
    own = ctypes.c_double(1)
    with pytest.raises(TypeError, match="reach no callback"):
        tbvp.sweep(pointer("fun_growth", own), pointer("bc_growth", own), [0, 1], [[1, 1]], [1])
    with pytest.raises(TypeError, match=r"tbvp\.jit"):
        tbvp.follow_branch(fun, bc, [0, 1], [[1, 1]], start=1, bounds=(1, 2))


def test_no_values():
    assert len(sweep_bratu([])) == 0


@pytest.mark.parametrize(
    ("values", "options", "error", "text"),
    [
        (1.0, {}, TypeError, "`values` must be a list"),
        ("123", {}, TypeError, "`values` must be a list"),
        ([1, np.nan], {}, ValueError, r"values\[1\]"),
        (itertools.count(), {}, ValueError, "at most 1,000,000"),
        ([1], {"executor": 4}, TypeError, "get_executor"),
        ([1], {"stretches": 0}, ValueError, "`stretches`"),
        ([1], {"progress": "yes"}, TypeError, "`progress`"),
        ([1], {"args": 3}, TypeError, "`args`"),
        ([1], {"tolerance": 1e-3}, TypeError, "tolerance"),
    ],
)
def test_bad_arguments(values, options, error, text):
    with pytest.raises(error, match=text):
        sweep_bratu(values, **options)


def test_progress_only_when_asked(capsys):
    sweep_bratu([1, 2, 3])
    assert capsys.readouterr() == ("", "")
    sweep_bratu([1, 2, 3], progress=True)
    assert "3/3" in capsys.readouterr().err


def test_progress_without_tqdm(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match="pip install tqdm"):
        sweep_bratu([1], progress=True)


def test_pickle():
    results = sweep_bratu([1, 2])
    copy = pickle.loads(pickle.dumps(results))
    assert repr(copy) == repr(results) and peak(copy[1]) == peak(results[1])
    with pytest.raises(ValueError, match="state version 99"):
        copy.__setstate__(results.__getstate__() | {"version": 99})
