"""Carry a callback's exception from a worker process to the caller, as it was raised."""

import pickle
import sys
import traceback
from contextlib import suppress
from typing import Any


class _Verbatim:
    """Unpickles as the exception, without calling an `__init__` that takes other arguments."""

    def __init__(self, error: BaseException) -> None:
        self._error = error

    def __reduce__(self) -> tuple[Any, ...]:
        kind = type(self._error)
        return _rebuild, (kind, self._error.args), vars(self._error)


def _rebuild(kind: type[BaseException], args: tuple[Any, ...]) -> BaseException:
    error = kind.__new__(kind)
    error.args = args
    return error


def pack(error: BaseException) -> tuple[bytes, str, str]:
    """Return the exception's pickle, empty if it has none, its repr, and its traceback as text."""
    return _pickled(error), repr(error), "".join(traceback.format_tb(error.__traceback__))


def unpack(pickled: bytes, shown: str, trace: str) -> BaseException:
    """Undo `pack`. No exception that cannot be pickled may sink the results that come with it."""
    try:
        error: BaseException = pickle.loads(pickled)
    except Exception:
        error = RuntimeError(f"A callback raised {shown}, which cannot be pickled.")
    if trace:
        error.add_note(f"Raised in a worker, at:\n{trace}")
    return error


def _pickled(error: BaseException) -> bytes:
    # A class that cloudpickle brought from a script has no name here; only it knows the way back.
    for pickler in filter(None, (pickle, sys.modules.get("cloudpickle"))):
        with suppress(Exception):
            pickled: bytes = pickler.dumps(error)
            if str(pickle.loads(pickled)) == str(error):
                return pickled
        with suppress(Exception):
            return bytes(pickler.dumps(_Verbatim(error)))
    return b""
