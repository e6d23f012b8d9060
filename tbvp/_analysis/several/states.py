"""One mesh for a whole search, on which a curve is a *state*: y at the points, flat, and then p."""

from itertools import pairwise

import numpy as np

from tbvp import _core
from tbvp._analysis.frame import Frame
from tbvp._analysis.linearisation import Floats, Linearisation
from tbvp._curves import splice
from tbvp._curves.curve import CurveData

# Enough for some twenty half waves to three digits, where no known solution asks for more.
_INTERVALS, _STAGES = 24, 5


class States:
    """The mesh is everywhere as fine as the finest of `curves`, which are the user's, with p."""

    def __init__(self, frame: Frame, curves: list[tuple[CurveData, Floats]]) -> None:
        self._frame, walls = frame, frame.walls
        laid = [frame.lay_out(*curve) for curve in curves]
        meshes = [np.unique(data.x[:: data.stages - 1]) for data in laid]
        nodes = _finest([np.linspace(walls[0], walls[-1], _INTERVALS + 1), *meshes], walls)
        self.width = frame.posed.guess.y.shape[1]
        self._data = splice.sampled(nodes, _STAGES, lambda x: np.zeros((x.size, self.width)))
        self.x = self._data.x
        gaps = np.diff(self.x, prepend=self.x[0], append=self.x[-1])
        # Half by length and half by count, so that thin layers tell solutions apart too.
        share = (gaps[1:] + gaps[:-1]) / (4 * np.ptp(self.x)) + 0.5 / self.x.size
        self._shares = np.append(share.repeat(self.width), np.ones(frame.posed.p.size))

    def of(self, data: CurveData, p: Floats) -> Floats:
        """Sample one of the user's curves."""
        return np.append(_core.evaluate(self._frame.lay_out(data, p), self.x, 0), p)

    def split(self, state: Floats) -> tuple[Floats, Floats]:
        """Return y, with shape (points, width), and p."""
        count = self._data.y.size
        return state[:count].reshape(-1, self.width), state[count:]

    def curve(self, state: Floats) -> tuple[CurveData, Floats]:
        """Return the user's curve and p."""
        y, p = self.split(state)
        return self._frame.gather(self._data._replace(y=y), p), p

    def linearise(self, state: Floats) -> Linearisation:
        """Factor the Jacobian at a state."""
        y, p = self.split(state)
        return Linearisation(self._frame.posed._replace(guess=self._data._replace(y=y), p=p))

    @staticmethod
    def change(linear: Linearisation, step: Floats) -> Floats:
        """Convert a step to a change of state."""
        _, y, p = linear.displacement(step)
        return np.append(y, p)

    def sizes(self, states: Floats) -> Floats:
        """Give each entry of a state the largest value of its component among these states."""
        y, p = self.split(np.abs(states).max(axis=0))
        least = self._frame.posed.settings.atol
        return np.append(np.tile(np.maximum(y.max(axis=0), least), len(y)), p + least.min())

    def weights(self, sizes: Floats) -> Floats:
        """Return the weights of the squared entries in a distance."""
        return self._shares / sizes / sizes


def _finest(meshes: list[Floats], walls: Floats) -> Floats:
    """Return nodes that hold the walls, and are everywhere about as dense as the densest mesh."""
    x = np.unique(np.concatenate([*meshes, walls]))
    widths = [np.diff(mesh)[np.searchsorted(mesh[1:-1], x[:-1], "right")] for mesh in meshes]
    count = np.append(0, np.cumsum(np.diff(x) / np.min(widths, axis=0)))
    marks = [
        np.linspace(start, end, round(end - start) + 2)[1:-1]
        for start, end in pairwise(np.interp(walls, x, count))
    ]
    return np.union1d(np.interp(np.concatenate(marks), count, x), walls)
