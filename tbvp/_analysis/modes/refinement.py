"""Refine the mesh, and move out the cut of an infinite interval, until the modes settle."""

import math
import sys
from typing import NamedTuple

import numpy as np

from tbvp._analysis.linearisation import Breakdown, Floats
from tbvp._analysis.modes.arnoldi import ROUGH, NoConvergence
from tbvp._analysis.modes.meshing import at_least, divided, forced_mesh, refined
from tbvp._analysis.modes.mode_set import ModeSet
from tbvp._analysis.modes.spectrum import Spectrum
from tbvp._curves.far_ends import FarEnds
from tbvp._posing.finite import tighten
from tbvp._results import messages

# With the stages and the halving this looks at some 500 points, as a solve does.
LEAST_INTERVALS = 36
# Fewer stages have too few Legendre coefficients to read an error from.
_LEAST_STAGES = 4
# Rounds of local refinement, those before the ends are graded, and checks on the halved mesh.
_MAX_ROUNDS, _PLAIN_ROUNDS, _MAX_CHECKS = 25, 2, 12
# Modes with this relative error are resolved, so that a round which does not help means rounding.
_RESOLVED = 1e-4
# Halving removes at least a fifth of the error, even at a singular end.
_SAFETY = 4
# One failed check tightens the local tolerance by this at most.
_MOST_TIGHTENING = 1e3
# Rounding mixes the modes of two eigenvalues by some eps over their relative gap. Where this many
# times that exceeds tol they are judged together. The margin grows when halving does not help.
_MIXING, _MIXING_GROWTH, _WIDEST_CLUSTER = 1e3, 30, 1e-3
# Refining ends after this many checks that do not halve the error.
_MAX_STALLS = 3
# A cut moves out by this factor, this often at most, and not from a mesh of this many nodes unless
# the last move helped.
_MOVE, _MAX_MOVES, _MANY_NODES = 4.0, 24, 1000


class Judged(NamedTuple):
    """Modes, with the errors [wanted][intervals] of those wanted, comparable with tol."""

    modes: ModeSet
    errors: Floats
    # How many modes each was judged among, itself included.
    clusters: list[int]
    # For those that miss the tolerance.
    status: int = messages.PRECISION


def on_finite(spectrum: Spectrum, nodes: Floats, known: Floats | None = None) -> Judged:
    """Return the modes between the ends of `nodes`; `known` is a good mesh for a part of that."""
    settings, count = spectrum.pencil.call.settings, spectrum.count
    if settings.refinement is False:
        return _on_fixed(spectrum, nodes)
    intervals = max(min(max(LEAST_INTERVALS, count), settings.max_nodes // 4), 2)
    if known is None:
        spectrum.on(at_least(nodes[[0, -1]], intervals))
    nodes = forced_mesh(spectrum.pencil, nodes, spectrum.shift)
    if known is not None:
        nodes = np.union1d(nodes[(nodes < known[0]) | (nodes > known[-1])], known)
    coarse = spectrum.on(at_least(nodes, intervals))
    best, stalls, tightening = _unjudged(coarse, count), 0, 1.0
    fine = coarse
    for _ in range(_MAX_CHECKS):
        try:
            # A jump or a singular end does more harm than its coefficients show, so after a failed
            # check they are held to less. Only if that adds nothing is the halved mesh taken up.
            finer, excess = _refine_locally(spectrum, coarse, tightening)
            coarse = fine if finer is coarse else finer
            if (nodes := divided(coarse.nodes, 2)).size > settings.max_nodes:
                break
            fine = spectrum.on(nodes)
        except (Breakdown, NoConvergence):
            return best._replace(status=messages.DIVERGED)
        judged = _judge(spectrum, fine, coarse, _MIXING * _MIXING_GROWTH**stalls)
        worst, before = judged.errors.max(), best.errors.max()
        stalls += not worst < before / 2
        best = best if worst > before else judged
        if worst <= settings.tol or stalls == _MAX_STALLS:
            return best
        tightening *= min(_SAFETY * worst / settings.tol / min(excess, 1), _MOST_TIGHTENING)
    return best._replace(status=messages.MAX_NODES)


def _refine_locally(spectrum: Spectrum, modes: ModeSet, tightening: float) -> tuple[ModeSet, float]:
    """Also return the worst ratio of a coefficient to the tightened tolerance."""
    last = excess = math.inf
    for rounds in range(_MAX_ROUNDS if spectrum.stages >= _LEAST_STAGES else 0):
        settings = tighten(spectrum.settings, tightening)
        grade_ends = rounds >= _PLAIN_ROUNDS or tightening > 1
        nodes, excess = refined(modes, spectrum.count, settings, grade_ends)
        if last / 2 < excess < _RESOLVED / settings.tol:
            break
        if not np.unique(modes.nodes).size < nodes.size <= settings.max_nodes // 2:
            break
        modes, last = spectrum.on(nodes), excess
    return modes, excess + sys.float_info.min


def _unjudged(modes: ModeSet, count: int) -> Judged:
    count = min(count, modes.values.size)
    return Judged(modes, np.full((count, modes.data.axis.size), math.inf), [1] * count)


def _on_fixed(spectrum: Spectrum, nodes: Floats) -> Judged:
    """The estimate informs, and decides nothing."""
    modes = spectrum.on(nodes)
    return _judge(spectrum, modes, spectrum.on(divided(nodes, 2)), _MIXING)


def _judge(spectrum: Spectrum, modes: ModeSet, other: ModeSet, margin: float) -> Judged:
    """Measure the wanted modes against those of another mesh."""
    settings = spectrum.settings
    share = min(margin * sys.float_info.epsilon / settings.tol, _WIDEST_CLUSTER)
    errors, clusters = [], []
    for index, value in enumerate(modes.values[: spectrum.count]):
        gaps = abs(other.values - value)
        together = abs(other.values - other.values[gaps.argmin()])
        (mates,) = np.nonzero(together <= share * other.scale(spectrum.near))
        distance = modes.distance(index, other, mates, settings)
        errors.append(_SAFETY * np.maximum(distance, gaps.min() / (1 + abs(value))))
        clusters.append(mates.size)
    return Judged(modes, np.nan_to_num(errors, nan=math.inf, posinf=math.inf), clusters)


def on_infinite(spectrum: Spectrum, nodes: Floats, far: FarEnds) -> Judged:
    """Return the modes on the last cut, with the effect of the last move in their errors."""
    tol, count = spectrum.pencil.call.settings.tol, spectrum.count
    near = on_finite(spectrum, nodes)
    best = _unjudged(near.modes, count)
    for _ in range(_MAX_MOVES):
        ends = np.where(
            far.infinite, far.origin + _MOVE * (nodes[[0, -1]] - far.origin), nodes[[0, -1]]
        )
        nodes, known = np.union1d(nodes, ends), np.unique(near.modes.nodes)
        next_before = spectrum.next_distance
        try:
            further = on_finite(spectrum, nodes, np.union1d(known[::2], known[-1]))
        except (Breakdown, NoConvergence, OverflowError):
            break
        moved = _judge(spectrum, further.modes, near.modes, _MIXING * _MIXING_GROWTH)
        helped = moved.errors.max() < min(best.errors.max(), 1) / 2
        best = further._replace(errors=further.errors + moved.errors)
        if best.errors.max() <= tol and not _approaching(spectrum, further.modes, next_before):
            return best
        if further.errors.max() > tol and moved.errors.max() <= further.errors.max():
            return best
        if further.modes.nodes.size > _MANY_NODES and not helped:
            break
        near = further
    return best._replace(status=messages.BC_UNMET)


def _approaching(spectrum: Spectrum, modes: ModeSet, next_before: float) -> bool:
    """Tell whether a mode that the cut still squeezes may end up among those wanted."""
    now, last = spectrum.next_distance, abs(modes.values[: spectrum.count][-1] - spectrum.near)
    return bool(next_before - now > max(now - last, ROUGH[0] * now))
