"""The largest eigenvalues of an operator, by ARPACK, with a check that none was passed over."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Operator = Callable[[Array], Array]

# The Krylov space has room for this many vectors for each one sought, and for these besides...
_ROOM_EACH, _ROOM = 2, 20
# ...and is enlarged by these factors if this many restarts do not separate a dense spectrum.
_ENLARGEMENTS, _MAX_RESTARTS = (1, 3), 12
# The next value is sought to the first of these accuracies that shows it to be unwanted.
ROUGH = (1e-2, 1e-4, 1e-6)
# This many steps outline the edge of a spectrum.
_SKETCH_STEPS = 16
# A direction this weak among the vectors found is rounding, or repeats a conjugate.
_DEPENDENT = 1e-11
# Each round finds one more copy of every multiple eigenvalue.
_MAX_ROUNDS = 40


class NoConvergence(RuntimeError):
    """ARPACK did not converge."""


def largest(operator: Operator, start: Array, count: int, tol: float = 0) -> tuple[Array, Array]:
    """Return eigenvalues by falling modulus, and their vectors; fewer if some converge slowly."""
    # Imported here, since it would double the time that importing tbvp takes.
    from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

    size = start.size
    matrix = LinearOperator((size, size), operator, dtype=start.dtype)
    count = min(count, size - 2)
    values: Array
    vectors: Array
    for factor in _ENLARGEMENTS:
        room = min(factor * (_ROOM_EACH * count + _ROOM), size)
        try:
            values, vectors = eigs(
                matrix, count, v0=start, ncv=room, maxiter=_MAX_RESTARTS, tol=tol
            )
        except ArpackNoConvergence as partial:
            values, vectors = partial.eigenvalues, partial.eigenvectors
            if not values.size:
                continue
        except ArpackError:
            continue
        if start.dtype.kind != "c":
            # ARPACK may give one half of a conjugate pair.
            single = ~np.isin(values.conj(), values)
            values = np.append(values, values[single].conj())
            vectors = np.hstack([vectors, vectors[:, single].conj()])
        order = np.argsort(-np.abs(values), kind="stable")
        return values[order], vectors[:, order]
    raise NoConvergence


def sketch(operator: Operator, start: Array) -> Array:
    """Return the Ritz values of a few of Arnoldi's steps, by falling modulus."""
    basis = [start / np.linalg.norm(start)]
    images: list[Array] = []
    while len(images) < min(_SKETCH_STEPS, start.size):
        images.append(rest := operator(basis[-1]))
        known = np.array(basis)
        for _ in range(2):
            rest = rest - (known.conj() @ rest) @ known
        if not np.linalg.norm(rest) > _DEPENDENT * np.linalg.norm(images[-1]):
            break
        basis.append(rest / np.linalg.norm(rest))
    values = np.linalg.eigvals(known.conj() @ np.transpose(images))
    return values[np.argsort(-abs(values))]


def complete(
    operator: Operator,
    draw: Callable[[], Array],
    found: tuple[Array, Array],
    needed: Callable[[Array], float],
) -> tuple[Array, Array, complex]:
    """Add every eigenvalue above the modulus `needed` by those known; also estimate the next.

    One Krylov space holds only one vector of a multiple eigenvalue, but for rounding. So what is
    known is projected out, and the rest is searched from a new start.
    """
    values, vectors = found
    for _ in range(_MAX_ROUNDS):
        start = draw()
        basis = _basis(vectors, start.dtype.kind == "c")
        rest, least = _projected(operator, basis), needed(values)
        start = rest(start)
        if basis.shape[1] >= start.size - 2 or not start.any():
            return values, vectors, 0
        for accuracy in ROUGH:
            more, directions = largest(rest, start, 1, accuracy)
            if abs(more[0]) < least * (1 - accuracy):
                return values, vectors, more[0]
            if abs(more[0]) > least:
                break
        more, directions = largest(rest, start, max(values.size // 2, 1))
        if abs(more[0]) < least:
            return values, vectors, more[0]
        basis = _basis(np.hstack([basis, directions]), start.dtype.kind == "c")
        images = np.transpose([operator(column) for column in basis.T])
        values, mixtures = np.linalg.eig(basis.conj().T @ images)
        order = np.argsort(-np.abs(values), kind="stable")
        values, vectors = values[order], basis @ mixtures[:, order]
    raise NoConvergence


def _projected(operator: Operator, basis: Array) -> Operator:
    adjoint = basis.conj().T

    def rest(vector: Array) -> Array:
        image = operator(vector - basis @ (adjoint @ vector))
        return np.asarray(image - basis @ (adjoint @ image))

    return rest


def _basis(vectors: Array, is_complex: bool) -> Array:
    columns = vectors if is_complex else np.hstack([vectors.real, vectors.imag])
    basis, weights, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(basis[:, weights > _DEPENDENT * weights[0]])
