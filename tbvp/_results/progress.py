"""What `verbose` prints."""

from tbvp._results.result import BVPResult

_ROW = "{:>6} {:>10} {:>12} {:>20} {:>13}"


def print_header() -> None:
    """Name the columns of `print_mesh`."""
    print(_ROW.format("Mesh", "Nodes", "Error", "Max residual of bc", "Continuation"))


def print_mesh(mesh: int, nodes: int, error: float, bc_residual: float, reached: float) -> None:
    """Print the core's report on one mesh."""
    share = "" if reached == 1 else f"{reached:.0%}"
    print(_ROW.format(mesh, nodes, f"{error:.2e}", f"{bc_residual:.2e}", share), flush=True)


def print_summary(result: BVPResult, bc_residual: float) -> None:
    """Print how the solve ended."""
    verb = "Solved in" if result.success else "Failed after"
    print(
        f"{verb} {result.niter} iterations, on {result.curve.x.size} nodes. {result.message}\n"
        f"Estimated error: {result.error:.2e}\n"
        f"Maximum relative residual: {result.rms_residuals.max():.2e}\n"
        f"Maximum boundary residual: {bc_residual:.2e}"
    )
