"""A Numba pass that turns ``return [...]`` and ``return np.array([...])`` into tuples.

Numba cannot type ``[[0, 1], [y[0], 0]]``, whose rows differ in type, and it allocates every list.
"""

from collections import Counter, defaultdict
from typing import Any

from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, find_callname, guard
from numba.core.untyped_passes import IRProcessing


class _Displays:
    """Finds the lists that are written out in a function and used only as its result."""

    def __init__(self, function: Any) -> None:
        self.function = function
        self.statements = [line for block in function.blocks.values() for line in block.body]
        self.mentions = Counter(var.name for line in self.statements for var in line.list_vars())
        self.assignments = defaultdict(list)
        for line in self.statements:
            if isinstance(line, ir.Assign):
                self.assignments[line.target.name].append(line)

    def returned(self) -> list[tuple[Any, Any]]:
        """Return pairs of an assignment and the value to assign instead."""
        return _all_or_none(
            [self._held_by(line.value) for line in self.statements if isinstance(line, ir.Return)]
        )

    def _held_by(self, var: Any) -> list[tuple[Any, Any]]:
        assignments = self.assignments[var.name]
        if self.mentions[var.name] != len(assignments) + 1:
            return []
        return _all_or_none([self._assigned_by(line) for line in assignments])

    def _assigned_by(self, line: Any) -> list[tuple[Any, Any]]:
        value = line.value
        if isinstance(value, ir.Var):
            return self._held_by(value)
        operation = value.op if isinstance(value, ir.Expr) else None
        if operation == "cast":
            return self._held_by(value.value)
        if operation in ("build_list", "build_tuple"):
            inner = [change for item in value.items for change in self._held_by(item)]
            return [(line, ir.Expr.build_tuple(value.items, value.loc)), *inner]
        if operation == "call" and len(value.args) == 1 and not value.kws:
            inner = self._held_by(value.args[0])
            if inner and guard(find_callname, self.function, value) == ("array", "numpy"):
                return [(line, value.args[0]), *inner]
        return []


def _all_or_none(branches: list[list[Any]]) -> list[Any]:
    # A list from one branch and a tuple from another would have no common type.
    return [change for branch in branches for change in branch] if all(branches) else []


@register_pass(mutates_CFG=False, analysis_only=False)
class _ReturnTuples(FunctionPass):  # type: ignore[misc]
    _name = "tbvp_return_tuples"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        changes = _Displays(state.func_ir).returned()
        for line, value in changes:
            line.value = value
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return bool(changes)


class Compiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_ReturnTuples, IRProcessing)
        pipeline.finalize()
        return [pipeline]
