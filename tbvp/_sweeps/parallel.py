"""Hand stretches of a sweep to an executor, and collect what comes back."""

import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from copy import copy
from dataclasses import replace
from itertools import pairwise
from typing import Any

from tbvp._cancel import cancel_when
from tbvp._results.result import BVPResult
from tbvp._sweeps import worker_errors
from tbvp._sweeps.interrupts import StopFlag, shield_pool, shield_worker
from tbvp._sweeps.natural_continuation import NaturalContinuation

# Seconds after which a task hands back what it has, so that progress shows and Ctrl-C is prompt.
_REPORT_AFTER = 0.5
# Seconds for which tasks still running are awaited, once the sweep has been stopped.
_GRACE = 5.0


class _Stretch:
    """A task: solves from `first` on for a while, and returns itself with the results.

    It takes no arguments, since Dask would look inside them for its own graphs.
    """

    def __init__(
        self, continuation: NaturalContinuation, first: int, values: list[Any], stop: StopFlag
    ) -> None:
        # The copy leaves the station's factors behind, since they serve one thread at a time.
        self.continuation = replace(continuation, last=copy(continuation.last))
        self.first, self.values, self.stop = first, values, stop
        self.results: list[BVPResult] = []
        self.error: BaseException | None = None

    def __call__(self) -> "_Stretch":
        shield_worker()
        # A fresh one, since a cluster may run a task twice.
        done = _Stretch(self.continuation, self.first, self.values, self.stop)
        deadline = time.monotonic() + _REPORT_AFTER
        try:
            with cancel_when(self.stop.is_set):
                for value in self.values:
                    done.results.append(done.continuation.visit(value))
                    if time.monotonic() > deadline:
                        break
        except (Exception, KeyboardInterrupt) as error:
            done.error = error
        return done

    def rest(self) -> "_Stretch":
        count = len(self.results)
        return _Stretch(self.continuation, self.first + count, self.values[count:], self.stop)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {
            "error": None if self.error is None else worker_errors.pack(self.error)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, error=state["error"] and worker_errors.unpack(*state["error"]))


def solve_in_parallel(
    executor: Executor,
    stretches: int,
    continuation: NaturalContinuation,
    values: list[Any],
    record: Callable[[int, BVPResult], None],
) -> None:
    """Solve the first value, then start every stretch from it, so that all share its branch."""
    shield_pool(executor)
    stop = StopFlag()
    (head,) = _run(executor, [_Stretch(continuation, 0, values[:1], stop)], record)
    count = min(stretches, len(values) - 1)
    if count:
        cuts = [1 + (len(values) - 1) * i // count for i in range(count + 1)]
        tasks = [_Stretch(head.continuation, i, values[i:j], stop) for i, j in pairwise(cuts)]
        _run(executor, tasks, record)


def _run(
    executor: Executor, tasks: list[_Stretch], record: Callable[[int, BVPResult], None]
) -> list[_Stretch]:
    """Run the stretches to their ends. Whatever stops them, record all that was solved."""
    pending: set[Future[_Stretch]] = set()
    finished = []

    def collect(future: Future[_Stretch]) -> _Stretch:
        stretch = future.result()
        for index, result in enumerate(stretch.results, stretch.first):
            record(index, result)
        pending.remove(future)
        return stretch

    try:
        for task in tasks:
            pending.add(executor.submit(task))
        while pending:
            # On Windows, Ctrl-C does not break into a wait.
            for future in wait(pending, _REPORT_AFTER, FIRST_COMPLETED).done:
                stretch = collect(future)
                if stretch.error is not None:
                    raise stretch.error
                if len(stretch.results) < len(stretch.values):
                    pending.add(executor.submit(stretch.rest()))
                else:
                    finished.append(stretch)
    except BaseException:
        for future in _halt(pending, tasks[0].stop):
            collect(future)
        raise
    return finished


def _halt(pending: set[Future[_Stretch]], stop: StopFlag) -> list[Future[_Stretch]]:
    """Stop the tasks, and return those that hand back their work in time."""

    def clean_up(_: object = None) -> None:
        if all(future.done() for future in pending):
            stop.remove_file()

    stop.set()
    try:
        # Dask's futures never look as if they were running, so cancelling would lose their work.
        running = any(future.running() for future in pending)
        awaited = [future for future in pending if not (running and future.cancel())]
        done = wait(awaited, timeout=_GRACE).done
    finally:
        for future in pending:
            future.cancel()
            future.add_done_callback(clean_up)
        clean_up()
    return [future for future in done if not future.cancelled() and future.exception() is None]
