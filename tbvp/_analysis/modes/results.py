"""A judged mode as an ordinary result."""

import math

import numpy as np

from tbvp import _core
from tbvp._analysis.linearisation import Floats
from tbvp._analysis.modes.refinement import Judged
from tbvp._analysis.modes.spectrum import Spectrum
from tbvp._curves.curve import CurveData
from tbvp._curves.far_ends import flat_ends
from tbvp._posing.entry import present
from tbvp._posing.task import Solved
from tbvp._results import messages
from tbvp._results.outcome import Outcome
from tbvp._results.result import BVPResult, Work

# Shares of an interval that are stages at no order.
_BETWEEN = np.array([0.3, 0.8])

_CLUSTER = (
    " Its eigenvalue is multiple, or too close to another for doubles to keep their modes apart, "
    "so the mode is accurate as a member of the span of those {}."
)
_FAILURES = {
    messages.MAX_NODES: "The mode did not settle within `max_nodes`. Raise it, or loosen `tol`.",
    messages.PRECISION: (
        "The mode stopped improving on finer meshes. Rounding may put the tolerance out of reach, "
        "so loosen `tol` or `atol`. If the error is large, this is no eigenvalue of the problem, "
        "which may have a continuous spectrum here, or none."
    ),
    messages.DIVERGED: (
        "The eigenvalues could not be told apart on a finer mesh. Put `near` closer to those "
        "wanted, and away from any continuous spectrum."
    ),
    messages.BC_UNMET: (
        "The mode did not settle as the cut that stands for infinity moved out, so this is most "
        "likely the continuous spectrum and no eigenvalue. Put `near` closer to the eigenvalues "
        "wanted, or lower `count`."
    ),
}


def build_mode(spectrum: Spectrum, judged: Judged, index: int) -> BVPResult:
    """Present one of the wanted modes. That of a real eigenvalue of a real problem is real."""
    pencil, modes, call = spectrum.pencil, judged.modes, spectrum.pencil.call
    value, y, errors = modes.values[index], modes.y[index], judged.errors[index]
    is_complex = bool(pencil.is_complex or value.imag)
    data = modes.curve(y if is_complex else y.real)
    solved = call.settings.refinement is False or errors.max() <= call.settings.tol
    work = pencil.work + type(pencil.work)(jacobians=pencil.work["factorizations"])
    outcome = Outcome._make([0] * len(Outcome._fields))._replace(
        status=messages.SOLVED if solved else judged.status,
        curve=data,
        p=np.array([value.real, value.imag][: 1 + is_complex]),
        error=errors,
        largest_error=float(errors.max()),
        residual=_residuals(spectrum, data, value, is_complex),
        trouble_x=math.nan,
        trouble_component=-1,
        work=tuple(work[name] for name in Work._fields),
    )
    message = (
        "" if solved else f"{_FAILURES[judged.status]} The estimated error is {errors.max():.2e}."
    )
    task = call.task._replace(is_complex=is_complex, history=[(outcome.work, False)])
    far = call.far and flat_ends(call.far.infinite, call.far.origin, data)
    result, _ = present(
        task, call.settings, Solved(outcome, message), far, call.first_mesh, call.asked_tol
    )
    if result.success and judged.clusters[index] > 1:
        result.message += _CLUSTER.format(judged.clusters[index])
    return result


def _residuals(spectrum: Spectrum, data: CurveData, value: complex, is_complex: bool) -> Floats:
    pencil, nodes = spectrum.pencil, data.x[:: data.stages - 1]
    (own,) = np.nonzero(np.diff(nodes))
    x = (nodes[own, None] + np.diff(nodes)[own, None] * _BETWEEN).ravel()
    y, slopes = (
        _core.evaluate(data, x, nu).view(complex if is_complex else float).T for nu in (0, 1)
    )
    if is_complex == pencil.is_complex:
        f = pencil.slopes(x, y, value)
    else:
        # The callbacks of a real problem need not take complex numbers.
        places = value.real + abs(value) * np.arange(spectrum.degree + 1)
        samples = [pencil.slopes(x, y.real, z) + 1j * pencil.slopes(x, y.imag, z) for z in places]
        powers = (1j * value.imag / abs(value)) ** np.arange(places.size)
        weights = powers @ np.linalg.inv(np.vander(np.arange(places.size), increasing=True))
        f = np.tensordot(weights, samples, 1)
    squares = (abs((slopes - f) / (1 + abs(f))) ** 2).sum(axis=0)
    residuals = np.zeros(nodes.size - 1)
    residuals[own] = np.sqrt(squares.reshape(-1, _BETWEEN.size).mean(axis=1))
    return residuals
