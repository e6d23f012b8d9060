"""The settings of the paper's refinement rule."""

import math
from dataclasses import dataclass

from tbvp._checks import number


@dataclass(frozen=True)
class Refinement:
    """The paper's rule for placing nodes, to be passed as ``refine=``.

    Steps are measured in each interval's own independent variable.

    Parameters
    ----------
    M : float
        The bound on how much the right-hand side may change over one interval.
    h_min, h_max : float
        The shortest and the longest step.

    Examples
    --------
    >>> import tbvp
    >>> tbvp.paper.Refinement(M=0.1, h_min=0.01, h_max=0.1)
    Refinement(M=0.1, h_min=0.01, h_max=0.1)
    """

    M: float
    h_min: float
    h_max: float

    def __post_init__(self) -> None:
        for name in ("M", "h_min", "h_max"):
            value = number(name, getattr(self, name))
            if not 0 < value < math.inf:
                raise ValueError(f"`{name}` must be positive and finite, but got {value}.")
            object.__setattr__(self, name, value)
        if self.h_min > self.h_max:
            raise ValueError(
                f"`h_min` must not exceed `h_max`, but got {self.h_min} and {self.h_max}."
            )
