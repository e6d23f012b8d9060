"""The callbacks and options that a branch keeps, for further solves."""

import pickle

from tbvp._studies.family import Family


class KeptFamily:
    """After unpickling they stay packed until needed, and are empty if they did not pickle."""

    def __init__(self, family: Family | bytes) -> None:
        self._family = family

    def packed(self) -> bytes:
        """Return what a pickle holds."""
        family = self._family
        if isinstance(family, bytes):
            return family
        try:
            return pickle.dumps((family.fun, family.bc, family.args, family.options))
        except (pickle.PicklingError, AttributeError, TypeError, ValueError):
            # A lambda is no reason to lose the solutions.
            return b""

    def unpacked(self) -> Family:
        """Return the family, or say why it is gone."""
        if isinstance(self._family, bytes):
            try:
                self._family = Family(*pickle.loads(self._family))
            except (EOFError, AttributeError, ImportError) as error:
                raise RuntimeError(
                    "This branch was pickled, and its callbacks did not come with it. Define them "
                    "at the top level of a module, or pass the nearest of `solutions` to "
                    "`solve_bvp` as the guess."
                ) from error
        return self._family
