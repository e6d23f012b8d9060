"""Pictures of results and studies. Matplotlib is imported only when one is drawn."""

from tbvp._plots.diagram import plot_branch, plot_sweep
from tbvp._plots.result import plot_error, plot_mesh, plot_solution

__all__ = ["plot_branch", "plot_error", "plot_mesh", "plot_solution", "plot_sweep"]
