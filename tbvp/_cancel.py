"""Interrupt solves in threads that Ctrl-C does not reach."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tbvp import _core


@contextmanager
def cancel_when(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """Make this thread's solves raise KeyboardInterrupt once `is_cancelled()` is true.

    Each asks when it starts and then every 40 ms. Of nested blocks, any may stop it.
    """
    outer = _core.cancelled.get(None)
    token = _core.cancelled.set(
        is_cancelled if outer is None else lambda: is_cancelled() or outer()
    )
    try:
        yield
    finally:
        _core.cancelled.reset(token)
