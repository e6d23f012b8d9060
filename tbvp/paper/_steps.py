"""The elementary operators, as maps of points and of right-hand sides."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tbvp import _core
from tbvp._curves.curve import FLIP, LOG

Floats: TypeAlias = NDArray[np.float64]


class Step(NamedTuple):
    """One operator. A logarithm has a sign, and "log_distance" has a centre but no component."""

    operator: str
    component: int = 0
    sign: int = 1
    centre: float = 0.0

    def move(self, x: Floats, y: Floats, back: bool = False) -> tuple[Floats, Floats]:
        """Map points into the new variables, or back."""
        if self.operator == "log_distance":
            return self._logarithm(x, back), y
        moved, held = y.copy(), y[self.component, ...]
        if self.operator == "swap":
            moved[self.component] = x
            return held.copy(), moved
        moved[self.component] = 1 / held if self.operator == "flip" else self._logarithm(held, back)
        return x, moved

    def transform(
        self, x: Floats, y: Floats, f: Floats, df: Floats | None
    ) -> tuple[Floats, Floats | None]:
        """Transform slopes and their Jacobian, all with the point first."""
        if self.operator == "log_distance":
            distance = np.reshape(x - self.centre, (-1, 1))
            if df is not None:
                df = df * distance[..., None]
                df[..., 0] = (df[..., 0] + f) * distance
            return f * distance, df
        maps = np.zeros(y.shape[1], np.uint8)
        maps[self.component] = {"swap": 0, "flip": FLIP, "log": LOG}[self.operator]
        axis = self.component + 1 if self.operator == "swap" else 0
        return _core.transform(axis, maps, y, f, df)

    def _logarithm(self, value: Floats, back: bool) -> Floats:
        if back:
            return np.asarray(self.centre + self.sign * np.exp(value))
        return np.asarray(np.log(self.sign * (value - self.centre)))

    def __repr__(self) -> str:
        argument = self.centre if self.operator == "log_distance" else self.component
        return f"{self.operator}({argument!r}{', sign=-1' if self.sign < 0 else ''})"
