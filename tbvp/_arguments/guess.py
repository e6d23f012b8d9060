"""The first iterate: from a mesh and values, or from an earlier result."""

import math
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks, _core
from tbvp._arguments.far_guess import (
    blend,
    cut_mesh,
    growing_ends,
    infinite_ends,
    origin_of,
    resume_far,
)
from tbvp._arguments.sampling import sample
from tbvp._callbacks.returned import tidy
from tbvp._curves.curve import Curve, CurveData
from tbvp._curves.far_ends import FarEnds, flat_ends
from tbvp._curves.posed_curve import PosedCurve
from tbvp._curves.solution import Solution
from tbvp._curves.stretch import stretch
from tbvp._results.result import BVPResult

# A flat guess with one value for each node is read as constants up to this many nodes.
_MOST_AMBIGUOUS = 4


def read_guess(x: Any, y: Any, p: Any, keep_nodes: bool) -> Curve:
    """Check the user's x, y and p. The curve is complex if y is, whatever p is."""
    # The usual case, ahead of the slower tests.
    if type(y) is np.ndarray and y.ndim == 2 and x is not None:
        return _polyline(_read_mesh(x), y, _read_parameters(p))
    if isinstance(y, BVPResult):
        return _resume(x, y.curve, y.p if p is None else p, keep_nodes)
    if isinstance(y, Solution):
        if not y._is_original():
            raise ValueError("`y` must be a result's own `sol`, not its derivative or integral.")
        y = y._curve
    if isinstance(y, Curve):
        return _resume(x, y, y._p if p is None else p, keep_nodes)
    if x is None:
        raise TypeError("`x` may be None only when `y` is an earlier result.")
    mesh = _read_mesh(x)
    if not callable(y):
        return _polyline(mesh, read_values(y, mesh.size), _read_parameters(p))
    _require_rising(mesh)
    if not any(infinite_ends(mesh)):
        return _polyline(*sample(y, mesh, keep_nodes), _read_parameters(p))
    curve = _polyline(*sample(y, cut_mesh(mesh, y), False), _read_parameters(p))
    return _cut(curve, growing_ends(mesh, curve._data))


def read_values(y: Any, nodes: int) -> Any:
    """Spread each constant of a guess over the nodes."""
    if isinstance(y, list | tuple):
        rows = [0 if isinstance(row, Number) else getattr(row, "ndim", 1) for row in y]
        if 0 in rows and any(rows):
            return tidy("`y`", y, 2, nodes)
    values = _checks.numbers("y", y)
    if values.ndim != 1:
        return values
    # As many values as nodes, unless they are few, are one component that lacks its brackets.
    if values.size == nodes > _MOST_AMBIGUOUS:
        return values
    require_size(values.size)
    return np.broadcast_to(values[:, None], (values.size, nodes))


def read_first_mesh(x: Any, y: Any) -> NDArray[np.float64] | None:
    """Copy the mesh that `read_guess` has accepted, for the result to hold."""
    if x is None:
        return None
    # With an earlier curve, x may be its own nodes, some of which are equal.
    return np.array(x, float) if type(y) is np.ndarray else np.unique(np.asarray(x, float))


def require_size(unknowns: int) -> None:
    """Refuse a system beyond the core's limit, before anything large is allocated."""
    if unknowns > _core.MAX_UNKNOWNS:
        raise ValueError(
            f"The problem may have at most {_core.MAX_UNKNOWNS} components and parameters "
            f"together, a complex one counting twice, but it has {unknowns}."
        )


def _read_mesh(value: Any) -> NDArray[np.float64]:
    x = _checks.reals("x", value)
    if x.ndim != 1 or x.size < 2:
        raise ValueError(
            f"`x` must be 1 dimensional with at least 2 nodes, but has shape {x.shape}."
        )
    return x


def _require_rising(x: NDArray[np.float64]) -> None:
    rising = x[1:] > x[:-1]
    finite = x[int(x[0] == -math.inf) : x.size - int(x[-1] == math.inf)]
    if rising.all() and (not finite.size or float(finite[-1]) - float(finite[0]) < math.inf):
        return
    if not np.isfinite(finite).all():
        i = np.isfinite(finite).argmin() + (x[0] == -math.inf)
        raise ValueError(
            "`x` must be finite, but for -inf as its first node and inf as its last; "
            f"x[{i}] is {x[i]}."
        )
    if rising.all():
        raise ValueError(f"`x` must span a finite length, but runs from {x[0]} to {x[-1]}.")
    i = rising.argmin()
    hint = " To start from a result's curve, pass the result as `y`." if x[i] == x[i + 1] else ""
    raise ValueError(
        f"`x` must be strictly increasing, but x[{i}] = {x[i]} is followed by {x[i + 1]}.{hint}"
    )


def _read_parameters(value: Any) -> NDArray[Any]:
    if value is None:
        return np.empty(0)
    p = _checks.numbers("p", value)
    if p.ndim != 1:
        raise ValueError(f"`p` must be 1 dimensional, such as [1.0], but has shape {p.shape}.")
    _checks.require_finite("p", p)
    return p.copy()


def _polyline(x: NDArray[np.float64], values: Any, p: NDArray[Any]) -> Curve:
    y = _checks.numbers("y", values)
    m = x.size
    if y.ndim != 2 or y.shape[1] != m or y.size == 0:
        _require_rising(x)  # The fault may lie with x.
        hint = ""
        if y.ndim == 2 and y.shape[0] == m:
            hint = " It looks transposed: pass `y.T`."
        elif y.shape == (m,):
            hint = f" For a single equation, pass `[y]`; for {m} constants, give `x` other nodes."
        raise ValueError(
            f"`y` must be 2 dimensional with shape (n, {m}), a row for each component and a "
            f"column for each node of `x`, but has shape {y.shape}.{hint}"
        )
    require_size(y.shape[0] + p.size)
    is_complex = y.dtype.kind == "c"
    fields = _core.polyline(x, np.ascontiguousarray(y.T).view(float) if is_complex else y.T)
    if fields is None:
        _require_rising(x)
        _checks.require_finite("y", np.where(np.isinf(x), 0, y))
        curve = _polyline(*blend(x, y), p)
        return _cut(curve, flat_ends(infinite_ends(x), origin_of(x), curve._data))
    return Curve(CurveData._make(fields), p, None, is_complex)


def _cut(curve: Curve, far: FarEnds) -> Curve:
    """Mark a curve as the finite part of a guess on an infinite interval."""
    return PosedCurve(curve, "an infinite interval", curve._data, far)


def _resume(x: Any, earlier: Curve, parameters: Any, keep_nodes: bool) -> Curve:
    p = _read_parameters(parameters)
    data = earlier._data
    require_size(data.y.shape[1] + p.size)
    if not np.isfinite(data.y).all():
        raise ValueError("`y` must be finite, but is a failed result that holds NaN or infinity.")
    if type(earlier) is not Curve:
        return _resume_posed(x, earlier, p, keep_nodes)
    if x is not None and not np.array_equal(x, earlier.x):
        mesh = _read_mesh(x)
        _require_rising(mesh)
        if mesh[0] != data.x[0] or mesh[-1] != data.x[-1]:
            if any(infinite_ends(mesh)):
                return _resume_posed(x, PosedCurve(earlier, "", data), p, keep_nodes)
            data = stretch(data, mesh[0], mesh[-1])
        if keep_nodes and not np.array_equal(mesh, earlier._mesh()):
            return _polyline(mesh, earlier._components(_core.evaluate(data, mesh, 0)).T, p)
    return Curve(data, p, None, earlier._complex)


def _resume_posed(x: Any, earlier: Any, p: NDArray[Any], keep_nodes: bool) -> Curve:
    data, far = earlier._whole, earlier._far
    if x is None or (far is None and np.array_equal(x, earlier.x)):
        mesh = data.x[[0, -1]] if far is None else far.ends(data)
        x = None
    else:
        mesh = _read_mesh(x)
        _require_rising(mesh)
    if any(infinite_ends(mesh)):
        data, far = resume_far(mesh, data, far)
        return PosedCurve(Curve(data, p, None, earlier._complex), earlier._features, data, far)
    if far is not None:
        data = far.moved(data, *np.where(far.infinite, mesh[[0, -1]], data.x[[0, -1]]))
    finite = _resume(x, Curve(data, p, None, earlier._complex), p, keep_nodes)
    return PosedCurve(finite, earlier._features, finite._data)
