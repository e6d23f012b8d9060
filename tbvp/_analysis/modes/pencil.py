"""An eigenproblem as a family of linear problems, with the eigenvalue as their first argument."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from tbvp._analysis.call import Call, read_call
from tbvp._analysis.frame import Frame
from tbvp._analysis.linearisation import Floats
from tbvp._arguments.options import read_args
from tbvp._callbacks.compiled import resolve
from tbvp._callbacks.returned import read_returned
from tbvp._curves import splice
from tbvp._curves.curve import CurveData
from tbvp._posing.conditions import Conditions
from tbvp._posing.task import Task


class Pencil:
    """The user's callbacks get ``p = [eigenvalue]``, while the core sees no unknown parameter."""

    def __init__(
        self, fun: Any, bc: Any, x: Any, n: int, is_complex: bool, options: dict[str, Any]
    ) -> None:
        self.n, self.work = n, Counter[str]()
        # What is added to each row of fun, for the solve that places the first mesh.
        self.forcing: Floats | None = None
        listed = isinstance(fun, list | tuple)
        self._funs = [self._bind_fun(each) for each in (fun if listed else [fun])]
        bound = self._bind_bc(bc)
        options = dict(options)
        self.has_atol = options.get("atol") is not None
        if callable(breaks := options.get("breaks")):
            options["breaks"] = lambda value, *args: breaks(np.array([value]), *args)
        # Differences of a linear function are exact, so a Jacobian has nothing to add.
        for name in ("fun_jac", "bc_jac"):
            options.pop(name, None)
        self.args = read_args(options.get("args", ()))
        self.call: Call = read_call(
            self._funs if listed else self._funs[0],
            Conditions(bound) if isinstance(bc, Conditions) else bound,
            x,
            np.zeros((n, np.size(x)), complex if is_complex else float),
            **(options | {"args": (0.0, *self.args)}),
        )
        self.is_complex = self.call.task.is_complex

    def _bind_fun(self, fun: Any) -> Callable[..., Any]:
        _require_python("fun", fun)

        def bound(x: Floats, y: Any, value: complex, *args: Any) -> Any:
            self.work["fun_calls"] += 1
            self.work["fun_points"] += x.size
            slopes = fun(x, y, np.array([value]), *args)
            if self.forcing is None:
                return slopes
            return read_returned("fun", slopes, y.shape, True) + self.forcing[:, None]

        return bound

    def _bind_bc(self, bc: Any) -> Callable[..., Any]:
        _require_python("bc", bc)
        place = 1 if isinstance(bc, Conditions) else 2

        def bound(*arguments: Any) -> Any:
            self.work["bc_calls"] += 1
            return bc(*arguments[:place], np.array([arguments[place]]), *arguments[place + 1 :])

        return bound

    def args_at(self, value: complex) -> tuple[Any, ...]:
        """Return the `args` of the linear problem for this value of the eigenvalue."""
        return (complex(value) if self.is_complex else value.real, *self.args)

    def task_at(self, value: complex) -> Task:
        """Return that problem."""
        task = self.call.task
        return task._replace(problem=task.problem._replace(args=self.args_at(value)))

    def zero(self, nodes: Floats, stages: int) -> CurveData:
        """Return y = 0 on a mesh."""
        width = self.call.guess.y.shape[1]
        return splice.sampled(nodes, stages, lambda x: np.zeros((x.size, width)))

    def frame(self, value: complex, data: CurveData, units: Floats | None = None) -> Frame:
        """Pose the linear problem. At y = 0 the core takes its scales from `units`."""
        settings = self.call.settings
        atol = settings.tol * (np.ones(self.n) if units is None else units)
        return Frame(self.task_at(value), settings._replace(atol=atol), data, np.empty(0))

    def slopes(self, x: Floats, y: Any, value: complex) -> Any:
        """Return y' for y of shape (n, points), at points that are no ends or breaks."""
        task, slopes = self.task_at(value), np.zeros(y.shape, y.dtype)
        regions = np.searchsorted(task.breaks_at(np.empty(0)), x) * (len(self._funs) > 1)
        for number, fun in enumerate(self._funs):
            own = regions == number
            returned = fun(x[own], y[:, own], *task.problem.args)
            slopes[:, own] = read_returned("fun", returned, y[:, own].shape, True)
        if (matrix := task.problem.singular) is not None:
            slopes += matrix @ y / (x - self.call.guess.x[0])
        return slopes


def _require_python(name: str, callback: Any) -> None:
    if isinstance(resolve(name, callback), tuple):
        raise TypeError(
            f"`eigenmodes` needs `{name}` as a Python function or a `tbvp.jit` one, but it is "
            "compiled."
        )
