"""The outcome of a solve in words: its cause, its place and a remedy."""

import math

from tbvp._results.outcome import Outcome

SOLVED, MAX_NODES, SINGULAR, BC_UNMET, DIVERGED, PRECISION, NOT_FINITE = range(7)
# The core's tbvp_finding, from its second value on.
NOT_ISOLATED, ILL_CONDITIONED, NOT_SMOOTH, UNRESOLVED, COUPLED = range(1, 6)
# An error of this share of the solution leaves it undetermined.
_NO_DIGIT = 0.1

_CAUSES = {
    MAX_NODES: "The maximum number of mesh nodes is exceeded (max_nodes = {max_nodes})",
    SINGULAR: "The Jacobian of the collocation system is singular",
    BC_UNMET: "The boundary conditions are not met to `bc_tol`: the largest residual is {bc:.2e}",
    DIVERGED: "Newton's method did not converge to a solution",
    PRECISION: "Rounding or ill conditioning puts the tolerance out of reach in double precision",
    NOT_FINITE: "`{callback}` or its Jacobian gives NaN or infinity that no shorter step avoids",
}
_REMEDIES = {
    MAX_NODES: "Raise `max_nodes`, loosen `tol` or `atol`, or check that a solution exists.",
    SINGULAR: (
        "Check that the boundary conditions are independent and fix every component and "
        "parameter, and try a guess that is not zero."
    ),
    BC_UNMET: "Check that the conditions can be met, scale them to about 1, or raise `bc_tol`.",
    DIVERGED: (
        "The problem may have no solution. Check the equations and any Jacobians, try a better "
        "guess, or approach it from an easier parameter value with `tbvp.sweep`."
    ),
    PRECISION: (
        "This is the best solution found. Loosen `tol` or `atol`, rescale the problem, or pass "
        "the result to `tbvp.polish`, which works to any number of digits."
    ),
    NOT_FINITE: (
        "Check for a division by zero, an overflow, or a root or logarithm of a negative number, "
        "and start from a guess where the callbacks are finite."
    ),
}
_FOUND_REMEDIES = {
    ILL_CONDITIONED: (
        "The linearised problem is singular to within rounding, as at a resonance or a blow-up. "
        "Check that the conditions fix a finite solution, and that the data fit what they leave "
        "free."
    ),
    UNRESOLVED: (
        "It converged on coarser meshes, but refining them never settled the curve. Look for a "
        "singularity or noise in `fun` there."
    ),
}
_UNDETERMINED = (
    "The problem is too ill conditioned for any digit of this solution to be vouched for. Add a "
    "condition that holds it in place, such as a symmetry, or if its data are exact, pass the "
    "result to `tbvp.polish`."
)
_NEWTON_ALONE = "Try a better guess, or allow `continuation`."
_AT_A_PLACE = (
    "Look for a singularity of `fun` there, or the edge of its domain. Otherwise try a better "
    "guess, or approach the problem from an easier parameter value with `tbvp.sweep`."
)
_COARSE_MESH = "The mesh that `refine` sets may be too coarse for this solution. "
# The paper's rule places nodes without regard to the tolerance.
_RULE_REMEDY = "Raise `max_nodes`, or `M`, `h_min` or `h_max` of `refine`."
_CONTINUED = (
    " The guess alone did not lead there, so continuation was used: if there are several "
    "solutions, this may not be the one nearest the guess."
)
_SMOOTHED = (
    " `fun` has a jump, a kink or the edge of its domain on this solution, which is the limit of "
    "those with that smoothed."
)
_NOT_ISOLATED = (
    "As far as double precision can tell, the solution is not isolated, and so not unique: curves "
    "beside this one solve the problem too. Change a condition so that it fixes what is free, such "
    "as an amplitude, a position or a constant; an eigenvalue belongs in `p`."
)
_IF_UNIQUE = " If it is unique all the same, and the data are exact, pass it to `tbvp.polish`."
_UNBOUNDED = (
    "No bounded solution meets the boundary conditions: `fun` is singular at x = {x:.12g}, and the "
    "solution has no limit there. Use a condition that a bounded solution meets at that end, such "
    "as a slope of zero at a centre of symmetry. If only a slope is infinite, make its product "
    "with the distance from the end the component."
)
_COUPLED = (
    "`fun` couples the columns of `y`: its value at one point depends on y at the others, as with "
    "`np.gradient`, a mean or an integral of y. The answer then depends on the mesh, and cannot be "
    "vouched for. Make such a derivative a component, and such an integral an unknown parameter."
)
_JACOBIANS_REJECTED = (
    " `fun_jac` or `bc_jac` disagrees with differences of its function, which were used instead."
)


def explain(
    outcome: Outcome, error: float, adaptive: bool, max_nodes: int, is_complex: bool
) -> str:
    """Write the result's message. What success means depends on who chose the mesh."""
    note = _JACOBIANS_REJECTED if outcome.jacobians_rejected else ""
    if outcome.status != SOLVED:
        return _failure(outcome, error, adaptive, max_nodes, is_complex) + note
    message = (
        "The algorithm converged to the desired accuracy."
        if adaptive
        else "Newton's method converged; the error was not held to `tol`, as `refine` set the mesh."
    )
    message += _SMOOTHED if outcome.finding == NOT_SMOOTH else ""
    return message + (_CONTINUED if outcome.continued else "") + note


def _failure(
    outcome: Outcome, error: float, adaptive: bool, max_nodes: int, is_complex: bool
) -> str:
    """Give the cause, the place, how far the solver got, and a remedy."""
    status, in_bc = outcome.status, outcome.trouble_in_bc
    if outcome.finding == COUPLED:
        return _COUPLED
    if outcome.finding == NOT_ISOLATED:
        return _NOT_ISOLATED + (_IF_UNIQUE if status == PRECISION else "")
    if status == BC_UNMET and not in_bc:
        return _UNBOUNDED.format(x=outcome.trouble_x)
    cause = _CAUSES[status].format(
        max_nodes=max_nodes, bc=outcome.bc_residual, callback="bc" if in_bc else "fun"
    )
    places = []
    if outcome.trouble_component >= 0:
        noun = "boundary condition" if in_bc else "component"
        places.append(f"in {noun} {outcome.trouble_component // (1 + is_complex)}")
    if not math.isnan(outcome.trouble_x):
        places.append(f"at x = {outcome.trouble_x:.12g}")
    sentences = [f"{cause}, {' '.join(places)}." if places else f"{cause}."]

    if outcome.continued and outcome.reached < 1:
        sentences.append(
            f"Continuation got {math.floor(100 * outcome.reached)}% of the way from an easier "
            "problem, and the last iterate belongs to that stage."
        )
    elif outcome.continued:
        sentences.append("Continuation was tried as well.")
    if math.isfinite(error):
        sentences.append(f"The estimated error is {error:.2e}.")
    return " ".join([*sentences, _remedy(outcome, error, adaptive)])


def _remedy(outcome: Outcome, error: float, adaptive: bool) -> str:
    """Advise on the likeliest cause that is known."""
    status = outcome.status
    if status == MAX_NODES and not adaptive:
        return _RULE_REMEDY
    if status == PRECISION and error >= _NO_DIGIT:
        return _UNDETERMINED
    if status != DIVERGED:
        return _REMEDIES[status]
    if outcome.finding in _FOUND_REMEDIES:
        return _FOUND_REMEDIES[outcome.finding]
    remedy = _REMEDIES[status] if math.isnan(outcome.trouble_x) else _AT_A_PLACE
    remedy = remedy if outcome.continued else _NEWTON_ALONE
    return remedy if adaptive else _COARSE_MESH + remedy


def irregular_message(row: int, a: float) -> str:
    """Explain an iterate that the singular term makes infinitely steep."""
    return (
        f"The singular term needs S y(a) = 0, but row {row} of it is not zero at x = {a:.12g}. "
        "Use boundary conditions that agree with it, such as y'(a) = 0 at a centre of symmetry."
    )
