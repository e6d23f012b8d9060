"""Sweeps shared out among threads, processes and a Dask cluster."""

import multiprocessing
import signal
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
    unchanged = kind is LookupError or isinstance(executor, ThreadPoolExecutor)
    with pytest.raises(kind if unchanged else RuntimeError, match="hot") as caught:
        sweep_until_two(kind, executor)
    partial = caught.value.partial
    assert partial.values[:2].tolist() == [0.5, 1] and partial.remaining[0] == 3
    assert [peak(r) for r in partial] == pytest.approx(
        [bratu_peaks(v)[0] for v in partial.values], 1e-5
    )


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
        if lam not in seen:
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
    assert results.remaining.size and set(results.values) == seen
