"""Hand stretches of a sweep to an executor, and collect what comes back."""

import pickle
import time
import traceback
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import replace
from itertools import pairwise
from typing import Any

from tbvp._results.result import BVPResult
from tbvp._sweeps.natural_continuation import NaturalContinuation

# Seconds after which a task hands back what it has, so that progress shows and Ctrl-C is prompt.
_REPORT_AFTER = 0.5
# Seconds for which tasks still running are awaited, once the sweep has been stopped.
_GRACE = 5.0


class _Stretch:
    """A task: solves from `first` on for a while, and returns itself with the results.

    It takes no arguments, since Dask would look inside them for its own graphs.
    """

    def __init__(self, continuation: NaturalContinuation, first: int, values: list[Any]) -> None:
        self.continuation, self.first, self.values = replace(continuation), first, values
        self.results: list[BVPResult] = []
        self.error: BaseException | None = None

    def __call__(self) -> "_Stretch":
        # A fresh one, since a cluster may run a task twice.
        done = _Stretch(self.continuation, self.first, self.values)
        deadline = time.monotonic() + _REPORT_AFTER
        try:
            for value in self.values:
                done.results.append(done.continuation.visit(value))
                if time.monotonic() > deadline:
                    break
        except (Exception, KeyboardInterrupt) as error:
            done.error = error
        return done

    def rest(self) -> "_Stretch":
        count = len(self.results)
        return _Stretch(self.continuation, self.first + count, self.values[count:])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"error": None if self.error is None else _portable(self.error)}


def _portable(error: BaseException) -> BaseException:
    """Keep the traceback as text, and let no exception that cannot be pickled sink the results."""
    trace = "".join(traceback.format_tb(error.__traceback__))
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"A callback raised {error!r}, which cannot be pickled.")
    if trace:
        copy.add_note(f"Raised in a worker, at:\n{trace}")
    return copy


def solve_in_parallel(
    executor: Executor,
    stretches: int,
    continuation: NaturalContinuation,
    values: list[Any],
    record: Callable[[int, BVPResult], None],
) -> None:
    """Solve the first value, then start every stretch from it, so that all share its branch."""
    (head,) = _run(executor, [_Stretch(continuation, 0, values[:1])], record)
    count = min(stretches, len(values) - 1)
    if count:
        cuts = [1 + (len(values) - 1) * i // count for i in range(count + 1)]
        _run(
            executor,
            [_Stretch(head.continuation, i, values[i:j]) for i, j in pairwise(cuts)],
            record,
        )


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
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                stretch = collect(future)
                if stretch.error is not None:
                    raise stretch.error
                if len(stretch.results) < len(stretch.values):
                    pending.add(executor.submit(stretch.rest()))
                else:
                    finished.append(stretch)
    finally:
        # Dask's futures never look as if they were running, so cancelling would lose their work.
        if any(future.running() for future in pending):
            pending -= {future for future in pending if future.cancel()}
        done, late = wait(pending, timeout=_GRACE)
        for future in late:
            future.cancel()
        for future in done:
            if not future.cancelled() and future.exception() is None:
                collect(future)
    return finished
