"""The meshes on which modes are sought."""

import numpy as np

from tbvp._analysis.linearisation import Floats
from tbvp._analysis.modes.mode_set import ModeSet, legendre_transform
from tbvp._analysis.modes.pencil import Pencil
from tbvp._arguments.settings import Settings
from tbvp._posing.finite import solve_finite
from tbvp._results import messages

# The forced problem gets these many nodes at most, and no tighter a tolerance than this.
_FORCED_NODES, _FORCED_TOL = 2000, 1e-6
# The next Legendre coefficient is taken to be this share of the last.
_DECAY = 0.3
# A coefficient this small beside a component's largest value is rounding.
_NOISE = 1e-13
# A fast mode that is not damped passes through stiff intervals as their highest polynomial alone,
# which then stands this many times above the next.
_PURE = 3
# An interval is cut into this many parts at most, which aim at this share of the tolerance.
_MOST_PARTS, _TARGET = 4, 0.25
# An end that stays unresolved is singular, and is also cut at these shares of its interval.
_END_SHARES = np.array([1 / 16, 1 / 64, 1 / 256])
# Nodes stay this many ulps apart, as the core needs beside a singular end.
_LEAST_ULPS = 2**13


def divided(nodes: Floats, parts: Floats | int) -> Floats:
    """Cut each interval into equal parts, as far as doubles allow."""
    room = np.diff(nodes) / (_LEAST_ULPS * np.spacing(np.maximum(abs(nodes[1:]), abs(nodes[:-1]))))
    marks = np.append(0, np.cumsum(np.maximum(np.minimum(np.ceil(parts), np.floor(room)), 1)))
    return np.unique(np.interp(np.arange(marks[-1] + 1), marks, nodes))


def at_least(nodes: Floats, intervals: int) -> Floats:
    """Leave no interval longer than those of a uniform mesh of this many."""
    return divided(nodes, intervals * np.diff(nodes) / np.ptp(nodes))


def forced_mesh(pencil: Pencil, nodes: Floats, shift: complex) -> Floats:
    """Return the solver's mesh for a forced problem, or else `nodes`.

    The response has a layer wherever a mode may have one, and a peak in every well. So this mesh
    shows the modes that one fitted to those found so far would never see.
    """
    settings = pencil.call.settings
    settings = settings._replace(
        tol=max(settings.tol, _FORCED_TOL),
        atol=np.full(pencil.n, np.finfo(float).tiny),
        max_nodes=min(settings.max_nodes, _FORCED_NODES),
        stages=0,
        strategy=False,
    )
    pencil.forcing = np.sqrt(np.arange(2, pencil.n + 2))
    try:
        solved = solve_finite(pencil.task_at(shift), settings, pencil.zero(nodes, 2), np.empty(0))
    finally:
        pencil.forcing = None
    if solved.outcome.status not in (messages.SOLVED, messages.PRECISION):
        return nodes
    return np.unique(solved.data.x[:: solved.data.stages - 1])


def refined(
    modes: ModeSet, count: int, settings: Settings, grade_ends: bool
) -> tuple[Floats, float]:
    """Add nodes where the wanted modes' Legendre coefficients ask; also give the worst excess."""
    stages, nodes = modes.data.stages, modes.nodes
    excess = np.zeros(nodes.size - 1)
    for y in modes.y[:count]:
        lower, top = abs(legendre_transform(stages)[-2:] @ modes.by_interval(y)).transpose(1, 0, 2)
        allowed = modes.allowed(y, settings).min(axis=1) + _NOISE * abs(y).max(axis=0)
        # Refining helps only where such a fast mode begins.
        pure = np.pad(np.where(top > _PURE * lower, top, 0), ((1, 1), (0, 0)))
        passing = (pure[1:-1] > 0) & (np.maximum(pure[:-2], pure[2:]) > top)
        error = np.where(passing, 0, _DECAY * np.maximum(top, _DECAY * lower))
        excess = np.maximum((error / allowed).max(axis=1), excess)
    if (worst := float(excess[np.diff(nodes) > 0].max())) <= 1:
        return np.unique(nodes), worst
    finer = divided(nodes, np.minimum((excess / _TARGET) ** (1 / stages), _MOST_PARTS))
    for end, inner, own in ((nodes[0], nodes[1], excess[0]), (nodes[-1], nodes[-2], excess[-1])):
        steps = _END_SHARES * (inner - end) * (grade_ends and own > 1)
        finer = np.union1d(finer, end + steps[abs(steps) > _LEAST_ULPS * abs(np.spacing(end))])
    return finer, worst
