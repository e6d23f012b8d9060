"""Points inside every interval of a curve, placed on the horizontal axis that the user chose."""

from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from tbvp import _checks, _core
from tbvp._curves.curve import Curve

Against = Literal["x", "left", "right", "curve"]
_Floats = NDArray[np.float64]

# About this many points draw a smooth line, but every interval has at least its two ends.
_POINTS = 4000
_MOST_PER_INTERVAL = 32

_LABELS = {
    "x": "x",
    "left": "distance from the left end, x − a",
    "right": "distance from the right end, b − x",
    "curve": "position along the curve (node number)",
}


class Samples(NamedTuple):
    """`position` has shape (intervals, points), and `y` (n, intervals, points)."""

    position: _Floats
    y: NDArray[Any]
    label: str
    logarithmic: bool

    @property
    def edges(self) -> _Floats:
        """The positions of the nodes."""
        return np.append(self.position[:, 0], self.position[-1, -1])


def sample(curve: Curve, against: Against) -> Samples:
    """Sample each interval evenly in its own independent variable, which reaches into any layer."""
    if not isinstance(against, str) or against not in get_args(Against):
        raise ValueError(
            '`against` must be "x", "left", "right" or "curve", '
            f"but got {_checks.describe(against)}."
        )
    intervals = curve.swap.size
    points = min(max(_POINTS // intervals, 2), _MOST_PER_INTERVAL)
    interval = np.repeat(np.arange(intervals, dtype=np.int64), points)
    fraction = np.tile(np.linspace(0, 1, points), intervals)
    x, x_low, y, _ = _core.trace(curve._data, interval, fraction)

    from_wall = against in ("left", "right")
    if from_wall:
        position = (x - curve.x[0]) + x_low if against == "left" else (curve.x[-1] - x) - x_low
        # A logarithmic axis has no zero, so the wall is drawn at the nearest sample.
        position = np.maximum(
            position, position[position > 0].min(initial=np.ptp(curve.x[[0, -1]]))
        )
    else:
        position = x if against == "x" else interval + fraction
    y = curve._components(y).T.reshape(-1, intervals, points)
    return Samples(position.reshape(intervals, points), y, _LABELS[against], from_wall)
