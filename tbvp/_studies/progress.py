"""The bar that `progress=True` shows."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

from tbvp import _checks


def progress_bar(progress: Any, total: int | None, unit: str) -> AbstractContextManager[Any]:
    """Check the user's `progress`, and return a context that gives tqdm's bar, or None."""
    if not _checks.switch("progress", progress):
        return nullcontext()
    try:
        from tqdm.auto import tqdm
    except ImportError as error:
        raise ImportError("`progress=True` needs tqdm: `pip install tqdm`.") from error
    bar: AbstractContextManager[Any] = tqdm(total=total, unit=unit)
    return bar
