"""Every case of the stiffness ladder is solved from a cold start, and none wrongly."""

from functools import cache

import ladder
import pytest

import tbvp

CASES = ladder.load()
DEFAULT_TOL = 1e-6
each_case = pytest.mark.parametrize("case", CASES, ids=str)


@cache
def outcome(case, **options):
    result = tbvp.solve_bvp(**case.arguments(), **options)
    return result.success, result.message, case.error(result.sol(case.probes))


@each_case
def test_right_with_default_options(case):
    success, message, error = outcome(case)
    assert success, message
    assert error <= ladder.RIGHT_WITHIN * DEFAULT_TOL


def test_nearly_all_are_within_the_tolerance():
    assert len(CASES) == 156
    assert sum(outcome(case)[2] <= DEFAULT_TOL for case in CASES) >= 150


@each_case
@pytest.mark.parametrize("tol", [1e-3, 1e-9])
def test_never_wrong_at_other_tolerances(case, tol):
    success, _, error = outcome(case, tol=tol)
    assert not success or error <= ladder.RIGHT_WITHIN * tol


def test_the_estimate_holds_for_the_stiffest_swirling_flow():
    case = next(case for case in CASES if str(case) == "cash33-1e-06")
    success, _, error = outcome(case, tol=1e-9)
    assert not success or error <= 1e-8
