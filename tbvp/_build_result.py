"""From the core's outcome to the user's result."""

import numpy as np
from numpy.typing import NDArray

from tbvp._arguments.posing import Posed
from tbvp._arguments.singular import irregular_row
from tbvp._curves.curve import Curve, CurveData
from tbvp._curves.solution import Solution
from tbvp._results import messages
from tbvp._results.deferred import Deferred
from tbvp._results.outcome import Outcome
from tbvp._results.result import BVPResult, Work


def build_result(
    posed: Posed,
    outcome: Outcome,
    asked_tol: float,
    atol: NDArray[np.float64],
    first_mesh: NDArray[np.float64] | None = None,
    curve: Curve | None = None,
) -> BVPResult:
    """Translate back to the user's components, to which `asked_tol` and `atol` belong."""
    p = outcome.p.view(complex) if posed.is_complex else outcome.p
    if curve is None:
        curve = Curve(CurveData._make(outcome.curve), p, outcome.error, posed.is_complex)
    status, message = _verdict(posed, outcome, curve, asked_tol)
    sol = Solution(curve, posed.settings.tol, atol)
    if posed.settings.refinement is True:
        deferred = Deferred(sol, outcome.residual, first_mesh, posed.settings.max_nodes)
    else:
        deferred = Deferred(sol, outcome.residual)
    work = Work._make(outcome.work)
    return BVPResult(
        sol=sol,
        p=p.copy() if p.size else None,
        x=deferred,
        y=deferred,
        yp=deferred,
        rms_residuals=deferred,
        niter=work.meshes,
        status=status,
        message=message,
        success=status == messages.SOLVED,
        error=outcome.largest_error,
        continued=outcome.continued,
        work=work,
        curve=curve,
    )


def _verdict(posed: Posed, outcome: Outcome, curve: Curve, asked_tol: float) -> tuple[int, str]:
    """Return the status and the message, after the checks that the core leaves to us."""
    settings, matrix = posed.settings, posed.problem.singular
    error, adaptive = outcome.largest_error, settings.refinement is True
    missed = asked_tol < settings.tol and asked_tol < error
    if missed and adaptive and outcome.status == messages.SOLVED:
        outcome = outcome._replace(status=messages.PRECISION)
    status = outcome.status
    message = messages.explain(outcome, error, adaptive, settings.max_nodes, posed.is_complex)
    if matrix is None:
        return status, message
    allowed = settings.atol + settings.bc_tol
    row = irregular_row(curve._data, matrix, settings.tol, allowed, adaptive)
    if row is None:
        return status, message
    irregular = messages.irregular_message(row // (1 + posed.is_complex), curve.x[0])
    return (status, f"{message} {irregular}") if status else (messages.BC_UNMET, irregular)
