"""Each allocation and each callback fails in turn, and neither C blocks nor references leak."""

import contextlib
import gc
import sys
import weakref
from functools import partial

import numpy as np
import pytest
from compiled_library import NAMES, PYTHON, solve
from small_problems import solve_growth, solve_troesch, solve_wave, troesch, troesch_bc

import tbvp
from tbvp import _core
from tbvp._arguments.refinement import Refinement

# Beyond this many, failures are spread evenly over the calls of a solve.
MOST_FAILURES = 200


class Planted(Exception):
    pass


def turns(count):
    assert count > 0
    return np.unique(np.linspace(1, count, MOST_FAILURES).round().astype(int)).tolist()


@pytest.fixture(autouse=True)
def _allocate_normally_afterwards():
    yield
    _core.fail_allocation(0)


@pytest.mark.parametrize(
    "run",
    [
        solve,
        partial(solve, fun_jac=None, bc_jac=None),
        partial(solve, 5000, order=2, refine=False),
        partial(solve, order=2, refine=Refinement(1, 1e-3, 0.1)),
        partial(solve_troesch, 30),
        partial(solve_growth, 0, False),
        partial(solve_wave, max_nodes=6, order=2),
        partial(solve_wave, S=[[0, 0], [0, -1]], bc=lambda ya, yb: [ya[1], yb[0] - 1]),
        lambda: _core.solve_blocks([[[-1, 1]]] * 4, [[1, 1]], np.ones(5)),
    ],
    ids=["plain", "differences", "big", "paper", "stiff", "strategy", "fails", "S", "blocks"],
)
def test_each_allocation_failing(run):
    _core.fail_allocation(0)
    run()
    count, live = _core.allocation_counts()
    assert live == 0
    for number in range(1, count + 1):
        _core.fail_allocation(number)
        with pytest.raises(MemoryError, match="more memory"):
            run()
        assert _core.allocation_counts()[1] == 0, f"after allocation {number} failed"


class Saboteur:
    """Wraps callbacks so that one call among them all fails, and watches the arrays that pass."""

    def __init__(self, failing_call, fail):
        self.failing_call, self.fail = failing_call, fail
        self.calls = 0
        self.arrays = []

    def wrap(self, callback):
        def wrapped(*given):
            self.calls += 1
            value = self.fail() if self.calls == self.failing_call else callback(*given)
            self.watch([given, value])
            return value

        return wrapped

    def watch(self, value):
        if isinstance(value, np.ndarray):
            self.arrays.append(weakref.ref(value))
        elif isinstance(value, tuple | list):
            for item in value:
                self.watch(item)


def raise_planted():
    raise Planted


def identity_charts(x, y, f):
    return np.full(x.size - 1, -1), np.zeros((2, x.size - 1), bool)


def solve_with_jacobians(wrap):
    return solve(**{name: wrap(PYTHON[name]) for name in NAMES}, strategy=wrap(identity_charts))


def solve_stiff(wrap):
    return tbvp.solve_bvp(wrap(troesch), wrap(troesch_bc), [0, 1], [[0, 1], [0, 0]], args=(30,))


@pytest.mark.parametrize("run", [solve_with_jacobians, solve_stiff])
@pytest.mark.parametrize(
    ("fail", "kind"),
    [
        (raise_planted, Planted),
        (lambda: [np.ones(3), np.ones((5, 1, 1, 1))], (ValueError, TypeError)),
    ],
    ids=["raises", "ragged"],
)
def test_each_call_failing(run, fail, kind):
    counter = Saboteur(0, fail)
    assert run(counter.wrap).success
    for number in turns(counter.calls):
        saboteur = Saboteur(number, fail)
        with pytest.raises(kind):
            run(saboteur.wrap)
        # Two more calls may ask whether `fun` raised only because its x did not rise.
        assert number <= saboteur.calls <= number + (2 if fail is raise_planted else 0)
        assert _core.allocation_counts()[1] == 0, f"after call {number} failed"
        if any(array() is not None for array in saboteur.arrays):
            gc.collect()
            assert all(array() is None for array in saboteur.arrays), f"after call {number} failed"


def test_a_failing_progress_report(monkeypatch):
    monkeypatch.setattr("tbvp._results.progress.print_mesh", lambda *_: raise_planted())
    with pytest.raises(Planted):
        solve(verbose=2)
    assert _core.allocation_counts()[1] == 0


@pytest.mark.parametrize(
    "fun",
    [
        PYTHON["fun"],
        lambda x, y, p, _: np.array(PYTHON["fun"](x, y, p), object),
        lambda x, y, p, _: raise_planted(),
        lambda x, y, p, _: [y[0], np.ones(6)],
        lambda x, y, p, _: y * np.ones(6),
        lambda x, y, p, _: y + 1j,
    ],
)
def test_python_objects_do_not_pile_up(fun):
    extra, repeats = object(), 200

    def census():
        for _ in range(repeats):
            with contextlib.suppress(Planted, ValueError, TypeError):
                solve(fun=fun, args=(extra,)).sol([0.5])
        gc.collect()
        return sys.getallocatedblocks(), sys.getrefcount(extra), sys.getrefcount(fun)

    before, after = census(), census()
    assert after[0] - before[0] < repeats / 2
    assert after[1:] == before[1:]
