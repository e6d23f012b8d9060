"""Put a checked problem, its settings and its guess in the real unknowns of the core."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tbvp._arguments.complex_embedding import embed_callbacks, embed_curve, embed_matrix
from tbvp._arguments.guess import require_size
from tbvp._arguments.problem import Problem
from tbvp._arguments.settings import Settings
from tbvp._arguments.singular import make_regular
from tbvp._callbacks.compiled import link
from tbvp._curves.curve import Curve, CurveData


class Posed(NamedTuple):
    """What an entry point of the core takes, and what is needed to translate its answer back."""

    problem: Problem
    settings: Settings
    guess: CurveData
    p: NDArray[np.float64]
    is_complex: bool

    def in_real_unknowns(self) -> "Posed":
        """Embed the singular term and the tolerances of a complex problem, to read its result."""
        if not self.is_complex:
            return self
        return self._replace(problem=_embed_singular(self.problem), settings=_share(self.settings))


def is_complex(problem: Problem, guess: Curve) -> bool:
    """A problem is complex if y, p or S is."""
    matrix = problem.singular
    return (
        guess._complex
        or guess._p.dtype.kind == "c"
        or (matrix is not None and matrix.dtype.kind == "c")
    )


def pose(problem: Problem, settings: Settings, guess: Curve) -> Posed:
    """Make a complex problem real, bind compiled callbacks, and prepare the singular term."""
    start, p = guess._data, guess._p
    if embedded := is_complex(problem, guess):
        problem, settings, start, p = _embed(problem, settings, guess)
    else:
        linked = link(problem.callbacks, start.y.shape[1], p.size, problem.args)
        if linked is not problem.callbacks:
            problem = Problem(linked, *problem[1:])
    if problem.singular is not None:
        start = make_regular(start, problem.singular)
    return Posed(problem, settings, start, p, embedded)


def _embed(
    problem: Problem, settings: Settings, guess: Curve
) -> tuple[Problem, Settings, CurveData, NDArray[np.float64]]:
    n, k = settings.atol.size, guess._p.size
    require_size(2 * (n + k))
    callbacks = embed_callbacks(problem.callbacks, n, k, problem.args)
    problem = _embed_singular(problem._replace(callbacks=callbacks, args=()))
    start = guess._data if guess._complex else embed_curve(guess._data)
    return problem, _share(settings), start, guess._p.astype(complex).view(float)


def _embed_singular(problem: Problem) -> Problem:
    matrix = problem.singular
    return problem if matrix is None else problem._replace(singular=embed_matrix(matrix))


def _share(settings: Settings) -> Settings:
    """Share the tolerances between the real and imaginary parts, so that they bound the modulus."""
    return settings._replace(
        atol=np.repeat(settings.atol, 2) / math.sqrt(2), bc_tol=settings.bc_tol / math.sqrt(2)
    )
