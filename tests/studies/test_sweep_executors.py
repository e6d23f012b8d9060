"""Sweeps shared out among threads, processes and a Dask cluster."""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from study_problems import (
    MESH,
    ZERO,
    Unpicklable,
    any_bratu_bc,
    bratu,
    bratu_bc,
    bratu_peaks,
    bratu_until_two,
    peak,
    upper_bratu_guess,
)

import tbvp
from tbvp._sweeps import parallel


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        from distributed import Client, LocalCluster

        with (
            LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            ) as cluster,
            Client(cluster) as client,
        ):
            yield client.get_executor()


def sweep_until_two(kind, executor):
    values = [0.5, 1, 3, 1.2, 1.5, 2]
    return tbvp.sweep(
        bratu_until_two,
        any_bratu_bc,
        MESH,
        ZERO,
        values,
        args=(kind,),
        executor=executor,
        stretches=2,
    )


@pytest.mark.parametrize("stretches", [None, 3, 50])
def test_every_stretch_keeps_the_branch(executor, stretches):
    values = np.geomspace(3.5, 0.01, 8)
    results = tbvp.sweep(
        bratu,
        bratu_bc,
        MESH,
        upper_bratu_guess(3.5),
        values,
        executor=executor,
        stretches=stretches,
    )
    assert results.success and results.values.tolist() == values.tolist()
    assert [peak(r) for r in results] == pytest.approx([bratu_peaks(v)[1] for v in values], 1e-5)


def test_a_failed_value_costs_no_other(executor):
    results = tbvp.sweep(bratu, bratu_bc, MESH, ZERO, [1, 4, 2, 3], executor=executor)
    assert [result.success for result in results] == [True, False, True, True]


@pytest.mark.parametrize("kind", [LookupError, Unpicklable])
def test_an_exception_arrives_with_what_was_solved(executor, kind):
    with pytest.raises(kind, match="hot") as caught:
        sweep_until_two(kind, executor)
    assert caught.value.args == kind("too", "hot").args
    partial = caught.value.partial
    assert partial.values[:2].tolist() == [0.5, 1] and partial.remaining[0] == 3
    assert [peak(r) for r in partial] == pytest.approx(
        [bratu_peaks(v)[0] for v in partial.values], 1e-5
    )


def test_an_exception_class_that_no_module_holds(executor):
    if isinstance(executor, ProcessPoolExecutor):
        pytest.skip("The standard pickle cannot send the class to the worker.")

    class TooHotError(Exception):
        def __init__(self, *words):
            super().__init__(f"It is {words}.")
            self.words = words

    with pytest.raises(TooHotError) as caught:
        sweep_until_two(TooHotError, executor)
    assert caught.value.words == ("too", "hot") and str(caught.value) == "It is ('too', 'hot')."


def holding_a_lock(*words):
    return LookupError(*words, threading.Lock())


def test_an_exception_that_cannot_travel_is_described(executor):
    kind = LookupError if isinstance(executor, ThreadPoolExecutor) else RuntimeError
    with pytest.raises(kind, match="hot") as caught:
        sweep_until_two(holding_a_lock, executor)
    assert caught.value.partial.values[:2].tolist() == [0.5, 1]


def slow_or_raising(x, y, folder, lam):
    """At 3 a solve takes minutes. At 4 it raises, once that solve has begun."""
    deadline = time.monotonic() + 20
    while lam == 4 and not (folder / "begun").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    if lam == 4:
        raise LookupError
    if lam == 3:
        (folder / "begun").touch()
        time.sleep(0.1)
        return bratu(x, y, 100)
    return bratu(x, y, lam)


def test_a_stopped_sweep_stops_the_solves_of_its_workers(executor, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    options = {"args": (tmp_path,), "executor": executor, "stretches": 2}
    with pytest.raises(LookupError) as caught:
        tbvp.sweep(slow_or_raising, any_bratu_bc, MESH, ZERO, [1, 2, 3, 4, 4], **options)
    # The stretch was handed back, so its solve has ended.
    assert caught.value.partial.values.tolist() == [1, 2]
    assert not list(tmp_path.glob("tbvp-*"))


CTRL_C_IN_A_TERMINAL = """
import multiprocessing, os, signal, time
from concurrent.futures import ProcessPoolExecutor
import tbvp

def fun(x, y, k):
    if k == 3:
        os.killpg(0, signal.SIGINT)
        time.sleep(60)
    return -k * y

def bc(ya, yb, k):
    return ya - 1

def interrupt_self():
    signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
with ProcessPoolExecutor(3, multiprocessing.get_context("fork")) as pool:
    print(tbvp.sweep(fun, bc, [0, 1], [[1, 1]], [1, 2, 3], executor=pool, stretches=1).values)
    print(repr(pool.submit(interrupt_self).exception()))
"""


@pytest.mark.skipif(not hasattr(os, "killpg"), reason="needs process groups")
def test_ctrl_c_leaves_idle_processes_quiet_and_the_pool_usable():
    command = [sys.executable, "-W", "ignore", "-c", CTRL_C_IN_A_TERMINAL]
    run = subprocess.run(
        command, capture_output=True, text=True, start_new_session=True, timeout=50, check=False
    )
    assert (run.stdout, run.stderr) == ("[1 2]\nKeyboardInterrupt()\n", "")


def test_an_interrupt_in_a_worker(executor):
    results = sweep_until_two(KeyboardInterrupt, executor)
    assert results.values[:2].tolist() == [0.5, 1] and not results.success


def test_stretches_report_as_they_go(monkeypatch, capsys):
    monkeypatch.setattr(parallel, "_REPORT_AFTER", -1)
    values = np.linspace(1, 3, 7)
    with ThreadPoolExecutor(2) as pool:
        results = tbvp.sweep(bratu, bratu_bc, MESH, ZERO, values, executor=pool, progress=True)
    assert [peak(r) for r in results] == pytest.approx([bratu_peaks(v)[0] for v in values], 1e-5)
    assert "7/7" in capsys.readouterr().err


def test_ctrl_c_keeps_the_work_of_running_stretches():
    values, seen = np.linspace(1, 2, 1000), set()

    def slow(x, y, lam):
        if lam in values and lam not in seen:
            seen.add(lam)
            time.sleep(0.01)
            if lam == values[5]:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return bratu(x, y, lam)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with ThreadPoolExecutor(2) as pool:
            results = tbvp.sweep(slow, bratu_bc, MESH, ZERO, values, executor=pool, stretches=2)
    finally:
        signal.signal(signal.SIGINT, previous)
    # Each of the two threads loses the solve that it was in.
    assert results.remaining.size and len(seen - set(results.values)) <= 2 < len(results)
