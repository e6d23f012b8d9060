"""Another thread can stop a solve that Ctrl-C does not reach."""

import ctypes
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from compiled_library import NAMES, assert_same, pointer, solve

from tbvp import _core
from tbvp._cancel import cancel_when

# The slow callback is evaluated at least once at each node, and takes a millisecond each time.
SLOW_NODES = 5000


def test_a_running_solve_stops_and_other_threads_go_on():
    calls, stop = ctypes.c_int(0), threading.Event()
    compiled = {name: pointer(name) for name in NAMES} | {"fun": pointer("fun_slow", calls)}

    def work():
        with cancel_when(stop.is_set), pytest.raises(KeyboardInterrupt):
            solve(SLOW_NODES, refine=False, **compiled)
        return _core.allocation_counts()[1], solve().success

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        while calls.value == 0 and not future.done():
            time.sleep(0.001)
        stop.set()
        calls_at_stop = calls.value
        assert solve().success
        assert future.result() == (0, True)
    assert calls.value - calls_at_stop < 200


@pytest.mark.parametrize(("outer", "inner"), [(True, False), (False, True)])
def test_even_a_short_solve_asks_every_enclosing_block(outer, inner):
    with cancel_when(lambda: outer), cancel_when(lambda: inner), pytest.raises(KeyboardInterrupt):
        solve()


def test_a_flag_that_stays_down_changes_nothing():
    with cancel_when(lambda: False):
        result = solve()
    assert_same(result, solve())


def test_an_error_in_the_test_arrives():
    with cancel_when(lambda: 1 / 0), pytest.raises(ZeroDivisionError):
        solve()
