"""Input as people write it gives the clean answer; bad input is refused by name."""

import subprocess
import sys
import warnings
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from small_problems import MESH, POINTS, solve_eigenvalue, solve_troesch, solve_wave, wave_exact

import tbvp
from tbvp import _core
from tbvp._arguments.refinement import Refinement


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "write",
    [
        np.ndarray.tolist,
        tuple,
        np.asfortranarray,
        read_only,
        unaligned,
        lambda a: unaligned(a.T).T,
        lambda a: a.astype(np.float32),
        lambda a: a.astype(np.longdouble),
        lambda a: a.astype(">f8"),
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        np.vectorize(Fraction),
    ],
)
def test_any_way_of_writing_arrays_gives_the_same_answer(write):
    x = np.linspace(0, 1, 9)
    y, p, atol = np.array([x * (1 - x), 1 - 2 * x]), np.array([3.0]), np.full(2, 2.0**-20)
    clean = solve_eigenvalue(x, y, p, atol=atol)
    written = solve_eigenvalue(write(x), write(y), write(p), atol=write(atol))
    assert clean.success
    assert_array_equal(written.y, clean.y)
    assert_array_equal(written.p, clean.p)


@pytest.mark.parametrize(
    "options",
    [
        {"x": range(2), "y": [[0, 0], [0, 0]]},
        {"max_nodes": 1e4},
        {"max_nodes": np.inf},
        {"tol": np.float32(1e-6), "bc_tol": 0},
        {"order": np.int64(8)},
        {"atol": 0},
        {"atol": [0, 1e-9]},
        {"p": [], "args": []},
        {"refine": np.True_, "continuation": 0, "verbose": False},
    ],
)
def test_options_as_people_write_them(options):
    result = solve_wave(**options)
    assert result.success
    assert result.p is None
    assert_allclose(result.sol(POINTS), wave_exact(POINTS), atol=2e-5)


def test_the_users_arrays_are_neither_changed_nor_shared():
    given = {
        "x": MESH.copy(),
        "y": np.ones((2, 6), order="F"),
        "S": np.diag([0.0, -2]),
        "atol": np.zeros(2),
    }
    before = {name: array.copy() for name, array in given.items()}
    result = solve_wave(bc=lambda ya, yb: [ya[1], yb[0] - 1], refine=False, **given)
    for name, array in given.items():
        assert_array_equal(array, before[name])
        assert array.flags.writeable
        assert not np.shares_memory(array, result.curve.x)
        assert not np.shares_memory(array, result.curve.y)


@pytest.mark.parametrize(
    ("changes", "kind", "message"),
    [
        ({"x": None}, TypeError, "only when `y` is an earlier result"),
        ({"x": [0]}, ValueError, r"at least 2 nodes.*\(1,\)"),
        ({"x": [MESH]}, ValueError, r"1 dimensional.*\(1, 6\)"),
        (
            {"x": MESH[::-1]},
            ValueError,
            r"strictly increasing, but x\[0\] = 1.0 is followed by 0.8",
        ),
        ({"x": [0, 1, 1, 2, 3, 4]}, ValueError, "pass the result as `y`"),
        ({"x": [0, 1, np.nan, 2, 3, 4]}, ValueError, r"x\[2\] is nan"),
        ({"x": [0, 1, 2, 3, 4, np.nan]}, ValueError, r"x\[5\] is nan"),
        ({"x": [-1e308, 1, 2, 3, 4, 1e308]}, ValueError, "finite length"),
        ({"x": MESH + 0j}, TypeError, "`x` must be real"),
        ({"y": np.zeros((6, 2))}, ValueError, r"\(n, 6\).*\(6, 2\).*transposed"),
        ({"y": np.zeros(6)}, ValueError, "single equation"),
        ({"y": np.zeros((0, 6))}, ValueError, r"\(0, 6\)"),
        ({"y": [MESH, MESH[1:]]}, ValueError, "rows of equal length"),
        ({"y": [MESH, MESH * np.nan]}, ValueError, r"y\[1, 0\] is nan"),
        ({"y": None}, TypeError, "`y` must be an array of numbers"),
        ({"y": "zeros"}, TypeError, "'zeros'"),
        ({"y": np.zeros((_core.MAX_UNKNOWNS + 1, 6))}, ValueError, "at most 2000"),
        ({"y": np.zeros((_core.MAX_UNKNOWNS, 6), complex)}, ValueError, "it has 4000"),
        ({"p": 1.0}, ValueError, "`p` must be 1 dimensional"),
        ({"p": [np.inf]}, ValueError, r"p\[0\] is inf"),
        ({"S": np.eye(3)}, ValueError, r"\(2, 2\).*\(3, 3\)"),
        ({"S": np.full((2, 2), np.nan)}, ValueError, r"S\[0, 0\] is nan"),
        ({"tol": np.nan}, ValueError, "`tol`.*nan"),
        ({"tol": -1e-3}, ValueError, "`tol`.*-0.001"),
        ({"tol": "1e-3"}, TypeError, "`tol` must be a real number"),
        ({"tol": None}, TypeError, "`tol`.*None"),
        ({"bc_tol": np.inf}, ValueError, "`bc_tol`.*inf"),
        ({"atol": np.nan}, ValueError, "`atol`.*nan"),
        ({"atol": [1, -1]}, ValueError, "`atol`.*not negative"),
        ({"atol": [1, 1, 1]}, ValueError, r"\(2,\).*\(3,\)"),
        ({"max_nodes": np.nan}, ValueError, "`max_nodes`.*nan"),
        ({"max_nodes": 0}, ValueError, "at least 2"),
        ({"verbose": 3}, ValueError, "0, 1 or 2, but got 3"),
        ({"order": 3}, ValueError, "even number from 2 to 20, but got 3"),
        ({"order": 22}, ValueError, "but got 22"),
        ({"order": np.nan}, ValueError, "but got nan"),
        ({"args": 5.0}, TypeError, r"`\(value,\)`"),
        ({"strategy": "swap"}, ValueError, "'swap'"),
        ({"strategy": None}, TypeError, "`strategy`.*None"),
        ({"refine": "no"}, TypeError, "Refinement"),
        ({"continuation": "no"}, TypeError, "True or False"),
        ({"fun": None}, TypeError, "fun"),
        ({"bc": lambda ya, yb: [ya[0]]}, ValueError, "bc"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, kind, message):
    with pytest.raises(kind, match=message):
        solve_wave(**changes)


@pytest.mark.parametrize(
    ("charts", "kind", "message"),
    [
        (lambda m: None, TypeError, "pair"),
        (lambda m: ([-1] * (m + 1), np.zeros((2, m))), ValueError, "an entry for each interval"),
        (lambda m: ([-1] * m, np.zeros((m, 2))), ValueError, "an entry for each interval"),
        (lambda m: ([2] * m, np.zeros((2, m))), ValueError, "from 0 to 1, but returned 2"),
        (lambda m: ([np.nan] * m, np.zeros((2, m))), ValueError, "returned nan"),
        (lambda m: ([False] * m, np.zeros((2, m))), TypeError, "booleans"),
        (lambda m: ([-1] * m, np.full((2, m), 0.5)), ValueError, "flip as booleans"),
        (lambda m: ([1] * m, np.ones((2, m))), ValueError, "component 1 in interval 0"),
    ],
)
def test_what_a_strategy_returns_is_checked(charts, kind, message):
    with pytest.raises(kind, match=message):
        solve_wave(strategy=lambda x, y, f: charts(x.size - 1))


@pytest.mark.parametrize("settings", [(0, 1, 1), (1, np.nan, 1), (1, 2, 1), (1, 1, np.inf)])
def test_a_refinement_checks_its_settings(settings):
    with pytest.raises(ValueError, match="must"):
        Refinement(*settings)


def test_a_tolerance_below_rounding_warns_and_is_not_claimed():
    with pytest.warns(UserWarning, match="too low"):
        result = solve_wave(tol=1e-18)
    assert result.status == 5
    assert_allclose(result.sol(POINTS), wave_exact(POINTS), atol=1e-11)


def test_a_first_mesh_may_exceed_max_nodes():
    assert solve_wave(x=POINTS, y=np.zeros((2, 101)), max_nodes=50).success


def test_overflow_at_trial_points_is_silent():
    with warnings.catch_warnings(), np.errstate(all="raise"):
        warnings.simplefilter("error")
        assert solve_troesch(200).success
        assert np.geterr()["over"] == "raise"


def test_importing_loads_no_extras():
    script = (
        "import sys, tbvp\n"
        "assert not {'matplotlib', 'numba', 'tqdm', 'tbvp.paper'} & set(sys.modules)\n"
        "assert tbvp.paper.Refinement and tbvp.problems"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert not hasattr(tbvp, "misspelt")
