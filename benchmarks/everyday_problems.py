"""Mild problems as scripts pose them: tutorial examples and questions from users of BVP solvers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy import cos, exp, pi, sin, sinh

SPHERE = np.diag([0.0, -2.0])


def pose(
    fun: Callable[..., Sequence[Any]],
    bc: Callable[..., Sequence[Any]],
    mesh: tuple[float, float, int],
    guess: Callable[[Any], Sequence[Any]] | Sequence[float],
    **more: Any,
) -> dict[str, Any]:
    """Give the arguments of `solve_bvp`, with arrays wherever SciPy needs them."""
    x = np.linspace(*mesh)
    return {
        "fun": lambda *arguments: np.vstack(fun(*arguments)),
        "bc": lambda *arguments: np.array(bc(*arguments)),
        "x": x,
        "y": np.array([row + 0 * x for row in (guess(x) if callable(guess) else guess)]),
        **more,
    }


def _rotating_disc(z: Any, y: Any) -> Sequence[Any]:
    u, v, w, du, dv = y
    return [du, dv, -2 * u, u * u - v * v + w * du, 2 * u * v + w * dv]


def _nanofluid(s: Any, y: Any) -> Sequence[Any]:
    f, f1, f2, _, t1, _, c1 = y
    t2 = -2 * t1 * (f + c1 + t1)
    return [f1, f2, f1 * f1 - f * f2, t1, t2, c1, -5 * c1 - t2]


def _geodesic(t: Any, y: Any) -> Sequence[Any]:
    ring = 3 + 2 * cos(y[0])
    return [y[2], y[3], -ring * sin(y[0]) * y[3] ** 2 / 2, 4 * sin(y[0]) * y[2] * y[3] / ring]


PROBLEMS = {
    "Bratu": pose(lambda x, y: [y[1], -exp(y[0])], lambda a, b: [a[0], b[0]], (0, 1, 5), [0, 0]),
    "Pendulum": pose(
        lambda t, y: [y[1], -9.81 * sin(y[0])],
        lambda a, b: [a[0] + pi / 2, b[0] - pi / 2],
        (0, pi / 2, 33),
        [pi / 2, pi / 2],
    ),
    "Heat exchanger": pose(
        lambda s, y: [y[1] - y[0], (y[1] - y[0]) / 2],
        lambda a, b: [a[0] - 130, b[1] - 70],
        (0, 5, 100),
        [100, 100],
    ),
    "Mathieu": pose(
        lambda x, y, p: [y[1], (10 * cos(2 * x) - p[0]) * y[0]],
        lambda a, b, p: [a[0] - 1, a[1], b[1]],
        (0, pi, 10),
        lambda x: [cos(4 * x), -4 * sin(4 * x)],
        p=[15.0],
    ),
    "Blasius": pose(
        lambda x, y: [y[1], y[2], -y[0] * y[2] / 2],
        lambda a, b: [a[0], a[1], b[1] - 1],
        (0, 12, 50),
        lambda x: [x, 1 - exp(-x), exp(-x)],
    ),
    "Catalyst pellet": pose(
        lambda x, y: [y[1], 0.36 * y[0] * exp(8 * (1 - y[0]) / (1.2 - 0.2 * y[0]))],
        lambda a, b: [a[1], b[0] - 1],
        (0, 1, 5),
        [1, 0],
        S=SPHERE,
    ),
    "Charged sphere": pose(
        lambda r, y: [y[1], sinh(y[0]) / 4 - 2 * y[1] / r],
        lambda a, b: [a[0] - 3, b[1]],
        (1, 21, 100),
        [0, 0],
    ),
    "Predator and prey": pose(
        lambda t, y: [y[0] * (1.5 - y[1]), y[1] * (y[0] - 3)],
        lambda a, b: [a[0] - 7, b[0] - 3.5],
        (0.3, 0.6, 7),
        [4, 2],
    ),
    "Beam on a bed": pose(
        lambda x, y: [y[1], y[2], y[3], 1 + x - 40 * y[0]],
        lambda a, b: [a[0], a[1], b[2], b[3]],
        (0, 2, 20),
        [0, 0, 0, 0],
    ),
    "Geodesic on a torus": pose(
        _geodesic,
        lambda a, b: [a[0] - 0.5, a[1] + 1.2, b[0] + 0.5, b[1] - 0.3],
        (0, 1, 21),
        lambda t: [t - 0.5, 0.3 - 1.5 * t, 0, 0],
    ),
    "Rotating disc": pose(
        _rotating_disc,
        lambda a, b: [a[0], a[1] - 1, a[2], b[0], b[1]],
        (0, 5, 11),
        [0, 1, 1.2, 0, 0],
    ),
    "Nanofluid sheet": pose(
        _nanofluid,
        lambda a, b: [a[0], a[1] - 1, a[4] + 5 * (1 - a[3]), a[5] - 1, b[1], b[3], b[5]],
        (0, 10, 100),
        [0] * 7,
    ),
}
