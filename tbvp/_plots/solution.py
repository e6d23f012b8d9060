"""Pictures of one solution: its components, its mesh and its error."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks
from tbvp._curves.curve import Curve
from tbvp._plots.abscissa import Against, Samples, sample
from tbvp._plots.axes import LINEAR_RANGE, get_axes, set_log_height, show_legend
from tbvp._plots.charts import mark_charts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More lines than this would fill the plot with their legend.
_MOST_LABELS = 8


def plot_solution(
    curve: Curve,
    status: int,
    /,
    ax: Axes | None = None,
    *,
    against: Against = "x",
    components: int | Sequence[int] | None = None,
    log: bool | None = None,
    **style: Any,
) -> Axes:
    """Draw the components, over the charts; `BVPResult.plot` has the arguments."""
    samples = sample(curve, against)
    chosen = _read_components(components, len(samples.y))
    y = samples.y[chosen].reshape(chosen.size, -1)
    log = _needs_log(y) if log is None else _checks.switch("log", log)
    lines = {}
    for index, values in zip(chosen, y, strict=True):
        if log:
            lines[f"|y[{index}]|"] = _positive(np.abs(values))
        elif np.iscomplexobj(values):
            lines |= {f"Re y[{index}]": values.real, f"Im y[{index}]": values.imag}
        else:
            lines[f"y[{index}]"] = values

    ax = get_axes(ax)
    for label, values in lines.items():
        defaults: dict[str, Any] = {"label": label} if len(lines) <= _MOST_LABELS else {}
        ax.plot(samples.position.ravel(), values, **defaults | style)
    return _finish(ax, curve, status, samples, "|y|" if log else "y", log)


def plot_mesh(
    curve: Curve, status: int, /, ax: Axes | None = None, *, against: Against = "x", **style: Any
) -> Axes:
    """Draw the width in x of each interval, over the charts."""
    samples = sample(curve, against)
    widths = np.abs(np.diff(curve.x) + np.diff(curve.x_low))
    ax = get_axes(ax)
    _plot_steps(ax, samples, widths, {"label": f"{curve.x.size} nodes"} | style)
    return _finish(ax, curve, status, samples, "width of the interval in x", log=True)


def plot_error(
    curve: Curve,
    status: int,
    tol: float,
    /,
    ax: Axes | None = None,
    *,
    against: Against = "x",
    **style: Any,
) -> Axes:
    """Draw the estimated error of each interval, and the tolerance, over the charts."""
    error, samples = curve.error, sample(curve, against)
    ax = get_axes(ax)
    _plot_steps(ax, samples, error, {"label": "estimate"} | style)
    ax.axhline(tol, color="0.3", linestyle="--", linewidth=1, label="tol")
    if not (error > 0).any():
        note = "no estimate was made" if np.isnan(error).all() else "the estimate is zero"
        ax.text(0.5, 0.25, note, ha="center", transform=ax.transAxes)
    return _finish(ax, curve, status, samples, "error / (atol / tol + |y|)", log=True)


def _plot_steps(ax: Axes, samples: Samples, heights: NDArray[Any], style: dict[str, Any]) -> None:
    ax.plot(samples.position[:, [0, -1]].ravel(), np.repeat(_positive(heights), 2), **style)


def _finish(ax: Axes, curve: Curve, status: int, samples: Samples, ylabel: str, log: bool) -> Axes:
    edges = samples.edges
    # Keeps the whole interval in view, even if nothing on it is finite.
    ax.update_datalim(np.column_stack([edges, edges]), updatey=False)
    mark_charts(ax, curve, edges)
    ax.set(xlabel=samples.label, ylabel=ylabel)
    if samples.logarithmic:
        # The usual margin would add decades beyond the far end.
        ax.set(xscale="log", xmargin=0.01)
    ax.autoscale_view(scaley=False)
    if log and ax.dataLim.ymax > 0:
        set_log_height(ax)
    if status:
        ax.set_title(f"Not solved (status {status}): the last iterate", color="firebrick")
    show_legend(ax)
    return ax


def _read_components(components: Any, n: int) -> NDArray[np.intp]:
    chosen = np.arange(n) if components is None else np.atleast_1d(components)
    if chosen.dtype.kind not in "iu" or chosen.ndim != 1 or ((chosen < -n) | (chosen >= n)).any():
        raise ValueError(
            f"`components` must be one or more integers from 0 to {n - 1}, but got {components!r}."
        )
    return chosen.astype(np.intp) % n


def _needs_log(y: NDArray[Any]) -> bool:
    """Whether a linear axis would flatten at least half of the components."""
    sizes = np.where(np.isfinite(y), np.abs(y), 0).max(axis=1)
    sizes = np.sort(sizes[sizes > 0])
    return bool(sizes.size and sizes[-1] / LINEAR_RANGE > sizes[(sizes.size - 1) // 2])


def _positive(values: NDArray[Any]) -> NDArray[np.float64]:
    """Leave gaps where a logarithmic axis has no place."""
    return np.where(values > 0, values, np.nan)
