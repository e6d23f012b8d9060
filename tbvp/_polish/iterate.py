"""The current piecewise polynomial, and the sizes against which its errors are measured."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from flint import arb

from tbvp._polish.arithmetic import Array, largest, magnitudes, midpoints, product
from tbvp._polish.gauss import Basis, basis_of


class Sizes(NamedTuple):
    """A size for each component on each interval, and for each parameter."""

    y: Array
    p: Array

    def at_nodes(self) -> Array:
        return np.concatenate([self.y, self.y[-1:]])


class Step(NamedTuple):
    """A change of an iterate's unknowns."""

    values: Array
    last: Array
    p: Array

    def norm(self, scale: Sizes) -> arb:
        return largest(self.values / scale.y[:, None], self.last / scale.y[-1], self.p / scale.p)


@dataclass(frozen=True)
class Iterate:
    """A complex component is two real ones, side by side, as in the core."""

    nodes: Array
    # At the points of the basis on each interval: (intervals, degree + 1, n).
    values: Array
    # y(b), which the last polynomial meets once Newton's method has converged.
    last: Array
    p: Array
    # No scale is smaller than this.
    floor: Sizes
    is_complex: bool

    @property
    def degree(self) -> int:
        return int(self.values.shape[1]) - 1

    @property
    def basis(self) -> Basis:
        return basis_of(self.degree)

    @property
    def widths(self) -> Array:
        return np.asarray(midpoints(np.diff(self.nodes)))

    def x_at(self, fractions: Array) -> Array:
        """Return these fractions of every interval; shape (intervals, fractions)."""
        return np.asarray(midpoints(self.nodes[:-1, None] + self.widths[:, None] * fractions))

    def y_at(self, fractions: Array) -> Array:
        """Return the values there; shape (intervals, fractions, n)."""
        return product(self.basis.interpolation(fractions), self.values)

    def peaks(self) -> Sizes:
        """Return each unknown's largest absolute value."""
        return Sizes(magnitudes(self.values).max(axis=1), magnitudes(self.p))

    def scale(self) -> Sizes:
        """Return the peaks, held above the floor and shared by the parts of a complex number."""
        sizes = [np.maximum(*pair) for pair in zip(self.peaks(), self.floor, strict=True)]
        if self.is_complex:
            sizes = [np.maximum(s[..., ::2], s[..., 1::2]).repeat(2, axis=-1) for s in sizes]
        return Sizes(*sizes)

    def moved(self, step: Step, length: float) -> Self:
        """Add a multiple of a step."""
        old = (self.values, self.last, self.p)
        values, last, p = (midpoints(v + d * length) for v, d in zip(old, step, strict=True))
        return replace(self, values=values, last=last, p=p)

    def minus(self, other: Self) -> Step:
        """Subtract an iterate on the same mesh, of any degree."""
        values = self.values - other.y_at(self.basis.points)
        return Step(values, self.last - other.last, self.p - other.p)

    def with_degree(self, degree: int) -> Self:
        """Return the same function, held by more points."""
        return replace(self, values=self.y_at(basis_of(degree).points))

    def split(self, cuts: list[tuple[float, ...]]) -> Self:
        """Return the same function, with each interval cut at its rising fractions."""
        pieces: list[tuple[int, float, float]] = []
        for i, inner in enumerate(cuts):
            pieces += [(i, *ends) for ends in zip((0, *inner), (*inner, 1), strict=True)]
        parents, starts, ends = map(np.array, zip(*pieces, strict=True))
        values = self.values[parents]
        for start, end in {piece[1:] for piece in pieces} - {(0, 1)}:
            alike = (starts == start) & (ends == end)
            fractions = self.basis.points * (arb(end) - start) + start
            values[alike] = product(self.basis.interpolation(fractions), values[alike])
        nodes = midpoints(self.nodes[parents] + self.widths[parents] * starts)
        floor = self.floor._replace(y=self.floor.y[parents])
        return replace(self, nodes=np.append(nodes, self.nodes[-1:]), values=values, floor=floor)
