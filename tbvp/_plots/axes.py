"""What every picture needs of its axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tbvp import _checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Sizes further apart than this factor cannot be read from one linear axis.
LINEAR_RANGE = 1e3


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


def show_legend(ax: Axes) -> None:
    """Add a legend, if anything has a label."""
    if ax.get_legend_handles_labels()[0]:
        # Named, since Matplotlib warns about the default when there is much data.
        ax.legend(loc="best", fontsize="small")
