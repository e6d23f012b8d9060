"""A finite problem as the core sees it, with the ways there and back.

With breaks or `tbvp.conditions` the core works in a shifted x, and has further components for the
integrals. Otherwise nothing changes.
"""

from typing import Any

import numpy as np

from tbvp._analysis.linearisation import Floats
from tbvp._analysis.tangent import Tangent
from tbvp._arguments.posing import Posed, pose
from tbvp._arguments.problem import Problem
from tbvp._arguments.settings import Settings
from tbvp._curves.curve import Curve, CurveData
from tbvp._posing.finite import narrowed, with_integrals
from tbvp._posing.jointed import Jointed
from tbvp._posing.layout import Layout
from tbvp._posing.stations import Stations
from tbvp._posing.task import Task


class Frame:
    """`posed` is the problem at the given curve and p, which are in real unknowns."""

    def __init__(self, task: Task, settings: Settings, data: CurveData, p: Floats) -> None:
        self._task, self._data, self._p = task, data, task.components(p)
        self._layout: Layout | None = None
        problem = task.problem
        if not task.is_two_point:
            self._stations = Stations(task, data, self._p)
            self._layout = Layout(self._stations)
            self._jointed = Jointed(task, self._stations, self._layout)
            problem, data = self._jointed.problem(), self.lay_out(data, p)
            extra = np.full(self._jointed.integrals.count, settings.tol)
            settings = settings._replace(atol=np.append(settings.atol, extra))
        self._settings, self._start = settings, Curve(data, self._p, None, task.is_complex)
        self.posed: Posed = pose(problem, settings, self._start)
        self._is_posed = self.posed.problem is task.problem

    @property
    def walls(self) -> Floats:
        """The ends and the edges of the joints, each of which a mesh must have as a node."""
        return self.posed.guess.x[[0, -1]] if self._layout is None else self._layout.t.ravel()

    def problem(self, args: tuple[Any, ...]) -> Problem:
        """Return the problem for other `args`, which may move the breaks."""
        problem = Problem(self._task.problem.callbacks, args, *self._task.problem[2:])
        if self._is_posed:
            return problem
        if self._layout is not None:
            task = self._task._replace(problem=problem)
            problem = Jointed(task, self._stations_for(args), self._layout).problem()
        return pose(problem, self._settings, self._start).problem

    def positions(self, args: tuple[Any, ...], p: Floats) -> Floats:
        """Return the x of the ends, the breaks and the points that the conditions read."""
        if self._layout is None:
            return self.walls
        stations = self._stations if args is self._task.problem.args else self._stations_for(args)
        positions, _ = stations.at(self._task.components(p))
        return stations.x if positions is None else positions

    def _stations_for(self, args: tuple[Any, ...]) -> Stations:
        task = self._task._replace(problem=self._task.problem._replace(args=args))
        stations = Stations(task, self._data, self._p)
        if not np.array_equal(stations.station_of, self._stations.station_of):
            raise ValueError("a break or a point meets or passes another")
        return stations

    def lay_out(self, data: CurveData, p: Floats) -> CurveData:
        """Take one of the user's curves to the core."""
        if self._layout is None:
            return data
        laid, p = self._layout.lay_out(data), self._task.components(p)
        return with_integrals(self._task, self._jointed, self._layout, laid, p)

    def gather(self, data: CurveData, p: Floats) -> CurveData:
        """Take one of the core's curves to the user."""
        if self._layout is None:
            return data
        positions = self.positions(self._task.problem.args, p)
        return self._layout.gather(narrowed(data, self._data.y.shape[1]), positions)[0]

    def gather_tangent(self, tangent: Tangent, drift: Floats) -> Tangent:
        """Do the same for a tangent at the frame's p, given the velocities of the `positions`."""
        if self._layout is None:
            return tangent
        data, p = tangent.data, self.posed.p
        numbered = data._replace(y=np.indices(data.y.shape, float)[0])
        source = np.rint(self.gather(numbered, p).y[:, 0]).astype(int)
        x = tangent.x + np.interp(data.x, self.walls, drift.repeat(2)[1:-1])
        y = tangent.y[source, : self._data.y.shape[1]]
        return Tangent(self.gather(data, p), x[source], y, tangent.p, tangent.speed[source])
