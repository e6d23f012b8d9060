"""The stations: both ends, the breaks and the points that conditions read, in order."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tbvp._curves.curve import CurveData
from tbvp._posing.conditions import AT
from tbvp._posing.survey import Survey, require_unchanged
from tbvp._posing.task import Floats, Task

# Positions this close, relative to their size, differ only in how they were rounded.
_ROUNDING = 16 * np.finfo(float).eps
# u.left and u.right name a break if they miss it by less than this share of a region.
_NEAR_BREAK = 1e-10
# A change of p by this share shows which positions move, and parts any that meet by chance.
_NUDGE = 1e-6


class Stations:
    """Each request, that is an end, a break or a place of the survey, belongs to one station.

    A point that moves with p may pass other stations. The piece between them then runs backwards,
    which retraces the same solution, until the next solve sorts them afresh.
    """

    def __init__(self, task: Task, guess: CurveData, p: NDArray[Any]) -> None:
        self._task, self._ends = task, guess.x[[0, -1]]
        self.survey = Survey(task, guess, p)
        self.break_count = task.breaks_at(p).size
        # The last p, the breaks and places that it gave, and what `at` made of them.
        self._last_p = self._last_given = b"?"
        self._last: tuple[Floats | None, dict[float, int]] = (None, {})
        # Why some p that was tried is out of bounds.
        self.complaint = ""
        requests = self._requests(task.breaks_at(p), self.survey.places)
        if complaint := self._check(requests):
            raise ValueError(complaint)
        self.p, requests, self.moving = self._part(p, requests)
        self._first, self.station_of = _group(requests)
        self.x = requests[self._first]
        self.is_break = np.zeros(self.x.size, bool)
        self.is_break[self.station_of[2 : 2 + self.break_count]] = True
        # The region of each piece between two stations.
        self.region = np.cumsum(self.is_break)[:-1]

    @property
    def of_places(self) -> NDArray[np.intp]:
        """The station of each place of the survey."""
        return self.station_of[2 + self.break_count :]

    def at(self, p: NDArray[Any]) -> tuple[Floats | None, dict[float, int]]:
        """Return the positions, or None if p is out of bounds, and the station of each place."""
        if (key := p.tobytes()) != self._last_p:
            given = self._task.breaks_at(p), self.survey.places_at(p)
            self._last_p = key
            if (raw := np.concatenate(given).tobytes()) != self._last_given:
                self._last_given, self._last = raw, self._arrange(*given)
        return self._last

    def _arrange(self, breaks: Floats, places: Floats) -> tuple[Floats | None, dict[float, int]]:
        requests = self._requests(breaks, places)
        if complaint := self._check(requests):
            self.complaint = complaint
            return None, {}
        x = requests[self._first]
        require_unchanged(bool(_same(requests, x[self.station_of]).all()))
        return x, dict(zip(places.tolist(), self.of_places.tolist(), strict=True))

    def _requests(self, breaks: Floats, places: Floats) -> Floats:
        """List the ends, the breaks and the places, with what is meant to coincide made equal."""
        if breaks.size != self.break_count:
            raise ValueError(
                f"`breaks` must always return as many positions, but gave {self.break_count} and "
                f"then {breaks.size}."
            )
        for side, infinity in enumerate((-np.inf, np.inf)):
            if self._task.infinite[side]:
                places = np.where(places == infinity, self._ends[side], places)
        walls = np.concatenate((self._ends[:1], breaks, self._ends[1:]))
        after = np.searchsorted(walls, places).clip(1, walls.size - 1)
        low, high = walls[after - 1], walls[after]
        nearest = np.where(places - low < high - places, low, high)
        reach = np.where(self.survey.sides == AT, 0, _NEAR_BREAK * (high - low))
        meant = _same(places, nearest) | (np.abs(places - nearest) <= reach)
        return np.concatenate((self._ends, breaks, np.where(meant, nearest, places)))

    def _check(self, requests: Floats) -> str:
        """Say what is wrong with these positions, if anything."""
        (a, b), breaks, places = np.split(requests, [2, 2 + self.break_count])
        shown = np.where(self._task.infinite, [-np.inf, np.inf], self._ends)
        interval = "[{:.12g}, {:.12g}]".format(*shown)
        if (outside := breaks[~((a < breaks) & (breaks < b))]).size:
            return f"A break at {outside[0]:.12g} is not strictly inside the interval {interval}."
        if (
            wrong := np.flatnonzero((breaks[1:] < breaks[:-1]) | _same(breaks[1:], breaks[:-1]))
        ).size:
            i = wrong[0]
            return (
                f"`breaks` must be strictly increasing, but break {i} at {breaks[i]:.12g} is "
                f"followed by one at {breaks[i + 1]:.12g}."
            )
        if (outside := places[~((a <= places) & (places <= b))]).size:
            return f"The conditions read x = {outside[0]:.12g}, outside the interval {interval}."
        sided = places[self.survey.sides != AT]
        if (stray := sided[~np.isin(sided, requests[: 2 + self.break_count])]).size:
            return (
                f"`u.left` and `u.right` are for the sides of a break, but x = {stray[0]:.12g} is "
                "not one of `breaks`."
            )
        return ""

    def _part(self, p: NDArray[Any], requests: Floats) -> tuple[NDArray[Any], Floats, bool]:
        """Return p, moved if it makes positions meet by chance, its requests, and if any move."""
        step = _NUDGE * np.where(p, np.abs(p), 1) * (1 + np.arange(1, p.size + 1) ** 0.5 % 1)
        moving = False
        for other in (p + step, p - step) if p.size else ():
            moved = self._requests(self._task.breaks_at(other), self.survey.places_at(other))
            moving = not np.array_equal(moved, requests)
            if not self._check(moved):
                if _group(moved)[0].size > _group(requests)[0].size:
                    return other, moved, True
                break
        return p, requests, moving


def _same(x: Floats, other: Floats) -> NDArray[np.bool_]:
    return np.abs(x - other) <= _ROUNDING * np.minimum(np.abs(x), np.abs(other))


def _group(requests: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the first request of each station, and the station of each request."""
    order = np.argsort(requests, kind="stable")
    starts = np.append(True, ~_same(requests[order[1:]], requests[order[:-1]]))
    station = np.empty(requests.size, np.intp)
    station[order] = np.cumsum(starts) - 1
    return np.minimum.reduceat(order, np.flatnonzero(starts)), station
