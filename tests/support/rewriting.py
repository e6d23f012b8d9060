"""Ladder cases written in other coordinates, which must not change their outcome."""

from dataclasses import dataclass

import numpy as np

import tbvp


@dataclass
class Rewriting:
    """The new x is shift + stretch x, and the new y is y times its sizes, perhaps reordered."""

    stretch: float = 1
    shift: float = 0
    sizes: tuple = (1,)
    reverse_components: bool = False

    def solve(self, case, tol=1e-6, atol=1e-6):
        """Return the result, and its values at the case's probes in the original terms."""
        start = case.arguments()
        sizes = np.resize(self.sizes, len(case.rhs))[:, None]
        order = slice(None, None, -1 if self.reverse_components else 1)
        along = slice(None, None, 1 if self.stretch > 0 else -1)

        def fun(x, y):
            slopes = case.fun((x - self.shift) / self.stretch, y[order] / sizes)
            return (slopes * sizes / self.stretch)[order]

        def bc(*ends):
            return case.bc(*(end[order] / sizes[:, 0] for end in ends[along]))[order]

        result = tbvp.solve_bvp(
            fun,
            bc,
            self.shift + self.stretch * start["x"][along],
            (start["y"] * sizes)[order, along],
            tol=tol,
            atol=atol * abs(sizes[order, 0]),
        )
        return result, result.sol(self.shift + self.stretch * case.probes)[order] / sizes
