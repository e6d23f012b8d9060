"""What `find_solutions` returns."""

from collections.abc import Iterable

from tbvp._results.result import BVPResult
from tbvp._results.summary import Summarised


class Solutions(Summarised, list[BVPResult]):
    """A list of distinct, successful results.

    Attributes
    ----------
    message : str
        Why the search ended. No search shows that there are no more.
    interrupted : bool
        Whether Ctrl-C or an exception ended it.
    """

    def __init__(
        self, results: Iterable[BVPResult] = (), message: str = "", interrupted: bool = False
    ) -> None:
        super().__init__(results)
        self.message, self.interrupted = message, interrupted

    def _summary(self) -> dict[str, str]:
        return {"message": self.message, "found": f"{len(self)} solutions"}
