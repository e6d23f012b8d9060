"""Several solutions from one plain guess, against values from shooting."""

import pickle

import numpy as np
import pytest

import tbvp
from tbvp._analysis.several.search import Search


def second_order(g):
    return lambda x, y: [y[1], g(x, y[0], y[1])]


def ends(a=0, b=0):
    return lambda ya, yb: [ya[0] - a, yb[0] - b]


def symmetric(value):
    return lambda ya, yb: [ya[1], yb[0] - value]


def starts(found, component=1):
    assert all(result.success for result in found)
    return sorted(result.y[component, 0] for result in found)


BRATU = (second_order(lambda x, u, v: -np.exp(u)), ends(), [0, 1], [0, 0])

CASES = {
    "bratu": (BRATU, 1, [0.54935273, 10.84689902]),
    "painleve": (
        (second_order(lambda x, u, v: u**2 - x), ends(0, 10**0.5), [0, 10], [[0, 3], [0, 0]]),
        1,
        [-3.7919905997, 0.9243754874],
    ),
    "pellet": (
        (
            second_order(
                lambda x, u, v: 0.36 * u * np.exp(8 * (1 - u) / (1.2 - 0.2 * u)) - 2 * v / x
            ),
            symmetric(1),
            [0, 1],
            [1, 0],
        ),
        0,
        [8.4687906e-5, 0.3636304421, 0.9071401941],
    ),
    "herceg": (
        (second_order(lambda x, u, v: 16 * (u**2 + u - 0.75) * (u**2 + u - 3.75)), *BRATU[1:]),
        1,
        [-12.297309991, -11.770447863, -4.800622381, -4.442675598, 4.800622381, 4.834296662],
    ),
    "allen_cahn": (
        (second_order(lambda x, u, v: (np.sin(x) - u + u**3) / 2), ends(1, -1), [0, 10], [0, 0]),
        1,
        [-1.0642469484, -0.8176204201, -0.3126872654],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_known_sets(name):
    problem, component, expected = CASES[name]
    found = tbvp.find_solutions(*problem, count=len(expected))
    assert starts(found, component) == pytest.approx(expected, rel=1e-5, abs=1e-6)
    assert "may be more" in found.message


def test_carrier():
    even = [-13.682120, -13.681992, -13.676571, -13.541430, -11.169060, 14.184852, 14.490076]
    pairs = [(-13.682120, -14.497233), (-13.681991, -14.490118), (-13.675866, -14.220368)]
    pairs += [(-13.300921, -11.483417)]
    slopes = [(a, -a) for a in [*even, 14.497233]] + pairs + [(-b, -a) for a, b in pairs]
    fun = second_order(lambda x, u, v: (1 - 2 * (1 - x**2) * u - u**2) / 0.01)
    found = tbvp.find_solutions(fun, ends(), [-1, 1], [0, 0], count=12)
    misses = [np.abs(np.array(slopes) - result.y[1, [0, -1]]).max(axis=1) for result in found]
    assert max(miss.min() for miss in misses) < 3e-5
    assert len({miss.argmin() for miss in misses}) == 12


@pytest.mark.parametrize("unit", [1, 1e4])
def test_a_straight_rod_leads_to_the_buckled_ones(unit):
    fun = second_order(lambda x, u, v: -15 * unit * np.sin(u / unit))
    found = tbvp.find_solutions(fun, ends(), [0, 1], [0, 0], count=2)
    down, up = starts(found)
    assert up == pytest.approx(-down)
    assert up > unit


def test_zero_comes_last_and_the_search_ends():
    fun = second_order(lambda x, u, v: u - u**2)
    soliton, zero = found = tbvp.find_solutions(fun, symmetric(0), [0, 20], [0, 0], count=50)
    assert soliton.y[0, 0] == pytest.approx(1.5)
    assert not zero.y.round(6).any()
    assert "may be more" in found.message
    assert not found.interrupted


def test_a_bounce_on_an_infinite_interval():
    fun = second_order(lambda x, u, v: u - u**2)
    (soliton,) = tbvp.find_solutions(fun, symmetric(0), [0, np.inf], [0, 0], count=1)
    assert soliton.sol([0, 3, np.inf])[0] == pytest.approx(
        [1.5, 1.5 / np.cosh(1.5) ** 2, 0], abs=1e-5
    )


def test_an_integral_condition():
    @tbvp.conditions
    def bc(u):
        return [u(0)[0] - u(1)[0], u.integral(lambda x, y: y[0])]

    fun = second_order(lambda x, u, v: -3 * np.exp(u))
    found = tbvp.find_solutions(fun, bc, [0, 1], [0, 0], count=2)
    assert starts(found) == pytest.approx([1.5107653611, 22.8236317186], rel=1e-5)


def test_unknown_parameters_args_and_sensitivities():
    found = tbvp.find_solutions(
        lambda x, y, p, a: [p[0] ** 2 + 0 * x],
        lambda ya, yb, p, a: [ya[0], yb[0] - a],
        [0, 1],
        [0],
        count=2,
        p=[1],
        args=(4,),
        sensitivities=True,
    )
    assert [result.p[0] for result in found] == pytest.approx([2, -2])
    assert [result.sensitivities[0].p[0] for result in found] == pytest.approx([0.25, -0.25])


def test_complex_solutions():
    found = tbvp.find_solutions(
        lambda x, y: 0 * y, lambda ya, yb: ya**3 - 1, [0, 1], [1 + 0j], count=3
    )
    assert sorted(np.angle(result.y[0, 0]) for result in found) == pytest.approx(
        [-2 * np.pi / 3, 0, 2 * np.pi / 3], abs=1e-6
    )


def test_no_solution():
    found = tbvp.find_solutions(second_order(lambda x, u, v: -4 * np.exp(u)), *BRATU[1:], count=2)
    assert found == []
    assert "From the guess itself" in found.message


def test_repeatable_and_pickles():
    first, second = (tbvp.find_solutions(*CASES["allen_cahn"][0], count=3) for _ in range(2))
    second = pickle.loads(pickle.dumps(second))
    assert all(np.array_equal(a.y, b.y) for a, b in zip(first, second, strict=True))
    assert repr(first) == repr(second)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, RuntimeError])
def test_what_was_found_outlasts_an_interruption(stop):
    calls = iter(range(1000))

    def fun(x, y):
        if next(calls, None) is None:
            raise stop
        return BRATU[0](x, y)

    if stop is KeyboardInterrupt:
        found = tbvp.find_solutions(fun, *BRATU[1:], count=5)
    else:
        with pytest.raises(stop) as caught:
            tbvp.find_solutions(fun, *BRATU[1:], count=5)
        found = caught.value.partial
    assert found.interrupted
    assert starts(found) == pytest.approx(CASES["bratu"][2], rel=1e-5)


def test_progress(capsys):
    pytest.importorskip("tqdm")
    tbvp.find_solutions(*BRATU, count=2, progress=True)
    assert "2/2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "error", "name"),
    [
        ({"count": 0}, ValueError, "count"),
        ({"count": 2, "tol": -1}, ValueError, "tol"),
        ({"count": 2, "tolerance": 1}, TypeError, "tolerance"),
    ],
)
def test_bad_arguments(options, error, name):
    with pytest.raises(error, match=name):
        tbvp.find_solutions(*BRATU, **options)


def test_a_detour_leads_across_a_break_to_the_upper_solution(monkeypatch):
    for method in ("_deflate", "_restart"):
        monkeypatch.setattr(Search, method, lambda self: None)
    found = tbvp.find_solutions(*BRATU, count=2, breaks=[0.4])
    assert starts(found) == pytest.approx(CASES["bratu"][2], rel=1e-5)


def test_deflation_alone_finds_the_pellets_three(monkeypatch):
    for method in ("_detour", "_restart"):
        monkeypatch.setattr(Search, method, lambda self: None)
    problem, component, expected = CASES["pellet"]
    found = tbvp.find_solutions(*problem, count=3)
    assert starts(found, component) == pytest.approx(expected, abs=1e-6)
