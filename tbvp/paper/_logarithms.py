"""The logarithmic operators, which extend the paper."""

import numpy as np

from tbvp import _checks
from tbvp.paper._components import read_component
from tbvp.paper._operators import Transformation, compose
from tbvp.paper._steps import Step


def log(component: int, sign: int = 1) -> Transformation:
    """Return the operator that replaces a component y by ``log(sign * y)``.

    It is tbvp's extension, and not in the paper. It makes an exponential a straight line.

    Parameters
    ----------
    component : int
        Counted from 0.
    sign : {1, -1}
        The sign of the component where the operator is used.

    Examples
    --------
    >>> from tbvp.paper import log
    >>> log(0).rhs(lambda x, y: -500 * y)(0.0, [-400.0]).round(9).tolist()
    [-500.0]
    """
    return compose(Step("log", read_component("component", component), _read_sign(sign)))


def log_distance(centre: float, sign: int = 1) -> Transformation:
    """Return the operator that replaces the independent variable x by ``log(sign * (x - centre))``.

    It is tbvp's extension, and not in the paper. With `log` it makes a power law a straight line.
    In ``swap(k) @ log_distance(centre)`` that logarithm becomes an unknown.

    Parameters
    ----------
    centre : float
        A wall, or the middle of a layer.
    sign : {1, -1}
        1 to the right of the centre, and -1 to its left.

    Examples
    --------
    y' = y**2 has the solution 1 / (1 - x):

    >>> from tbvp.paper import log, log_distance
    >>> chart = log(0) @ log_distance(1, sign=-1)
    >>> chart.rhs(lambda x, y: y**2)(*chart.to_chart(0.999, [1000.0])).round(9).tolist()
    [-1.0]
    """
    centre = _checks.number("centre", centre)
    if not np.isfinite(centre):
        raise ValueError(f"`centre` must be finite, but got {centre}.")
    return compose(Step("log_distance", 0, _read_sign(sign), centre))


def _read_sign(sign: int) -> int:
    if _checks.number("sign", sign) not in (1, -1):
        raise ValueError(f"`sign` must be 1 or -1, but got {sign!r}.")
    return int(sign)
