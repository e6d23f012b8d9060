"""From one solution to others: a forcing is turned up until its path folds and comes back to zero.

Deflated Newton often circles a ridge of singular Jacobians, which a path crosses at a fold.
"""

from collections.abc import Iterator

import numpy as np

from tbvp._analysis.linearisation import Breakdown, Floats
from tbvp._analysis.several.deflation import ESCAPED
from tbvp._analysis.several.starts import Push
from tbvp._analysis.several.states import States

# A few folds take this many steps, and longer paths were found to add nothing.
_MAX_STEPS = 100
# A step aims at this ratio of its correction to its length, and is refused at twice that...
_BEND = 0.15
# ...or if the tangent turns through an angle of a smaller cosine.
_LEAST_COSINE = 0.7
# What a stride is multiplied by after a refusal, and at least and at most after a step.
_CUT, _LEAST_GROWTH, _MOST_GROWTH = 0.35, 0.7, 2.0
# Two solutions could hide in one step, so none goes further than this times the way to the next.
_OVERSHOOT = 1.5


def crossings(states: States, state: Floats, start: Push, sizes: Floats) -> Iterator[Floats]:
    """Yield the states at which the forcing's strength passes through zero again."""
    weights = states.weights(sizes)
    first = np.sqrt(start.change**2 @ weights)
    tangent, stride, strength = start.change / first, _CUT * first, 0.0
    for _ in range(_MAX_STEPS):
        if not (stride > first / ESCAPED and abs(state / sizes).max() < ESCAPED):
            return
        predicted = state + stride * tangent
        try:
            linear = states.linearise(predicted)
            free = states.change(linear, linear.step())
            forced = states.change(linear, linear.force(start.forcing))
        except Breakdown:
            stride *= _CUT
            continue
        along, length = forced @ (weights * tangent), np.sqrt(forced**2 @ weights)
        # The strength for which Newton's correction is normal to the path.
        new_strength = float(-(free @ (weights * tangent)) / along)
        correction = free + new_strength * forced
        bend = float(np.sqrt(correction**2 @ weights) / stride)
        if not (bend < 2 * _BEND and abs(along) > _LEAST_COSINE * length):
            stride *= _CUT
            continue
        corrected = predicted + correction
        if strength * new_strength < 0:
            yield state + strength / (strength - new_strength) * (corrected - state)
        state, strength, tangent = corrected, new_strength, forced / length * np.sign(along)
        stride *= min(max(_BEND / bend, _LEAST_GROWTH), _MOST_GROWTH)
        if strength * along < 0:
            stride = min(stride, _OVERSHOOT * abs(strength) * length)
