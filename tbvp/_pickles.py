"""What keeps pickles readable: the version of their state, and the names that they refer to."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# Version 2 gave curves logarithms, and an eighth field for their centres. Version 1 opens as it is.
STATE_VERSION = 2

# What the pickles of release 0.1.0 name, and the module that holds it now.
_MOVED = {
    "tbvp._curve.Curve": "tbvp._curves.curve",
    "tbvp._jit._restore": "tbvp._callbacks.jit",
    "tbvp._jit.jit": "tbvp._callbacks.jit",
    "tbvp._refinement.Refinement": "tbvp._arguments.refinement",
    "tbvp._result.BVPResult": "tbvp._results.result",
    "tbvp._result.Work": "tbvp._results.result",
    "tbvp._solution.Solution": "tbvp._curves.solution",
    "tbvp._studies.branch.Branch": "tbvp._branches.result",
    "tbvp._studies.branch.Fold": "tbvp._branches.result",
    "tbvp._studies.follow.follow_branch": "tbvp._branches.follow",
    "tbvp._studies.sweep.sweep": "tbvp._sweeps.sweep",
    "tbvp._studies.sweep_result.Sweep": "tbvp._sweeps.result",
}


def check_version(state: dict[str, Any]) -> None:
    """Refuse a state that this release would misread."""
    if state["version"] not in range(1, STATE_VERSION + 1):
        raise ValueError(
            f"This pickle has state version {state['version']}, but this tbvp reads versions "
            f"up to {STATE_VERSION}. Upgrade tbvp to open it."
        )


def keep_old_names() -> None:
    """Answer to the modules that stored pickles import.

    What has no public name goes on pickling under its old one, which is as stable.
    """
    for path, home in _MOVED.items():
        old, _, name = path.rpartition(".")
        moved = getattr(import_module(home), name)
        setattr(sys.modules.setdefault(old, ModuleType(old)), name, moved)
        moved.__module__ = old


def publish(module: str, *members: Any) -> None:
    """Have these classes and functions pickle under their public names, wherever they live."""
    for member in members:
        member.__module__ = module
