"""Checks on the component numbers that operators and strategies are given."""

import numbers
from collections.abc import Iterable

from tbvp._checks import describe


def read_component(name: str, value: object) -> int:
    """Convert the number of one component."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"`{name}` must be the number of a component, but got {describe(value)}.")
    if int(value) < 0:
        raise ValueError(f"`{name}` counts components from 0, but got {value}.")
    return int(value)


def require_components(components: Iterable[int], n: int) -> None:
    """Refuse components that a system of n equations lacks."""
    highest = max(components, default=-1)
    if highest >= n:
        raise ValueError(
            f"Component {highest} does not exist: the system has {n}, counted from 0 to {n - 1}."
        )
