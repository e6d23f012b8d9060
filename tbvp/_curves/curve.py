"""A solution as a curve: its nodes in order, and the chart of each interval."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp._pickles import STATE_VERSION, check_version

# The values of the core's tbvp_map.
FLIP, LOG = 1, 2


class CurveData(NamedTuple):
    """The core's tbvp_curve. A complex component is two real ones, side by side."""

    stages: int
    x: NDArray[np.float64]
    x_low: NDArray[np.float64]
    y: NDArray[np.float64]
    bubble: NDArray[np.float64]
    axis: NDArray[np.int32]
    # The map of each component: 0, FLIP or LOG.
    flip: NDArray[np.uint8]
    # Where log |x - centre| stands for x, the centre as two doubles; else NaN, or None for all.
    centre: NDArray[np.float64] | None = None


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view


class Curve:
    """Every node of a solution, in order along it, with the chart of each interval.

    `solve_bvp` makes it, as ``result.curve``. Unlike ``result.x``, it keeps the nodes of a layer
    so thin that they share one double in x. Its arrays are read-only. In a complex problem, `swap`,
    `flip` and `log` count real unknowns: 2k is the real part of component k, 2k + 1 its imaginary
    part.

    Examples
    --------
    >>> import tbvp
    >>> result = tbvp.solve_bvp(lambda x, y: [y[1], -y[0]], lambda ya, yb: [ya[0], yb[0] - 1],
    ...                         [0, 1], [[0, 1], [1, 1]])
    >>> result.curve.y[:, -1].round(4)
    array([1.    , 0.6421])
    """

    __slots__ = ("_complex", "_data", "_error", "_p")

    def __init__(
        self,
        data: CurveData,
        p: NDArray[Any],
        error: NDArray[np.float64] | None,
        is_complex: bool,
    ) -> None:
        self._data = data
        self._p = p
        self._error = error
        self._complex = is_complex

    @property
    def x(self) -> NDArray[np.float64]:
        """The nodes, rounded to doubles, so neighbours may be equal; shape (nodes,)."""
        return self._at_nodes(self._data.x)

    @property
    def x_low(self) -> NDArray[np.float64]:
        """What rounding took from `x`: a node lies ``(b - x) - x_low`` short of the end b."""
        return self._at_nodes(self._data.x_low)

    @property
    def y(self) -> NDArray[Any]:
        """The solution at the nodes; shape (n, nodes)."""
        return self._at_nodes(self._components(self._data.y)).T

    @property
    def swap(self) -> NDArray[np.int32]:
        """The component that is each interval's independent variable, or -1 for x."""
        return _read_only(self._data.axis - 1)

    @property
    def flip(self) -> NDArray[np.bool_]:
        """Where a component is solved for as its reciprocal; shape (n, intervals)."""
        return _read_only(self._data.flip.T == FLIP)

    @property
    def log(self) -> NDArray[np.bool_]:
        """Where a component is solved for as the logarithm of its size; shape (n, intervals)."""
        return _read_only(self._data.flip.T == LOG)

    @property
    def centre(self) -> NDArray[np.float64]:
        """Where ``log(abs(x - centre))`` stands for x, the centre, or NaN; shape (intervals,)."""
        if self._data.centre is None:
            return np.broadcast_to(np.nan, self._data.axis.shape)
        return _read_only(self._data.centre[:, 0])

    @property
    def error(self) -> NDArray[np.float64]:
        """Each interval's estimated error, comparable with tol; NaN if none was made."""
        if self._error is None:
            return np.broadcast_to(np.nan, self._data.axis.shape)
        return _read_only(self._error)

    def _at_nodes(self, points: NDArray[Any]) -> NDArray[Any]:
        return _read_only(points[:: self._data.stages - 1])

    def _components(self, unknowns: NDArray[np.float64]) -> NDArray[Any]:
        """View the core's real unknowns, in the last axis, as the user's components."""
        return unknowns.view(complex) if self._complex else unknowns

    def _distinct_nodes(self) -> NDArray[np.intp]:
        """Index the nodes that make x strictly increasing."""
        # A failed iterate may double back, or overshoot an end.
        x = np.fmax.accumulate(np.fmin(self.x, self._data.x[-1]))
        return np.flatnonzero(np.concatenate(([True], x[1:] > x[:-1])))

    def _mesh(self) -> NDArray[np.float64]:
        """Return the strictly increasing doubles among the nodes."""
        x = self.x[self._distinct_nodes()]
        x[-1] = self._data.x[-1]
        return x

    def __repr__(self) -> str:
        logarithmic = np.count_nonzero(self.log.any(axis=0) | ~np.isnan(self.centre))
        return (
            f"<Curve: {self.x.size} nodes, {np.count_nonzero(self._data.axis)} intervals swapped, "
            f"{np.count_nonzero(self.flip.any(axis=0))} flipped"
            + (f", {logarithmic} logarithmic>" if logarithmic else ">")
        )

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": STATE_VERSION,
            "data": tuple(self._data),
            "p": self._p,
            "error": self._error,
            "complex": self._complex,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_version(state)
        self._data = CurveData(*state["data"])
        self._p, self._error, self._complex = state["p"], state["error"], state["complex"]
