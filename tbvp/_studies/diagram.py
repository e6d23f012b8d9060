"""Bifurcation diagrams: a measure of each solution against its parameter."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks
from tbvp._plots.abscissa import sample
from tbvp._plots.axes import LINEAR_RANGE, get_axes, show_legend
from tbvp._results.result import BVPResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    Measure = Callable[[BVPResult], float] | None

_MARKERS: dict[str, dict[str, Any]] = {
    "fold": {"marker": "o", "markerfacecolor": "none"},
    "branch point": {"marker": "s", "markersize": 4},
}


def plot_branch(
    values: NDArray[np.float64],
    results: Sequence[BVPResult],
    marks: dict[str, list[tuple[float, BVPResult]]],
    ax: Axes | None,
    measure: Measure,
    style: dict[str, Any],
) -> Axes:
    """Draw a branch as a line, with a ring on each fold and a square on each branch point."""
    ax = _plot_line(values, results, ax, measure, style)
    for name, points in marks.items():
        if points:
            at, solutions = zip(*points, strict=True)
            label = None if name in ax.get_legend_handles_labels()[1] else name
            heights = _heights(solutions, measure)
            ax.plot(at, heights, "k", linestyle="none", label=label, zorder=3, **_MARKERS[name])
    show_legend(ax)
    return ax


def plot_sweep(
    values: NDArray[Any],
    results: Sequence[BVPResult],
    ax: Axes | None,
    measure: Measure,
    style: dict[str, Any],
) -> Axes:
    """Draw a sweep as joined dots, with a cross for each failure."""
    numeric = values.dtype.kind in "fiu"
    at = values if numeric else np.arange(values.size)
    ax = _plot_line(at, results, ax, measure, {"marker": "."} | style)
    if not numeric:
        ax.set_xlabel("index of the value")
    failed = at[np.array([not result.success for result in results], bool)]
    if failed.size:
        edge = ax.get_xaxis_transform()
        ax.plot(failed, 0 * failed + 0.03, "x", color="firebrick", transform=edge, label="failed")
    show_legend(ax)
    return ax


def _plot_line(
    values: NDArray[Any],
    results: Sequence[BVPResult],
    ax: Axes | None,
    measure: Measure,
    style: dict[str, Any],
) -> Axes:
    heights = _heights(results, measure)
    ax = get_axes(ax)
    ax.plot(values, heights, **style)
    ax.set_xlabel("parameter")
    if measure is None:
        ax.set_ylabel("max |y[0]|")
    if values.size and 0 < LINEAR_RANGE * values.min() <= values.max():
        ax.set_xscale("log")
    return ax


def _heights(results: Sequence[BVPResult], measure: Measure) -> list[float]:
    height = _largest if measure is None else measure
    return [
        _checks.number("measure(result)", height(result)) if result.success else np.nan
        for result in results
    ]


def _largest(result: BVPResult) -> float:
    # Between the nodes too, or the line would jitter as the mesh changes.
    return float(np.abs(sample(result.curve, "curve").y[0]).max())
