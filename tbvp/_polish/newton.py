"""Damped Newton iteration that chooses its own precision, factors and scales."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from flint import arb

from tbvp._polish import limits
from tbvp._polish.arithmetic import (
    ONE,
    Array,
    current_bits,
    log2,
    magnitudes,
    midpoints,
    set_precision,
)
from tbvp._polish.equations import Equations, Residual
from tbvp._polish.factors import Factors, linearise
from tbvp._polish.iterate import Iterate, Sizes, Step

# Covers rounding in the callbacks, and in differentiating a polynomial of high degree.
_GUARD_BITS = 64
# Up to this condition number, factors in doubles still gain several digits a step.
_DOUBLE_CONDITION_BITS = 33
# A step this short leaves the Jacobian as it was, to the accuracy of doubles.
_SETTLED_BITS = -40
# Factors are kept for a longer step only if it contracts enough to finish in this many more.
_CHORD_STEPS = 4
# Deuflhard's test fails at this damping only where the guess is out of reach.
_SHORTEST_STEP = 2.0**-10
# Enough to cross the range of doubles while rescaling, and for a slow start besides.
_MAX_FACTORISATIONS = 40
# A value below this share of what the others can move it by is the difference of larger terms.
_CANCELLED = 1e-6
# A smaller `atol` is honoured down to this share. Without a bound, an exact zero is never reached.
_LOST = 1e-24
# The scales are renewed when one has fallen by this factor.
_RESCALE = 4

_DIVERGED = (
    "Newton's method did not converge. `result` may be too far from a solution, the solution may "
    "not be isolated, or `fun` or `bc` may not be smooth."
)
_SINGULAR = (
    "The linearised problem is singular, or too ill conditioned for the precision allowed. Check "
    "that the solution is isolated."
)


@dataclass
class Newton:
    """What the solves of one `polish` share."""

    equations: Equations
    digits: int
    # The result's atol / tol, which bounds the floors.
    units: Array
    # Whether floors follow the solution down interval by interval, or are one for each component.
    local_floors: bool
    # Whether factors in doubles have failed, though the condition number allowed them.
    stalled: bool = False
    extra_bits: int = 0
    condition_bits: float = 0

    @property
    def precise(self) -> bool:
        """Whether the next factors are made in multiple precision."""
        return self.stalled or self.condition_bits > _DOUBLE_CONDITION_BITS

    def solve(self, iterate: Iterate, tolerance_bits: float) -> Iterate:
        """Solve the collocation equations until a step is below 2**tolerance_bits of the scale."""
        limits.require_room(iterate.values.size, limits.MAX_VALUES, "values")
        for _ in range(_MAX_FACTORISATIONS):
            factors, residual = self._factor(iterate)
            iterate, converged = self._descend(iterate, factors, residual, tolerance_bits)
            if converged:
                iterate = replace(iterate, floor=self._floor(iterate, factors))
                pairs = zip(iterate.scale(), factors.scale, strict=True)
                if all((new * _RESCALE > old).all() for new, old in pairs):
                    return iterate
        raise limits.Diverged(_DIVERGED)

    def choose_precision(self, iterate: Iterate) -> None:
        """Work with enough bits to tell apart the points of a thin layer, and 1 + y from 1."""
        ratios = magnitudes(iterate.nodes[1:]) / iterate.widths, 1 / iterate.scale().y
        spread = max(0, *(log2(midpoints(ratio).max()) for ratio in ratios))
        bits = self.digits * math.log2(10) + _GUARD_BITS + spread + self.extra_bits
        # Whole limbs cost no more, and let bases be reused.
        set_precision(max(current_bits(), 64 * math.ceil(bits / 64)))

    def _factor(self, iterate: Iterate) -> tuple[Factors, Residual]:
        """Factor in the cheapest arithmetic that the condition number allows."""
        while True:
            self.choose_precision(iterate)
            at = linearise(self.equations, iterate)
            for precise in (True,) if self.precise else (False, True):
                self.condition_bits = math.inf
                with suppress(np.linalg.LinAlgError):
                    factors = Factors(at, precise)
                    self.condition_bits = factors.condition_bits
                # The differences in the Jacobian keep half of the extra bits.
                if self.condition_bits <= _DOUBLE_CONDITION_BITS + precise * self.extra_bits / 2:
                    return factors, at.residual
            self._add_bits(_SINGULAR)

    def _add_bits(self, failure: str) -> None:
        if self.extra_bits >= limits.MAX_EXTRA_BITS:
            raise limits.Diverged(failure)
        self.extra_bits = max(2 * self.extra_bits, 2 * _GUARD_BITS)

    def _descend(
        self, iterate: Iterate, factors: Factors, residual: Residual, tolerance_bits: float
    ) -> tuple[Iterate, bool]:
        """Take steps for as long as these factors serve; say whether they reached the end."""
        step = factors.step(residual)
        first = size = log2(step.norm(factors.scale))
        while size > tolerance_bits:
            trial, following, next_size = self._try(iterate, factors, step, 1)
            if next_size > size - 1:
                if size != first and first > _SETTLED_BITS:
                    return iterate, False
                return self._recover(iterate, factors, step, size), False
            slow = next_size + _CHORD_STEPS * (next_size - size) > tolerance_bits
            if slow and first > _SETTLED_BITS:
                return trial, False
            iterate, step, size = trial, following, next_size
        return iterate.moved(step, 1), True

    def _recover(self, iterate: Iterate, factors: Factors, step: Step, size: float) -> Iterate:
        """Shorten a step that fresh factors did not halve, or else blame the arithmetic."""
        length = 1.0
        while size > _SETTLED_BITS and length >= _SHORTEST_STEP:
            trial, _, next_size = self._try(iterate, factors, step, length)
            if next_size <= size + math.log2(1 - length / 4):
                return trial
            length /= 2
        if self.precise and size > _SETTLED_BITS:
            raise limits.Diverged(_DIVERGED)
        self.stalled = True
        self._add_bits(_DIVERGED)
        return iterate

    def _try(
        self, iterate: Iterate, factors: Factors, step: Step, length: float
    ) -> tuple[Iterate, Step, float]:
        """Return where a step leads, the next step from there, and the logarithm of its size."""
        trial = iterate.moved(step, length)
        try:
            following = factors.step(self.equations.residual(trial))
        except (limits.NotFinite, OverflowError):
            return trial, step, math.inf
        return trial, following, log2(following.norm(factors.scale))

    def _floor(self, iterate: Iterate, factors: Factors) -> Sizes:
        """Lower the floors as far as relative accuracy has a meaning."""
        y, p = factors.response(iterate.peaks().y)
        ceiling = np.maximum(self.units, midpoints(np.minimum(y, ONE) * _LOST))
        if not self.local_floors:
            y = y.max(axis=0)
        floors = (
            np.minimum(midpoints(y * _CANCELLED), ceiling),
            np.minimum(midpoints(p * _CANCELLED), ONE),
        )
        return Sizes(*(np.maximum(v, np.array(arb(limits.SMALLEST_SCALE))) for v in floors))
