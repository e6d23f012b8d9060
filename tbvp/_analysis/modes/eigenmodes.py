"""`eigenmodes`: the modes nearest to a value, with no guess."""

import math
from contextlib import suppress
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tbvp import _checks, _core
from tbvp._analysis.linearisation import Breakdown
from tbvp._analysis.modes.arnoldi import NoConvergence
from tbvp._analysis.modes.linearity import find_degree
from tbvp._analysis.modes.meshing import at_least
from tbvp._analysis.modes.pencil import Pencil
from tbvp._analysis.modes.perturbation import differentiate_mode
from tbvp._analysis.modes.refinement import LEAST_INTERVALS, on_finite, on_infinite
from tbvp._analysis.modes.results import build_mode
from tbvp._analysis.modes.spectrum import Spectrum
from tbvp._arguments.guess import require_size
from tbvp._results import messages
from tbvp._results.result import BVPResult
from tbvp._studies.family import read_count

# The work grows as the cube of the count.
MAX_COUNT = 300
# A mode with a smaller error than this is on its way to settling.
_SOUND = 0.1


def eigenmodes(
    fun: Any, bc: Any, x: ArrayLike, n: int, *, count: int, near: complex = 0, **options: Any
) -> list[BVPResult]:
    """Find the `count` eigenvalues nearest to `near`, and their modes.

    Parameters
    ----------
    fun : callable
        ``fun(x, y, p, *args)``, as for `solve_bvp`, with the eigenvalue as ``p[0]``. It must be
        linear in y, and a polynomial of degree 4 at most in the eigenvalue. If it returns complex
        values, or `near` is complex, so is the problem.
    bc : callable
        ``bc(ya, yb, p, *args)`` returns n homogeneous conditions, under the same terms. None of
        them normalises the mode. It may be marked with `tbvp.conditions`.
    x : array_like, shape (m,)
        The ends, which may be singular or infinite, and any points to look at between them.
    n : int
        The number of equations.
    count : int
        How many modes, up to 300. A multiple eigenvalue counts as often as it occurs.
    near : float or complex, optional
        Distances are measured from here.
    **options
        Those of `solve_bvp`, such as `args`, `tol` and `breaks`.

    Returns
    -------
    list of BVPResult
        Nearest first, each with its eigenvalue as ``p[0]``, and with ``abs(y[0])**2`` integrating
        to 1. Check each one's `success`. The list is shorter if there are fewer eigenvalues.

    Raises
    ------
    ValueError
        If the problem is not of this kind; the message says how.
    RuntimeError
        If `near` is so far from the eigenvalues that they cannot be told apart.

    Examples
    --------
    A string, ``u'' = -lam u`` with u(0) = u(pi) = 0:

    >>> import numpy as np
    >>> import tbvp
    >>> modes = tbvp.eigenmodes(lambda x, y, p: [y[1], -p[0] * y[0]],
    ...                         lambda ya, yb, p: [ya[0], yb[0]], [0, np.pi], 2, count=3)
    >>> [f"{mode.p[0]:.6f}" for mode in modes]
    ['1.000000', '4.000000', '9.000000']
    """
    n, count, near = read_count("n", n), read_count("count", count), _read_near(near)
    require_size(n + 1)
    if count > MAX_COUNT:
        raise ValueError(
            f"`count` may be at most {MAX_COUNT}, but is {count}. Ask for more at another `near`."
        )
    if "p" in options or "y" in options:
        raise TypeError("`eigenmodes` takes no guess `y` or `p`; use `near` to choose the modes.")
    with np.errstate(all="ignore"):
        spectrum = _begin(fun, bc, x, n, count, near, options)
        pencil, results = spectrum.pencil, _find(spectrum)
        # A continuous spectrum ends the refining, and must not take the true modes down with it.
        sound = len(list(takewhile(lambda result: result.error < _SOUND, results)))
        if sound < len(results) and not all(result.success for result in results[:sound]):
            with suppress(RuntimeError):
                results[:sound] = _find(
                    Spectrum(pencil, spectrum.degree, spectrum.stages, near, sound)
                )
    for result in results if options.get("sensitivities") else ():
        result["sensitivities"] = differentiate_mode(result, pencil, fun, bc, options.get("breaks"))
    for result in results if pencil.call.verbose else ():
        print(f"Eigenvalue {result['p'][0]:.10g}, error {result.error:.2e}. {result.message}")
    return results


_NOT_FINITE = "`fun` or `bc` gives NaN or infinity inside the interval."
_SINGULAR = (
    "The problem has no isolated eigenvalues: it is singular for every value or for none. Check "
    "that the n conditions are independent."
)
_TOO_FAR = (
    "ARPACK could not tell the eigenvalues apart from near = {:.6g}. Put `near` closer to those "
    "wanted. The problem may also have none, as when all the conditions are at one end."
)


def _find(spectrum: Spectrum) -> list[BVPResult]:
    call = spectrum.pencil.call
    nodes = np.unique(call.guess.x[:: call.guess.stages - 1])
    try:
        judged = on_infinite(spectrum, nodes, call.far) if call.far else on_finite(spectrum, nodes)
    except Breakdown as breakdown:
        not_finite = breakdown.status == messages.NOT_FINITE
        raise ValueError(_NOT_FINITE if not_finite else _SINGULAR) from None
    except NoConvergence:
        raise RuntimeError(_TOO_FAR.format(spectrum.near)) from None
    return [build_mode(spectrum, judged, index) for index in range(len(judged.errors))]


def _read_near(value: Any) -> complex:
    number = _checks.numbers("near", value)
    if number.ndim or not np.isfinite(number):
        raise ValueError(f"`near` must be one finite number, but got {value}.")
    near: complex = number.item()
    return near if near.imag else near.real


def _begin(
    fun: Any, bc: Any, x: Any, n: int, count: int, near: complex, options: dict[str, Any]
) -> Spectrum:
    """Check the problem, and find out whether it is complex."""

    def read(is_complex: bool) -> tuple[Pencil, int]:
        pencil = Pencil(fun, bc, x, n, is_complex, options)
        guess = pencil.call.guess
        nodes = at_least(np.unique(guess.x[:: guess.stages - 1]), LEAST_INTERVALS)
        return pencil, find_degree(pencil, nodes, near)

    try:
        pencil, degree = read(bool(near.imag))
    except TypeError as error:
        if near.imag or "complex" not in str(error):
            raise
        pencil, degree = read(True)
    settings = pencil.call.settings
    if isinstance(settings.refinement, tuple) or callable(settings.strategy):
        raise ValueError(
            "The paper's refinement rule and a `strategy` of your own do not cover `eigenmodes`."
        )
    # One stage more than a solve takes, in the place of its bubble.
    stages = settings.stages or min(
        max(round(4 - 0.66 * math.log10(settings.tol)), 6), _core.MAX_STAGES
    )
    return Spectrum(pencil, degree, stages, near, count)
