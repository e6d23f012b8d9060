"""What `solve_bvp` returns."""

from collections.abc import Iterator, MutableMapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult

from tbvp._curves.curve import Curve
from tbvp._curves.solution import Solution
from tbvp._pickles import STATE_VERSION, check_version
from tbvp._plots.solution import plot_error, plot_mesh, plot_solution
from tbvp._results.deferred import Deferred
from tbvp._results.summary import Summarised

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Work(NamedTuple):
    """What a solve cost, in the order of the core's tbvp_work."""

    fun_calls: int
    fun_points: int
    jacobians: int
    bc_calls: int
    factorizations: int
    newton_steps: int
    meshes: int
    continuation_steps: int


# MutableMapping comes first so that its methods, which go through __getitem__, replace dict's.
if TYPE_CHECKING:
    _Fields = dict[str, Any]
else:

    class _Fields(MutableMapping, OptimizeResult):
        __setitem__ = dict.__setitem__
        __delitem__ = dict.__delitem__
        __contains__ = dict.__contains__
        __len__ = dict.__len__
        __reversed__ = dict.__reversed__


class BVPResult(Summarised, _Fields):
    """The outcome of `solve_bvp`: an ``OptimizeResult``, read by attribute or by key.

    It can be pickled, and passed to `solve_bvp` as the next guess.

    Attributes
    ----------
    sol : Solution
        The solution as a function of x. After a failure, the last iterate.
    p : ndarray, shape (k,), or None
        The unknown parameters.
    x : ndarray, shape (m,)
        Strictly increasing: the first mesh, and as many more points as straight lines need to
        follow the solution. The nodes, if `refine` set the mesh.
    y, yp : ndarray, shape (n, m)
        The solution and its derivative at `x`.
    rms_residuals : ndarray, shape (m - 1,)
        The root mean square of ``|y' - f| / (1 + |f|)`` on each interval.
    niter : int
        The number of meshes solved on.
    status : int
        0 solved, 1 too many nodes, 2 singular Jacobian, 3 boundary conditions unmet, 4 no
        convergence, 5 tolerance out of reach, 6 NaN or infinity from a callback.
    message : str
        The outcome in words; after a failure, its cause, its place and a remedy.
    success : bool
        Whether `status` is 0.
    error : float
        The largest estimated ``|error| / (atol / tol + |y|)``, which success keeps within `tol`.
        NaN if no estimate was made.
    continued : bool
        Whether the solver fell back on continuation, and so may have left the guess's branch.
    work : named tuple of int
        ``fun_calls``, ``fun_points``, ``jacobians``, ``bc_calls``, ``factorizations``,
        ``newton_steps``, ``meshes`` and ``continuation_steps``.
    curve : Curve
        Every node in order along the solution, with the charts.

    Examples
    --------
    >>> import tbvp
    >>> result = tbvp.solve_bvp(lambda x, y: [y[1], -y[0]], lambda ya, yb: [ya[0], yb[0] - 1],
    ...                         [0, 1], [[0, 1], [1, 1]])
    >>> result.success, result["status"], result.error < 1e-6
    (True, 0, True)
    """

    sol: Solution
    p: NDArray[Any] | None
    x: NDArray[np.float64]
    y: NDArray[Any]
    yp: NDArray[Any]
    rms_residuals: NDArray[np.float64]
    niter: int
    status: int
    message: str
    success: bool
    error: float
    continued: bool
    work: Work
    curve: Curve

    def __getitem__(self, field: str) -> Any:
        value = dict.__getitem__(self, field)
        if type(value) is Deferred:
            made = value.compute(field)
            for name, array in made.items():
                if type(dict.get(self, name)) is Deferred:
                    self[name] = array
            return made[field]
        return value

    def __iter__(self) -> Iterator[str]:
        # Without this override, dict(result) would copy the stand-ins.
        return dict.__iter__(self)

    def __dir__(self) -> list[str]:
        return [*self, "plot", "plot_error", "plot_mesh"]

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the components, with each interval's chart marked, and return the axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw.
        against : {"x", "left", "right", "curve"}, optional
            The abscissa: x, the distance from that end on a logarithmic scale, or the position
            along the curve. The last three show a layer that is too thin to see against x.
        components : int or sequence of int, optional
            Which to draw; by default all.
        log : bool, optional
            Whether to draw ``abs(y)`` on a logarithmic scale; by default chosen from its range.
        **options
            The rest go to ``Axes.plot``.
        """
        return plot_solution(self.curve, self.status, ax, **options)

    def plot_mesh(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the width of each interval; `ax`, `against` and line styles are as for `plot`."""
        return plot_mesh(self.curve, self.status, ax, **options)

    def plot_error(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw each interval's error; `ax`, `against` and line styles are as for `plot`."""
        return plot_error(self.curve, self.status, self.sol._tol, ax, **options)

    def _summary(self) -> dict[str, str]:
        components, nodes = self.curve.y.shape
        rows = {
            "message": str(self.message),
            "success": str(self.success),
            "status": str(self.status),
            "error": f"{self.error:.2e}",
            "curve": f"{components} components on {nodes} nodes",
        }
        if self.p is not None:
            rows["p"] = np.array2string(np.asarray(self.p), threshold=6)
        return rows

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        # IPython would otherwise print every field, as it does for a dict.
        printer.text(repr(self))

    def __reduce__(self) -> tuple[Any, ...]:
        # Plain containers only, so that the private classes may change.
        fields = dict(dict.items(self))
        deferred = {name: tuple(v) for name, v in fields.items() if type(v) is Deferred}
        fields.update(dict.fromkeys(deferred), work=self.work._asdict())
        return type(self), (), {"version": STATE_VERSION, "fields": fields, "deferred": deferred}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        self.update(state["fields"], work=Work(**state["fields"]["work"]))
        self.update({name: Deferred(*parts) for name, parts in state["deferred"].items()})
