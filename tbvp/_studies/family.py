"""A problem that depends on a parameter, with the options that all its solves share."""

from dataclasses import dataclass
from inspect import signature
from typing import Any

from tbvp import _checks
from tbvp._arguments.options import read_args
from tbvp._results.result import BVPResult
from tbvp._solve import solve_bvp

# A step that needs a far larger mesh than its neighbour is quicker shortened than refined.
_MESH_GROWTH = 10
_MESH_ALLOWANCE = 1000
_DEFAULT_MAX_NODES = signature(solve_bvp).parameters["max_nodes"].default


@dataclass(frozen=True)
class Family:
    """The callbacks take the parameter after `args`; `options` go to `solve_bvp` unchanged."""

    fun: Any
    bc: Any
    args: tuple[Any, ...]
    options: dict[str, Any]

    def solve(self, value: Any, x: Any, y: Any, p: Any = None, **overrides: Any) -> BVPResult:
        """Solve at this value as the user would."""
        options = self.options | overrides
        return solve_bvp(self.fun, self.bc, x, y, p, args=(*self.args, value), **options)

    def step(self, value: Any, neighbour: BVPResult, **overrides: Any) -> BVPResult:
        """Solve at this value from a neighbour alone."""
        return self.solve(value, None, neighbour, **self.step_options(neighbour) | overrides)

    def step_options(self, neighbour: BVPResult) -> dict[str, Any]:
        """Return the options under which a step too long fails soon, and keeps to its branch."""
        options = self.options | {"continuation": False}
        if options.get("refine", True) is True:
            options["max_nodes"] = min(
                options.get("max_nodes", _DEFAULT_MAX_NODES),
                _MESH_ALLOWANCE + _MESH_GROWTH * neighbour.curve.x.size,
            )
        return options

    @property
    def may_continue(self) -> bool:
        """Whether the user allows the solver's own continuation."""
        return _checks.switch("continuation", self.options.get("continuation", True))


def read_family(fun: Any, bc: Any, options: dict[str, Any]) -> tuple[Family, Any]:
    """Split a study's options into the family and the guess for p, which is used only once."""
    shared = dict(options)
    args, p = read_args(shared.pop("args", ())), shared.pop("p", None)
    return Family(fun, bc, args, shared), p


def attach_partial(error: BaseException, partial: object) -> None:
    """Let the caller recover what a study had found before this exception ended it."""
    vars(error)["partial"] = partial
    error.add_note("What was solved before this is in the exception's `partial`.")


def read_count(name: str, value: Any) -> int:
    """Convert a positive whole number, which may be written like 1e3."""
    count = _checks.number(name, value)
    if not (count >= 1 and count.is_integer()):
        raise ValueError(f"`{name}` must be a whole number of at least 1, but got {value}.")
    return int(count)
