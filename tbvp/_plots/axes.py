"""What every picture needs of its axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tbvp import _checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Sizes further apart than this factor cannot be read from one linear axis.
LINEAR_RANGE = 1e3
_TICK_DECADES = 50


def get_axes(ax: Axes | None) -> Axes:
    """Return the user's axes, or those of a new figure."""
    try:
        from matplotlib.axes import Axes
    except ImportError as error:
        raise ImportError("Plotting needs Matplotlib: `pip install matplotlib`.") from error
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"`ax` must be one Matplotlib Axes, but got {_checks.describe(ax)}.")
    return ax


def set_log_height(ax: Axes) -> None:
    """Make the vertical axis logarithmic, over any range that doubles can hold."""
    low, high = ax.dataLim.minposy, ax.dataLim.ymax
    if high / 10 < low:
        # Or the rounding in an even mesh would fill the plot.
        ax.update_datalim([(0, low / 3), (0, high * 3)], updatex=False)
    with np.errstate(over="ignore"):
        ax.set_yscale("log")
        bottom, top = np.log10(np.clip(ax.get_ylim(), 1e-308, 1e308))
    if top - bottom > 2 * _TICK_DECADES:
        # Matplotlib's own ticks run a stride beyond the limits, and overflow.
        decades = np.arange(np.ceil(bottom / _TICK_DECADES) * _TICK_DECADES, top, _TICK_DECADES)
        ax.set(ylim=(10**bottom, 10**top), yticks=10**decades)
        ax.set_yticks([], minor=True)


def show_legend(ax: Axes) -> None:
    """Add a legend, if anything has a label."""
    if ax.get_legend_handles_labels()[0]:
        # Named, since Matplotlib warns about the default when there is much data.
        ax.legend(loc="best", fontsize="small")
