"""Time a call, in this process or in one of its own."""

import multiprocessing
import time
import warnings
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def best_of(call: Callable[[], T], runs: int = 5, seconds: float = 0.15) -> tuple[float, T]:
    """Return the least time of up to `runs` calls, and the last value. Stop after `seconds`."""
    times: list[float] = []
    while True:
        start = time.perf_counter()
        value = call()
        times.append(time.perf_counter() - start)
        if len(times) == runs or sum(times) >= seconds:
            return min(times), value


def in_child(call: Callable[[], T], limit: float | None = None, start: str = "fork") -> T | None:
    """Make the call in a new process. Return None if it takes more than `limit` seconds."""
    context = multiprocessing.get_context(start)
    reader, writer = context.Pipe(duplex=False)
    child = context.Process(target=_send, args=(call, writer.send))  # type: ignore[attr-defined]
    child.start()
    writer.close()
    try:
        return reader.recv() if reader.poll(limit) else None
    except EOFError:
        raise RuntimeError("The process of a benchmark ended without an answer.") from None
    finally:
        child.kill()
        child.join()
        reader.close()


def _send(call: Callable[[], T], send: Callable[[T], None]) -> None:
    warnings.simplefilter("ignore")  # SciPy's overflows would bury the tables.
    send(call())
