"""Shade the background of a plot by the chart of each interval."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tbvp._curves.curve import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Pale, to stay behind the lines. With more charts than shades, only their kinds are told apart.
_SHADES = ("#fbe3a1", "#cfe8cf", "#ddd3ee", "#f8cfd4", "#cde6f2", "#e6dccb", "#dcdcdc")
_MOST_NAMED = 3


def mark_charts(ax: Axes, curve: Curve, edges: NDArray[np.float64]) -> None:
    """Shade each run of intervals that share a chart; the identity chart stays blank."""
    table = np.vstack([curve.swap, ~np.isnan(curve.centre), curve.flip, curve.log])
    charts, which = np.unique(table, axis=1, return_inverse=True)
    detailed = charts.shape[1] <= len(_SHADES)
    names = np.array([_name(chart, curve._complex, detailed) for chart in charts.T])
    for name, shade in zip(sorted(set(names) - {""}), _SHADES, strict=False):
        inside = (names == name)[which.ravel()]
        runs = edges[np.flatnonzero(np.diff(inside, prepend=False, append=False))].reshape(-1, 2)
        ax.broken_barh(
            [(first, last - first) for first, last in np.sort(runs)],
            (0, 1),
            transform=ax.get_xaxis_transform(),
            # The edge keeps a run visible when it is thinner than a pixel.
            color=shade,
            linewidth=1.5,
            zorder=0,
            label=name,
        )


def _name(chart: NDArray[Any], is_complex: bool, detailed: bool) -> str:
    def unknown(index: int) -> str:
        return f"{('Re', 'Im')[index % 2]} y[{index // 2}]" if is_complex else f"y[{index}]"

    swap, centred = chart[:2]
    flips, logs = (
        [*map(unknown, np.flatnonzero(part).tolist())] for part in np.split(chart[2:], 2)
    )
    parts = []
    if swap >= 0:
        parts.append(f"swap {unknown(swap)}" if detailed else "swap")
    for kind, held in ("flip", flips), ("log", ["distance"] * int(centred) + logs):
        if held:
            named = detailed and len(held) <= _MOST_NAMED
            parts.append(f"{kind} {', '.join(held)}" if named else kind)
    return ", ".join(parts)
