"""From the first iterate to one whose error a second discretisation vouches for."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from flint import arb

from tbvp._polish.arithmetic import Array
from tbvp._polish.equations import Equations
from tbvp._polish.iterate import Iterate
from tbvp._polish.limits import Diverged, GiveUp
from tbvp._polish.mesh import decay_lengths, even_cuts, local_errors, plan_cuts, turning_lengths
from tbvp._polish.newton import Newton

# The mesh is found at this degree, where a solve is cheap and doubles finish it in a step or two.
ROUGH_DEGREE = 16
# Local errors add up, and a value may be well below the peak of its interval.
_SPARE_DIGITS = 3
# Each degree then has to gain nearly a digit, which keeps the number of points near its least.
_SPARE_DEGREES = 8
# Smooth problems settle in a few rounds of cutting. Next to a kink, each gains about a digit.
_MAX_ROUNDS = 12
# Rounds that gain little and cost much, by doubling the mesh or being at the full degree.
_MAX_FUTILE_ROUNDS = 3
# The second discretisation has at least a quarter more digits, so the difference is the first's.
_DEGREE_GROWTH = 1.25
# This many raises triple the degree, and with it the condition number that can be overcome.
_MAX_RAISES = 6
# A condition number that the discretisation itself sets moves by far more than this many bits.
_CONDITION_DRIFT = 4
# Tails are followed to relative accuracy if all the modes change by no more e-folds than this,
# which is about three times the range of doubles.
_MAX_DECAY_LENGTHS = 2000
# With this many e-folds for each degree, an interval carries a mode to a digit a degree.
_MODE_SHARE = 0.5
# The share of atol / tol below which a result of the default tolerance has no digits.
_FAINT = 1e-6


class Driver:
    """Holds the best iterate so far, and its estimated error."""

    def __init__(
        self,
        equations: Equations,
        start: Iterate,
        units: Array,
        digits: int,
        report: Callable[[str], object],
    ) -> None:
        self.iterate = start
        self.error: arb | None = None
        self._equations = equations
        self._digits = digits
        self._report = report
        self._newton = Newton(equations, digits, units, local_floors=False)
        self._newton.choose_precision(start)

    def run(self) -> None:
        """Reach the digits, or raise GiveUp."""
        newton, start = self._newton, self.iterate
        newton.local_floors = (
            decay_lengths(self._equations.modes(start)).sum() <= _MAX_DECAY_LENGTHS
        )
        if newton.local_floors:
            start = self._prepare_tails(start)
        digits = max(self._digits, ROUGH_DEGREE)
        tolerance_bits = -(self._digits + _SPARE_DIGITS) * math.log2(10)
        degree = digits + _SPARE_DEGREES
        # A low degree can be too coarse for an ill-conditioned problem to have a solution nearby.
        with suppress(Diverged):
            start = self._resolve(start, tolerance_bits * ROUGH_DEGREE / degree)
        coarse = self._resolve(start.with_degree(degree), tolerance_bits)
        for _ in range(_MAX_RAISES):
            condition_bits = newton.condition_bits
            degree = math.ceil(degree * _DEGREE_GROWTH)
            fine = self._solve(coarse.with_degree(degree), tolerance_bits)
            # Two discretisations that both pin a weak mode agree, but not on how weak it is.
            settled = abs(newton.condition_bits - condition_bits) <= _CONDITION_DRIFT
            self.error = fine.minus(coarse).norm(fine.scale()) if settled else None
            if self.error is not None and self.error <= arb(10) ** -self._digits:
                return
            coarse = self._resolve(fine, tolerance_bits, solved=True)
        raise GiveUp(
            f"Successive discretisations do not agree, up to degree {degree}. The condition number "
            f"is at least 1e{newton.condition_bits * math.log10(2):.0f}; check that the solution "
            "is isolated."
        )

    def _prepare_tails(self, iterate: Iterate) -> Iterate:
        """Resolve the modes where the result is below its `atol`, and so had no reason to."""
        faint = (iterate.peaks().y < iterate.floor.y * _FAINT).any(axis=1)
        lengths = faint * decay_lengths(self._equations.modes(iterate))
        return iterate.split(even_cuts(lengths / (_MODE_SHARE * iterate.degree)))

    def _solve(self, iterate: Iterate, tolerance_bits: float) -> Iterate:
        self._report(f"degree {iterate.degree} on {len(iterate.values)} intervals")
        self.error = None
        self.iterate = self._newton.solve(iterate, tolerance_bits)
        return self.iterate

    def _resolve(self, iterate: Iterate, tolerance_bits: float, solved: bool = False) -> Iterate:
        """Solve, and cut intervals, until each one's own error is within the tolerance."""
        iterate = iterate if solved else self._solve(iterate, tolerance_bits)
        worst, count, futile = math.inf, len(iterate.values), 0
        for rounds_left in range(_MAX_ROUNDS, -1, -1):
            excess, lengths = self._assess(iterate, tolerance_bits)
            if excess.max() <= 0:
                return iterate
            gained = excess.max() < worst - iterate.degree / 2
            futile += not gained and (excess.size >= 2 * count or iterate.degree > ROUGH_DEGREE)
            if not rounds_left or futile == _MAX_FUTILE_ROUNDS:
                break
            worst, count = excess.max(), excess.size
            cuts = plan_cuts(excess, lengths, iterate.degree, patient=gained)
            iterate = self._solve(iterate.split(cuts), tolerance_bits)
        place = float(iterate.nodes[np.argmax(excess)])
        raise GiveUp(
            f"The solution is not resolved near x = {place:.6g}. `polish` needs it to be smooth: "
            "look in `fun` for a kink, a jump, a singularity, or a term computed in doubles."
        )

    def _assess(self, iterate: Iterate, tolerance_bits: float) -> tuple[Array, Array]:
        """Return the bits by which each interval falls short, and the lengths for `plan_cuts`.

        A mode that decays and then grows may decide the solution while too faint to see in it.
        With the turn resolved, the condition number shows whether it does; and if that is large,
        every mode is resolved, where they are few enough lengths long.
        """
        modes = self._equations.modes(iterate)
        lengths = decay_lengths(modes)
        every_mode = self._newton.precise and self._newton.local_floors
        needed = np.maximum(turning_lengths(modes), every_mode * lengths)
        unresolved = iterate.degree * np.log2(needed / (_MODE_SHARE * iterate.degree))
        excess = local_errors(self._equations, iterate, tolerance_bits) - tolerance_bits
        return np.maximum(excess, unresolved), np.where(unresolved > 0, 0, lengths)
