"""The paper's ways of choosing each interval's chart, for ``strategy=``."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tbvp import _checks
from tbvp.paper._components import read_component, require_components

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]
Charts: TypeAlias = tuple[NDArray[np.int_], Flags]
Strategy: TypeAlias = Callable[[ArrayLike, ArrayLike, ArrayLike], Charts]


def general_rule(
    theta: float = 2.0,
    alpha: float | None = None,
    beta: float | None = None,
    *,
    swappable: Iterable[int] | None = None,
    flippable: Iterable[int] | None = None,
) -> Strategy:
    """Return the paper's rule for any system: swap the steepest component, flip what stays steep.

    An interval is stiff when ``alpha |f_left| + beta |f_right| >= theta`` in the maximum norm.
    It then swaps the component with the largest such weighted slope, among those that are
    monotone on it and steeper than 1. A component whose slope still reaches `theta` after that
    is flipped, if it exceeds 1 in size at both ends, with one sign.

    Parameters
    ----------
    theta : float
        The stiffness tolerance, above 1. It is in the units of the problem.
    alpha, beta : float, optional
        The weights of an interval's left and right ends. They sum to 1, so either implies the
        other; by default they are equal.
    swappable, flippable : iterable of int, optional
        The components that may be swapped, and flipped; by default all. With every component
        swappable, no slope stays steep.

    Returns
    -------
    callable
        ``strategy(x, y, f) -> (swap, flip)``.

    Examples
    --------
    >>> from tbvp.paper import general_rule
    >>> x, y = [0.0, 0.1, 0.2], [[0, 0.1, 0.9], [1, 2, 30]]
    >>> f = [[1, 2, 30], [0, 90, 4000]]
    >>> swap, flip = general_rule(50, swappable=[0])(x, y, f)
    >>> swap.tolist(), flip.tolist()
    ([-1, 0], [[False, False], [False, True]])
    """
    theta = _checks.number("theta", theta)
    if not theta > 1:
        raise ValueError(f"`theta` must be above 1, but got {theta}.")
    return partial(
        _general_rule,
        theta,
        _read_left_weight(alpha, beta),
        _read_components("swappable", swappable),
        _read_components("flippable", flippable),
    )


def i_sp1fp2(first: int = 0, second: int = 1) -> Strategy:
    """Return the strategy I-SP1FP2: swap one component and flip another where the first is steep.

    That is wherever its slope exceeds 1 in size, so a layer may be at either end or inside.

    Parameters
    ----------
    first, second : int
        The components in the roles of the paper's u1 and u2, usually a function and its slope.

    Returns
    -------
    callable
        ``strategy(x, y, f) -> (swap, flip)``.

    Examples
    --------
    >>> import tbvp
    >>> problem = tbvp.problems.troesch(8)
    >>> curve = tbvp.solve_bvp(**problem.arguments(), strategy=tbvp.paper.i_sp1fp2()).curve
    >>> curve.swap[[0, -1]].tolist(), curve.flip[:, -1].tolist()
    ([-1, 0], [False, True])
    """
    return partial(_i_sp1fp2, *_read_pair(first, second))


def i_sp2_sp1fp2(first: int = 0, second: int = 1) -> Strategy:
    """Return the three-part strategy I-SP2-SP1FP2, which keeps Troesch's slopes within 1.

    It swaps the second component where the slope of that exceeds 1 in size, except where
    swapping the first and flipping the second brings both their slopes below 1.

    Parameters
    ----------
    first, second : int
        The components in the roles of the paper's u1 and u2, usually a function and its slope.

    Returns
    -------
    callable
        ``strategy(x, y, f) -> (swap, flip)``.

    Examples
    --------
    >>> import tbvp
    >>> problem = tbvp.problems.troesch(8)
    >>> curve = tbvp.solve_bvp(**problem.arguments(), strategy=tbvp.paper.i_sp2_sp1fp2()).curve
    >>> list(dict.fromkeys(curve.swap.tolist()))
    [-1, 1, 0]
    """
    return partial(_i_sp2_sp1fp2, *_read_pair(first, second))


def i_sp2(component: int = 1) -> Strategy:
    """Return the strategy I-SP2: swap one component wherever its slope exceeds 1 in size.

    The swap may reach the boundary, where the new independent variable then ends at an unknown
    value. The paper leaves that case open.

    Parameters
    ----------
    component : int
        The component in the role of the paper's u2.

    Returns
    -------
    callable
        ``strategy(x, y, f) -> (swap, flip)``.

    Examples
    --------
    >>> import tbvp
    >>> problem = tbvp.problems.troesch(8)
    >>> curve = tbvp.solve_bvp(**problem.arguments(), strategy=tbvp.paper.i_sp2()).curve
    >>> curve.swap[[0, -1]].tolist()
    [-1, 1]
    """
    return partial(_i_sp2, read_component("component", component))


def _general_rule(
    theta: float,
    alpha: float,
    swappable: tuple[int, ...] | None,
    flippable: tuple[int, ...] | None,
    x: ArrayLike,
    y: ArrayLike,
    f: ArrayLike,
) -> Charts:
    y, f = _read_nodes(y, f, *(swappable or ()), *(flippable or ()))

    def weighted(left: Floats, right: Floats) -> Floats:
        return alpha * left + (1 - alpha) * right

    def allowed(components: tuple[int, ...] | None) -> Flags:
        return np.isin(range(len(y)), range(len(y)) if components is None else components)[:, None]

    left, right = np.abs(f[:, :-1]), np.abs(f[:, 1:])
    stiff = weighted(left.max(axis=0), right.max(axis=0)) >= theta
    candidates = np.where(allowed(swappable) & _beyond(0, f), weighted(left, right), 0)
    swap = np.where(stiff & (candidates.max(axis=0) > 1), candidates.argmax(axis=0), -1)

    is_pivot = np.arange(len(y))[:, None] == swap
    left, right = (
        end / np.where(swap < 0, 1, end.sum(axis=0, where=is_pivot)) for end in (left, right)
    )
    persists = stiff & (weighted(left, right) >= theta) & ~is_pivot
    return swap, persists & allowed(flippable) & _beyond(1, y)


def _i_sp1fp2(first: int, second: int, x: ArrayLike, y: ArrayLike, f: ArrayLike) -> Charts:
    y, f = _read_nodes(y, f, first, second)
    inverse = _beyond(1, f[first]) & _beyond(0, y[second])
    return np.where(inverse, first, -1), _flips(len(y), second, inverse)


def _i_sp2_sp1fp2(first: int, second: int, x: ArrayLike, y: ArrayLike, f: ArrayLike) -> Charts:
    y, f = _read_nodes(y, f, first, second)
    with np.errstate(all="ignore"):
        calmed = np.abs(f[second] / f[first] / y[second] / y[second]) < 1
    inverse = _beyond(1, f[first]) & _beyond(0, y[second]) & calmed[:-1] & calmed[1:]
    swap = np.select([inverse, _beyond(1, f[second])], [first, second], -1)
    return swap, _flips(len(y), second, inverse)


def _i_sp2(component: int, x: ArrayLike, y: ArrayLike, f: ArrayLike) -> Charts:
    y, f = _read_nodes(y, f, component)
    steep = _beyond(1, f[component])
    return np.where(steep, component, -1), np.zeros((len(y), steep.size), bool)


def _beyond(size: float, values: Floats) -> Flags:
    """Mark the intervals whose two ends exceed a size, with one sign."""
    above, below = values > size, values < -size
    return above[..., :-1] & above[..., 1:] | below[..., :-1] & below[..., 1:]


def _flips(n: int, component: int, where: Flags) -> Flags:
    flips = np.zeros((n, where.size), bool)
    flips[component] = where
    return flips


def _read_nodes(y: ArrayLike, f: ArrayLike, *components: int) -> tuple[Floats, Floats]:
    y, f = _checks.reals("y", y), _checks.reals("f", f)
    if y.ndim != 2 or f.shape != y.shape:
        raise ValueError(f"`y` and `f` must share a shape (n, m), but got {y.shape} and {f.shape}.")
    require_components(components, len(y))
    return y, f


def _read_pair(first: int, second: int) -> tuple[int, int]:
    pair = read_component("first", first), read_component("second", second)
    if first == second:
        raise ValueError(f"`first` and `second` must differ, but both are {first}.")
    return pair


def _read_components(name: str, components: Iterable[int] | None) -> tuple[int, ...] | None:
    if components is None:
        return None
    listed = components if isinstance(components, Iterable) else [components]
    return tuple(read_component(name, component) for component in listed)


def _read_left_weight(alpha: float | None, beta: float | None) -> float:
    right = None if beta is None else _checks.number("beta", beta)
    implied = 0.5 if right is None else 1 - right
    left = implied if alpha is None else _checks.number("alpha", alpha)
    if not 0 <= left <= 1 or (right is not None and not math.isclose(left + right, 1)):
        raise ValueError(
            f"`alpha` and `beta` must be at least 0 and sum to 1, but got {alpha} and {beta}."
        )
    return left
