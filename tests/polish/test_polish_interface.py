"""What `polish` takes, refuses and returns, and what it leaves alone."""

import math
import pickle
import subprocess
import sys
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest

import tbvp


def fun(x, y):
    return [y[0]]


def bc(ya, yb):
    return [ya[0] - 1]


@pytest.fixture(scope="module")
def result():
    return tbvp.solve_bvp(fun, bc, [0, 1], [[1, 1]])


@pytest.fixture(scope="module")
def polished(result):
    return tbvp.polish(result, fun, bc, digits=40)


def is_exp(value, x, digits=40):
    with mpmath.workdps(digits + 20):
        return abs(value - mpmath.exp(mpmath.mpmathify(x))) < mpmath.mpf(10) ** -digits


@pytest.mark.parametrize(
    "x", [0, 1, 0.1, "0.1", np.float64(0.1), np.int64(1), Fraction(1, 3), mpmath.mpf(1) / 3]
)
def test_sol_has_its_own_precision(polished, x):
    with mpmath.workdps(5):
        (value,) = polished.sol(x)
        assert mpmath.mp.dps == 5
    assert isinstance(value, mpmath.mpf)
    assert is_exp(value, x)


def test_sol_takes_arrays(polished):
    values = polished.sol([[0, 0.25, 0.5], [0.5, 0.75, 1]])
    assert values.shape == (1, 2, 3)
    assert is_exp(values[0, 1, 1], 0.75)
    assert polished.sol([]).shape == (1, 0)


def test_sol_refuses_other_points(polished):
    for x in (-1e-300, 1.5, math.nan):
        with pytest.raises(ValueError, match="must lie between"):
            polished.sol(x)
    for x in (1j, None, "half"):
        with pytest.raises(TypeError, match="real numbers"):
            polished.sol(x)


def test_pickles_keep_every_digit(polished):
    with mpmath.workdps(3):
        copy = pickle.loads(pickle.dumps(polished))
    assert (copy.success, copy.message, copy.error, copy.p) == (
        True,
        polished.message,
        polished.error,
        None,
    )
    assert is_exp(copy.sol("0.7")[0], "0.7")
    assert "success: True" in repr(copy)


@pytest.mark.parametrize("error", [None, KeyboardInterrupt, ZeroDivisionError])
@pytest.mark.parametrize("after", [0, 20, 120])
def test_precision_is_left_as_it_was(result, error, after):
    calls = []

    def interrupted(x, y):
        calls.append(x)
        if error and len(calls) > after:
            raise error
        return [y[0]]

    with mpmath.workprec(77), flint.ctx.workprec(99):
        if error:
            with pytest.raises(error):
                tbvp.polish(result, interrupted, bc, digits=30)
        else:
            assert tbvp.polish(result, interrupted, bc, digits=30).success
        assert (mpmath.mp.prec, flint.ctx.prec) == (77, 99)
    assert all(isinstance(x, mpmath.mpf) and 0 < x < 1 for x in calls)


def filled(x, y):
    slopes = np.zeros(1)
    slopes[0] = y[0]
    return slopes


@pytest.mark.parametrize(
    "lossy",
    [
        lambda x, y: [np.exp(x)],
        lambda x, y: np.exp(np.log(y)),
        lambda x, y: [math.exp(x)],
        lambda x, y: [float(y[0])],
        lambda x, y: [mpmath.mpf(float(y[0]))],
        lambda x, y: [y[0] + 1e-12 * math.sin(x)],
        lambda x, y: [y[0] + y[0] * (1e-12 * math.sin(y[0]))],
        filled,
    ],
)
def test_fun_may_not_drop_to_doubles(result, lossy):
    with pytest.raises(TypeError, match=r"`fun` .* double.*mpmath\.exp"):
        tbvp.polish(result, lossy, bc, digits=30)


def test_rounding_in_steps_too_wide_to_recognise_still_fails(result):
    failed = tbvp.polish(result, lambda x, y: y * (1 + 1e-14 * math.sin(x)), bc, digits=20)
    assert not failed.success
    assert "computed in doubles" in failed.message


def test_bc_may_not_drop_to_doubles(result):
    with pytest.raises(TypeError, match="`bc` drops to double"):
        tbvp.polish(result, fun, lambda ya, yb: [math.log(ya[0])], digits=30)


@pytest.mark.parametrize(
    "exact",
    [
        lambda x, y: y,
        lambda x, y: y[0],
        lambda x, y: mpmath.matrix([y[0]]),
        lambda x, y: np.vstack([y[0]]),
        lambda x, y: np.array([[0.5]]) @ y * np.float64(2),
        lambda x, y: (mpmath.exp(x) if float(x) < 0.5 else y[0],),
        lambda x, y: [(y[0] + 10**15) - 10**15],
        lambda x, y: [mpmath.besseli(0.5, x) * mpmath.sqrt(2 * mpmath.pi * x) + 1 / y[0]],
        tbvp.jit(fun),
    ],
)
def test_ways_of_writing_fun(result, exact):
    assert is_exp(tbvp.polish(result, exact, bc, digits=20).sol(1)[0], 1, 20)


def test_floats_in_args_arrive_as_mpmath_numbers():
    def scaled(x, y, length, label):
        assert label == "label"
        return [y[0] * (1 / length)]

    def start(ya, yb, length, label):
        return [ya[0] - 1]

    result = tbvp.solve_bvp(scaled, start, [0, 1], [[1, 1]], args=(3.0, "label"))
    polished = tbvp.polish(result, scaled, start, digits=40, args=(3.0, "label"))
    assert is_exp(polished.sol(1)[0], Fraction(1, 3))


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"digits": 0}, ValueError, "from 1 to 500"),
        ({"digits": 501}, ValueError, "from 1 to 500"),
        ({"digits": 20.5}, ValueError, "whole number"),
        ({"digits": "20"}, TypeError, "`digits`"),
        ({"result": np.ones(3)}, TypeError, "result of `tbvp.solve_bvp`"),
        ({"fun": None}, TypeError, "`fun`"),
        ({"fun": [fun, fun]}, ValueError, "`breaks`"),
        ({"fun": lambda x, y: [y[0], 0]}, ValueError, "must return 1 numbers"),
        ({"fun": lambda x, y: None}, TypeError, "must return numbers"),
        ({"fun": lambda x, y: [2 * y[0]]}, ValueError, "does not solve this `fun`"),
        ({"progress": "yes"}, TypeError, "`progress`"),
    ],
)
def test_bad_arguments(result, change, error, words):
    with pytest.raises(error, match=words):
        tbvp.polish(**{"result": result, "fun": fun, "bc": bc, "digits": 20, **change})


def test_other_failures_are_refused():
    failed = tbvp.solve_bvp(lambda x, y: y * np.nan, bc, [0, 1], [[1, 1]])
    with pytest.raises(ValueError, match=f"has status {failed.status}"):
        tbvp.polish(failed, fun, bc, digits=20)


def test_what_is_not_covered_is_named(result):
    anywhere = tbvp.conditions(lambda u: [u(0)[0] - 1])
    for other, conditions, words in [
        (result, anywhere, "conditions"),
        (tbvp.solve_bvp(fun, anywhere, [0, 1], [[1, 1]]), bc, "conditions"),
        (tbvp.solve_bvp(fun, bc, [0, 1], [[1, 1]], breaks=[0.5]), bc, "breaks"),
        (tbvp.solve_bvp(lambda x, y: -y, bc, [0, np.inf], [[1, 0]]), bc, "infinite interval"),
    ]:
        with pytest.raises(ValueError, match=f"does not cover.*{words}"):
            tbvp.polish(other, fun, conditions, digits=20)


def test_too_many_equations_are_refused():
    large = tbvp.solve_bvp(lambda x, y: y, lambda ya, yb: ya - 1, [0, 1], np.ones((41, 2)))
    with pytest.raises(ValueError, match="up to 40"):
        tbvp.polish(large, fun, bc, digits=20)


@pytest.mark.parametrize("value", [mpmath.nan, mpmath.mpc(0, 1)])
def test_a_value_that_is_not_finite_and_real_fails(result, value):
    failed = tbvp.polish(result, lambda x, y: [value], bc, digits=20)
    assert not failed.success
    assert mpmath.isnan(pickle.loads(pickle.dumps(failed)).error)
    assert "`fun` gives a value that is not finite and real at x" in failed.message


def test_progress(result, capsys):
    tbvp.polish(result, fun, bc, digits=20, progress=True)
    assert "degree 16 on" in capsys.readouterr().err


@pytest.mark.parametrize("module", ["mpmath", "flint"])
def test_a_missing_extra_is_named(result, monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"tbvp\[polish\]"):
        tbvp.polish(result, fun, bc, digits=20)


def test_importing_tbvp_needs_no_extra():
    code = "import sys; from tbvp import *; assert not {'mpmath', 'flint'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.filterwarnings("ignore:`tol` is too low")
def test_status_5_names_the_remedy():
    result = tbvp.solve_bvp(fun, bc, [0, 1], [[1, 1]], tol=1e-30)
    assert result.status == 5
    assert "`tbvp.polish`" in result.message
    assert is_exp(tbvp.polish(result, fun, bc, digits=30).sol(1)[0], 1, 30)
