"""`tbvp.jit` on a worker that is sent it by value, and with Numba switched off."""

import pickle
import sys
import types

import cloudpickle
import numba
import numpy as np
import pytest
from compiled_library import assert_same, solve

import tbvp

SCRIPT = """
import numba
import numpy as np
import tbvp

RATE, TABLE = 1.0, np.ones(2000)

@numba.njit
def helper(value):
    return value

def make(shift):
    @tbvp.jit
    def fun(x, y):
        return (helper(RATE * TABLE[1000] * y[0] + shift),)
    return fun

fun = make(0.0)
"""


@pytest.fixture
def script():
    names = {"__name__": "__main__"}
    exec(SCRIPT, names)
    return names


def send(value):
    return pickle.loads(cloudpickle.dumps(value))


def test_a_function_from_a_script_is_compiled_once(script):
    first = send(script["fun"])
    assert first.__wrapped__ is not script["fun"].__wrapped__
    assert first(0, [3]) == (3,)
    with numba.core.event.install_recorder("numba:compile") as recorder:
        # A task's result brings the function back, and the next task takes that copy out again.
        for again in (send(script["fun"]), send(first), send(["fun", script["make"], first])[2]):
            assert again is first
            assert again(0, [3]) == (3,)
    assert not recorder.buffer


def test_other_globals_or_closures_never_get_the_old_code(script):
    fun = script["fun"]
    assert send(fun)(0, [1]) == (1,)
    script["RATE"] = 2.0
    assert send(fun)(0, [1]) == (2,)
    script["TABLE"][1000] = 3
    assert send(fun)(0, [1]) == (6,)
    fun.__wrapped__.__closure__[0].cell_contents = 1.0
    assert send(fun)(0, [1]) == (7,)


def test_a_new_call_of_jit_reads_modules_afresh(monkeypatch):
    settings = types.ModuleType("settings")
    monkeypatch.setitem(sys.modules, "settings", settings)
    for rate in (1.0, 2.0):
        settings.RATE = rate
        assert send(tbvp.jit(lambda x, y: (settings.RATE,)))(0, [0]) == (rate,)


@pytest.fixture
def _without_jit(monkeypatch):
    tbvp.jit(lambda x, y: y)  # loads the kernels while Numba is on, for the other tests
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    numba.core.config.reload_config()
    yield
    monkeypatch.undo()
    numba.core.config.reload_config()


@pytest.mark.usefixtures("_without_jit")
def test_with_numba_switched_off_it_runs_as_python():
    seen = []

    def fun(x, y, p):
        seen.append((np.shape(x), y.shape))
        return y[1], -p[0] * p[0] * y[0]

    def fun_jac(x, y, p):
        return [[0, 1], [-p[0] * p[0], 0]], [[0], [-2 * p[0] * y[0]]]

    bc = tbvp.jit(lambda ya, yb, p: [ya[0], yb[0], ya[1] - 1])
    assert_same(solve(fun=tbvp.jit(fun), fun_jac=tbvp.jit(fun_jac), bc=bc), solve())
    assert set(seen) == {((), (2,))}
    with pytest.raises(ValueError, match="same shape at every point"):
        solve(fun=tbvp.jit(lambda x, y, p: np.ones(2 - (x > 0.5))))
