"""Newton's method on one mesh, repelled from the solutions that are known.

The residual is multiplied by 1 + 1 / distance^2 for each of them (Farrell, Birkisson and Funke,
2015). That only rescales Newton's step, so the problem's own factors serve.
"""

import numpy as np

from tbvp._analysis.linearisation import Breakdown, Floats
from tbvp._analysis.several.states import States

# An exponential is descended by about 1 a step, and wandering between basins takes tens.
_MAX_STEPS = 50
# From a point that is nearly a solution, any more steps would be wandering.
_SETTLING_STEPS = 10
# Beside the sizes of the components, a step this short leaves only polishing...
_CONVERGED = 1e-5
# ...and a state this far away is not coming back.
ESCAPED = 1e4
# How often in a row a step that leaves the domain of fun is cut to a quarter.
_MAX_RETREATS = 4


def settle(states: States, state: Floats, sizes: Floats) -> Floats | None:
    """Return the solution that a state is close to, if any."""
    return deflated_newton(states, state, np.empty((0, state.size)), sizes, _SETTLING_STEPS)


def deflated_newton(
    states: States, state: Floats, known: Floats, sizes: Floats, steps: int = _MAX_STEPS
) -> Floats | None:
    """Return the solution that the iteration reaches, if any; `known` has a state in each row."""
    weights = states.weights(sizes)
    step, retreats = np.zeros_like(state), 0
    for _ in range(steps):
        try:
            linear = states.linearise(state)
            newton = states.change(linear, linear.step())
        except Breakdown:
            retreats += 1
            if retreats > _MAX_RETREATS or not step.any():
                return None
            state, step = state - 0.75 * step, 0.25 * step
            continue
        size, reach = abs(newton / sizes).max(), abs(state / sizes).max()
        if size < _CONVERGED:
            return state + newton
        offsets = state - known
        squares = offsets**2 @ weights
        # The logarithmic derivative of the deflating factor along Newton's step.
        slope = -2 * (offsets @ (weights * newton) / (squares * (1 + squares))).sum()
        if not (reach < ESCAPED and np.isfinite(slope)):
            return None
        # Damping would sink into the nearest false minimum, so a step is only kept within bounds.
        longest = max(reach, 1) / size
        step = min(max(1 / (1 - slope), -longest), longest) * newton
        state, retreats = state + step, 0
    return None
