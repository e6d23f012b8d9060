"""The pieces between stations, laid out along a variable t in which they do not move.

Between two pieces lies a joint (see tbvp.h), which has a length in t and none in x.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tbvp._curves import splice
from tbvp._curves.curve import CurveData
from tbvp._curves.stretch import stretch
from tbvp._posing.stations import Stations
from tbvp._posing.task import Floats

# A joint is this share of the shorter piece beside it, so that the whole is hardly longer.
_JOINT = 1 / 64
# A swap or a difference may carry a point this share of the way into a joint.
_MARGIN = 1e-3
# fun sees x this far inside its region, relative to the sizes at hand, so that a test such as
# x < 0.3 gives that region's answer however it is written and rounded.
_INSIDE = 16 * np.finfo(float).eps


class Layout:
    """The change of variable, for curves and for points."""

    def __init__(self, stations: Stations) -> None:
        self._stations, x = stations, stations.x
        lengths = np.diff(x)
        joints = np.maximum(
            _JOINT * np.minimum(lengths[1:], lengths[:-1]), _INSIDE / _MARGIN * np.abs(x[1:-1])
        )
        # Doubles are densest at zero, so there t is x.
        shift = np.append(0, np.cumsum(joints))
        shift -= shift[np.searchsorted(x[1:-1], 0)]
        self.t = np.column_stack((x[:-1], x[1:])) + shift[:, None]
        self.edges = self.t.ravel()[1:-1].reshape(-1, 2)
        inner = self.edges + _MARGIN * joints[:, None] * [1, -1]
        # Each piece has three zones: its two halves, and the joint after it.
        middles = self.t.mean(axis=1)
        self._zones = np.append(np.column_stack((middles[:-1], inner)), middles[-1])
        self._last = (np.empty(0), np.empty((5, 0)))

    def zones(self, t: Floats) -> NDArray[np.intp]:
        """Number the zones; one that leaves 2 when divided by 3 is a joint."""
        return np.searchsorted(self._zones, t)

    def to_x(self, positions: Floats, t: Floats, zone: NDArray[np.intp]) -> tuple[Floats, Floats]:
        """Return x and dx/dt, with the stations at these positions."""
        if positions is not self._last[0]:
            self._last = positions, self._table(positions)
        origin, base, rate, low, high = self._last[1][:, zone]
        return np.minimum(np.maximum(base + (t - origin) * rate, low), high), rate

    def _table(self, x: Floats) -> Floats:
        stations = self._stations
        table = np.zeros((5, len(self.t), 3))
        # Measuring from the nearer station keeps the digits of a small distance.
        table[0, :, :2], table[1, :, 0], table[1, :, 1] = self.t, x[:-1], x[1:]
        table[:2, (table[0] == table[1]).all(axis=1)] = 0
        table[2] = (np.diff(x) / np.diff(self.t)[:, 0])[:, None]
        walls = np.concatenate((x[:1], x[stations.is_break], x[-1:]))
        lengths = np.diff(walls)
        inside = np.pad(_INSIDE * (np.abs(walls[1:-1]) + np.minimum(lengths[1:], lengths[:-1])), 1)
        table[3] = (walls + inside)[stations.region, None]
        table[4] = (walls - inside)[stations.region + 1, None]
        return table.reshape(5, -1)

    def lay_out(self, guess: CurveData) -> CurveData:
        """Take a curve to t. If it has as many breaks as the problem, they move to their places."""
        stations = self._stations
        x, regions = stations.x, splice.split(guess)
        if len(regions) == stations.break_count + 1:
            walls = pairwise(np.concatenate((x[:1], x[stations.is_break], x[-1:])))
            regions = [_moved(part, *ends) for part, ends in zip(regions, walls, strict=True)]
        else:
            regions = [splice.weld(regions)] * (stations.break_count + 1)
        pieces = [
            _moved(splice.portion(regions[region], *ends), *t)
            for region, ends, t in zip(stations.region, pairwise(x), self.t, strict=True)
        ]
        return splice.bridge([*map(splice.without_last_swap, pieces[:-1]), pieces[-1]])

    def gather(self, curve: CurveData, x: Floats) -> tuple[CurveData, NDArray[np.intp]]:
        """Take a curve back to x. Also return, for each interval, the one that it came from."""
        stations = self._stations
        bounds = self.bounds(curve)
        walls = np.append(x[stations.is_break], x[-1])
        regions: list[list[CurveData]] = [[] for _ in walls]
        sources, reached = [], x[0]
        for j, (region, (first, end)) in enumerate(zip(stations.region, bounds, strict=True)):
            if stations.is_break[j]:
                sources.append(np.array([first]))
            # Of a stretch that pieces cover more than once, the first counts.
            if (stop := min(x[j + 1], walls[region])) > reached:
                piece = _moved(splice.intervals_of(curve, first, end), x[j], x[j + 1])
                if (reached, stop) != (x[j], x[j + 1]):
                    piece = splice.portion(piece, reached, stop)
                regions[region].append(piece)
                sources.append(np.arange(first, first + piece.axis.size))
                reached = stop
        return splice.bridge([*map(splice.weld, regions)]), np.concatenate(sources)

    def bounds(self, curve: CurveData) -> NDArray[np.intp]:
        """Return each piece's first node and its last."""
        gaps = curve.stages - 1
        exact = np.flatnonzero((curve.x_low[::gaps] == 0) & np.isin(curve.x[::gaps], self.t))
        nodes = dict(zip(curve.x[exact * gaps].tolist(), exact.tolist(), strict=True))
        return np.array([[nodes[start], nodes[end]] for start, end in self.t.tolist()])


def _moved(curve: CurveData, a: float, b: float) -> CurveData:
    return curve if (curve.x[0], curve.x[-1]) == (a, b) else stretch(curve, a, b)
