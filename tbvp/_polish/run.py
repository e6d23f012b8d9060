"""One call of `polish`, from its checked arguments to its result."""

import math
from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np

from tbvp._polish import audit
from tbvp._polish.arithmetic import Array, current_bits, precision, to_arb, to_mpf
from tbvp._polish.callbacks import Callback
from tbvp._polish.driver import ROUGH_DEGREE, Driver
from tbvp._polish.equations import Equations
from tbvp._polish.limits import GiveUp
from tbvp._polish.result import Polished, PolishedSolution
from tbvp._polish.start import first_iterate
from tbvp._results.result import BVPResult

# Enough for the first iterate, which holds doubles.
_START_BITS = 128
# The first iterate follows the result to its error, within these bounds: Newton's method needs
# no more than the first, and may lose its way beyond the second.
_FIT_TOLERANCES = 1e-6, 1e-3


def run(
    result: BVPResult,
    fun: Callable[..., Any],
    bc: Callable[..., Any],
    digits: int,
    args: tuple[Any, ...],
    bar: Any,
) -> Polished:
    """Polish the result; `bar` is a tqdm bar, or None."""
    curve = result.curve
    parts = 1 + curve._complex
    units = np.repeat(result.sol._atol / result.sol._tol, parts)
    accuracy = max(result.error, _FIT_TOLERANCES[0]) if math.isfinite(result.error) else math.inf
    on_call, report = (bar.update, bar.set_description) if bar is not None else (_ignore, _ignore)
    # Overflow in doubles is routine: the factors then move to multiple precision.
    with precision(_START_BITS), np.errstate(all="ignore"):
        # Arithmetic among the arguments, such as 1 / eps, would otherwise be done in doubles.
        args = tuple(mpmath.mpmathify(v) if isinstance(v, float | complex) else v for v in args)
        shared = units.size, parts * curve._p.size, args, curve._complex, on_call
        equations = Equations(Callback("fun", fun, *shared), Callback("bc", bc, *shared))
        start = first_iterate(curve, units, min(accuracy, _FIT_TOLERANCES[1]), ROUGH_DEGREE)
        driver = Driver(equations, start, to_arb(units), digits, report)
        try:
            audit.require_all_digits(equations, start)
            audit.require_same_problem(equations, start, accuracy)
            driver.run()
        except GiveUp as failure:
            return _present(driver, False, str(failure))
        return _present(driver, True, f"Two discretisations agree to {digits} digits.")


def _present(driver: Driver, success: bool, message: str) -> Polished:
    iterate = driver.iterate

    def components(unknowns: Array) -> Array:
        numbers = to_mpf(unknowns)
        return np.asarray(
            numbers[..., ::2] + 1j * numbers[..., 1::2] if iterate.is_complex else numbers
        )

    sol = PolishedSolution(
        to_mpf(iterate.nodes),
        components(iterate.values),
        to_mpf(iterate.basis.points),
        to_mpf(iterate.basis.weights),
        current_bits(),
    )
    error = mpmath.mpf("nan" if driver.error is None else driver.error)
    return Polished(success, message, error, components(iterate.p) if iterate.p.size else None, sol)


def _ignore(*_: object) -> None:
    pass
