"""The outcome does not depend on how a problem is written."""

import ladder
import pytest
from rewriting import Rewriting

# Boundary, corner and shock layers, turning points, oscillation, larger systems and blow-up.
SPREAD = [
    "cash04-1e-08",
    "cash07-1e-09",
    "cash14-1e-12",
    "cash15-0.0001",
    "cash19-1e-08",
    "cash20-1e-06",
    "cash24-0.0001",
    "cash26-1e-07",
    "cash30-1e-06",
    "cash31-1e-06",
    "cash32-1e-05",
    "cash33-0.001",
    "troesch-200",
    "liouville-100",
    "two_walls-300",
    "cubic_blowup-1e+12",
]
CASES = {str(case): case for case in ladder.load()}
REWRITINGS = {
    "mirrored": Rewriting(stretch=-1),
    "permuted": Rewriting(reverse_components=True),
    "nanometres": Rewriting(stretch=1e-9),
    "kilometres": Rewriting(stretch=1e3),
    "scaled": Rewriting(sizes=(1e-12, 1e9, -1e20)),
    "scaled the other way": Rewriting(sizes=(1e15, 1e-15)),
    "shifted": Rewriting(shift=3),
    "all at once": Rewriting(-(2.0**-30), 2.0**-29, (-1e7, 1e-11), reverse_components=True),
}


@pytest.mark.parametrize("name", SPREAD)
@pytest.mark.parametrize("rewriting", REWRITINGS)
def test_a_rewritten_case_is_solved_as_well(name, rewriting):
    result, values = REWRITINGS[rewriting].solve(CASES[name])
    assert result.success, result.message
    assert CASES[name].error(values) <= 2e-6


@pytest.mark.parametrize("rewriting", REWRITINGS)
def test_a_degenerate_swirling_flow_stays_on_its_symmetric_branch(rewriting):
    name = "cash33-1e-06"
    result, values = REWRITINGS[rewriting].solve(CASES[name])
    assert result.success, result.message
    assert CASES[name].error(values) <= 2e-6
