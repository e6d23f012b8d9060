"""`find_solutions`: several solutions of one problem, from one guess."""

from typing import Any

from numpy.typing import ArrayLike

from tbvp._analysis.call import read_call
from tbvp._analysis.several.search import Search
from tbvp._analysis.several.solutions import Solutions
from tbvp._results.result import BVPResult
from tbvp._solve import solve_bvp
from tbvp._studies.family import attach_partial, read_count
from tbvp._studies.progress import progress_bar

# The search ends after this many starts in a row that find nothing, and this many more for each
# solution known, since a problem that has many tends to hide more.
_PATIENCE, _PATIENCE_EACH = 90, 15
# The bar is redrawn after this many starts.
_REFRESH = 10

_INTERRUPTED = "The search was interrupted, and there may be more solutions."


def find_solutions(
    fun: Any,
    bc: Any,
    x: ArrayLike | None,
    y: Any,
    *,
    count: int,
    progress: bool = False,
    **options: Any,
) -> Solutions:
    """Search for up to `count` distinct solutions, starting from one guess.

    The first is that of `solve_bvp`. Others come from Newton's method with the known ones deflated,
    from paths that lead away from them, and from scattered starts. The same call gives the same
    list. Ctrl-C ends the search and keeps what it has.

    Parameters
    ----------
    fun, bc, x, y
        As for `solve_bvp`. The guess may be zero, even if that is a solution.
    count : int
        The most solutions to return. The search also ends after 90 starts in a row that find
        nothing new, plus 15 for each solution found.
    progress : bool, optional
        Show a progress bar; needs tqdm.
    **options
        The other arguments of `solve_bvp`, such as `p`, `args` and `tol`.

    Returns
    -------
    list of BVPResult
        Successful results in the order found, except that y = 0 comes last, and only if there is
        room. The list has a `message`, and `interrupted` tells of Ctrl-C. There may be more
        solutions than any search finds.

    Examples
    --------
    Bratu's problem, ``u'' = -exp(u)`` with u(0) = u(1) = 0:

    >>> import numpy as np
    >>> import tbvp
    >>> found = tbvp.find_solutions(lambda x, y: [y[1], -np.exp(y[0])],
    ...                             lambda ya, yb: [ya[0], yb[0]], [0, 1], [0, 0], count=2)
    >>> [f"{result.sol(0.5)[0]:.4f}" for result in found]
    ['0.1405', '4.0915']
    """
    count = read_count("count", count)
    call = read_call(fun, bc, x, y, **options)
    mesh = call.far.ends(call.guess) if x is None and call.far else x
    if x is None and call.settings.refinement is False:
        mesh = call.guess.x[:: call.guess.stages - 1]
    # These would be wasted on the many solves that find nothing new.
    extras = {name: options.pop(name) for name in ("verbose", "sensitivities") if name in options}

    def solve(guess: Any, **changes: Any) -> BVPResult:
        return solve_bvp(fun, bc, mesh, guess, **(options | changes))

    search = Search(call, solve)
    try:
        with progress_bar(progress, count, "solution") as bar:
            first = solve(y)
            search.keep(first)
            reason = _search(search, count, bar)
        if not search.found:
            reason += f" From the guess itself: {first.message}"
        results = _ordered(search, count)
        if any(extras.values()):
            results = [solve(result, p=None, **extras) for result in results]
    except KeyboardInterrupt:
        return Solutions(_ordered(search, count), _INTERRUPTED, interrupted=True)
    except Exception as error:
        if search.found:
            attach_partial(error, Solutions(_ordered(search, count), _INTERRUPTED, True))
        raise
    return Solutions(results, reason)


def _search(search: Search, count: int, bar: Any) -> str:
    """Run the search, and say why it ended."""
    attempts, known, misses = search.attempts(), -1, 0
    while True:
        if len(search.found) > known:
            known, misses = len(search.found), 0
            wanted = min(sum(not search.is_zero(result) for result in search.found), count)
        if bar is not None:
            bar.update(wanted - bar.n)
            bar.set_postfix_str(f"{misses} starts since the last", refresh=not misses % _REFRESH)
        if wanted == count:
            return f"The search stopped at count = {count}, and there may be more solutions."
        if misses >= _PATIENCE + _PATIENCE_EACH * known:
            return (
                f"The search found {known}, and nothing new in its last {misses} starts. There may "
                "be more solutions, which another guess could find."
            )
        next(attempts)
        misses += 1


def _ordered(search: Search, count: int) -> list[BVPResult]:
    return sorted(search.found, key=search.is_zero)[:count]
