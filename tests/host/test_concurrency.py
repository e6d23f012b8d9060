"""Ctrl-C, nested solves and threads."""

import ctypes
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from compiled_library import NAMES, PYTHON, assert_same, pointer, solve
from small_problems import solve_troesch

from tbvp import _core

# The slow callback is evaluated at least once at each node, and takes a millisecond each time.
SLOW_NODES = 5000


def test_ctrl_c_stops_a_compiled_solve_which_leaves_other_threads_running():
    calls, calls_at_signal = ctypes.c_int(0), []
    compiled = {name: pointer(name) for name in NAMES} | {"fun": pointer("fun_slow", calls)}

    def interrupt():
        while calls.value == 0:
            time.sleep(0.001)
        signal.raise_signal(signal.SIGINT)
        calls_at_signal.append(calls.value)

    thread = threading.Thread(target=interrupt, daemon=True)
    # A shell starts its background jobs with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        thread.start()
        with pytest.raises(KeyboardInterrupt):
            solve(SLOW_NODES, **compiled)
    finally:
        signal.signal(signal.SIGINT, previous)
    thread.join()
    assert calls_at_signal[0] < SLOW_NODES / 2
    assert calls.value - calls_at_signal[0] < 200
    assert _core.allocation_counts()[1] == 0


def test_solves_nest():
    reference = solve()

    def nesting(name):
        def callback(*given):
            assert_same(solve(), reference)
            with pytest.raises(TypeError):
                solve(bc=lambda *_: None)
            return PYTHON[name](*given)

        return callback

    assert_same(solve(**{name: nesting(name) for name in NAMES}), reference)


@pytest.mark.parametrize("compiled", [(), ("bc",), ("fun",), NAMES])
def test_threads_get_the_results_of_one(compiled):
    callbacks = {name: pointer(name) for name in compiled}
    sizes = [5, 50, 500, 3000] * 3
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda nodes: solve(nodes, **callbacks), sizes))
    for nodes, result in zip(sizes, results, strict=True):
        assert_same(result, solve(nodes))


def test_a_failure_in_one_thread_leaves_the_others_alone():
    with ThreadPoolExecutor(3) as pool:
        stiff = [pool.submit(solve_troesch, 20) for _ in range(3)]
        failing = pool.submit(solve, bc=lambda *_: 1 / 0)
    assert isinstance(failing.exception(), ZeroDivisionError)
    for future in stiff:
        np.testing.assert_array_equal(future.result().y, solve_troesch(20).y)
