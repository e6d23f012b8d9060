"""What Ctrl-C does to an executor's workers: busy ones stop, and idle ones carry on."""

import os
import signal
import sys
import tempfile
import time
import uuid
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import FrameType
from weakref import WeakSet

# Seconds for which a worker holds on to its errand, so that the next goes to another worker.
_HOLD = 0.02
# A worker that is busy with something else is not waited for.
_MAX_ROUNDS = 5

_shielded: WeakSet[Executor] = WeakSet()


class StopFlag:
    """Seen by threads as an attribute, and by this machine's other processes as a file."""

    def __init__(self) -> None:
        self._raised = False
        self._path = ""
        with suppress(OSError):
            self._path = os.path.join(tempfile.gettempdir(), f"tbvp-stop-{uuid.uuid4().hex}")

    def is_set(self) -> bool:
        """Whether the workers should stop."""
        return self._raised or os.path.exists(self._path)

    def set(self) -> None:
        """Tell the workers to stop."""
        self._raised = True
        with suppress(OSError):
            Path(self._path).touch(exist_ok=False)

    def remove_file(self) -> None:
        """Clean up, once no worker is left to see it."""
        with suppress(OSError):
            os.remove(self._path)


def shield_pool(executor: Executor) -> None:
    """Reach every worker of a process pool, since some may never get a stretch."""
    if not isinstance(executor, ProcessPoolExecutor) or executor in _shielded:
        return
    reached = {executor.submit(_errand, 0).result()}
    for _ in range(_MAX_ROUNDS):
        workers = set(getattr(executor, "_processes", None) or ())
        if workers <= reached:
            break
        errands = [executor.submit(_errand, _HOLD) for _ in workers]
        reached |= {errand.result() for errand in errands}
    _shielded.add(executor)


def shield_worker() -> None:
    """Have this process, if it is a pool's, ignore Ctrl-C between tasks.

    A terminal sends it to every worker. An idle one would print a traceback and die, which breaks
    the pool and loses what the others have solved.
    """
    in_pool = _called_by_pool(sys._getframe())
    if in_pool and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt_tasks_only)


def _errand(hold: float) -> int:
    shield_worker()
    time.sleep(hold)
    return os.getpid()


def _called_by_pool(frame: FrameType | None) -> FrameType | None:
    """Return the frame that the main loop of a pool's worker has called, if there is one."""
    while frame and frame.f_back and frame.f_back.f_code.co_name != "_process_worker":
        frame = frame.f_back
    return frame if frame and frame.f_back else None


def _interrupt_tasks_only(_number: int, frame: FrameType | None) -> None:
    called = _called_by_pool(frame)
    waiting = called and called.f_globals.get("__name__") == "multiprocessing.queues"
    if not (waiting or (called and called.f_code.co_name == "_sendback_result")):
        raise KeyboardInterrupt
