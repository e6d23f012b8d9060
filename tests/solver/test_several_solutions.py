"""Where several solutions exist a good guess keeps its own, and `continued` tells the truth."""

from dataclasses import replace

import numpy as np
import physics_problems as physics
import pytest
import scipy.integrate
from known import ends, rows
from numpy.testing import assert_allclose
from scipy import special

import tbvp


@pytest.mark.parametrize("nodes", [5, 11, 200])
@pytest.mark.parametrize("theta", [1, 4.5, 5.1, 11, 20])
def test_bratu_on_either_side_of_its_fold(theta, nodes):
    assert not physics.bratu(theta).check(nodes).continued


@pytest.mark.parametrize("tol", [1e-3, 1e-9])
@pytest.mark.parametrize(
    ("mode", "number", "nodes"),
    [
        (physics.string_mode, 1, 5),
        (physics.string_mode, 10, 41),
        (physics.string_mode, 200, 1000),
        (physics.drum_mode, 1, 11),
        (physics.drum_mode, 20, 100),
        (physics.oscillator_state, 0, 50),
        (physics.oscillator_state, 40, 300),
    ],
)
def test_the_eigenfunction_that_was_guessed(mode, number, nodes, tol):
    assert not mode(number).check(nodes, tol=tol).continued


@pytest.mark.parametrize("number", [3, 4, 15])
def test_mathieu_eigenvalues(number):
    x = np.linspace(0, np.pi, 4 * number + 1)
    result = tbvp.solve_bvp(
        lambda x, y, p: [y[1], (10 * np.cos(2 * x) - p[0]) * y[0]],
        lambda ya, yb, p: [ya[0] - 1, ya[1], yb[1]],
        x,
        [np.cos(number * x), -number * np.sin(number * x)],
        [number**2 + 1],
        tol=1e-9,
    )
    assert result.success
    assert_allclose(result.p, special.mathieu_a(number, 5), rtol=1e-9)


@pytest.mark.parametrize("spikes", [(), (0,), (-1,), (-1, 1), (-1, 0, 1)])
def test_carriers_problem_keeps_its_spikes(spikes):
    """The guess is the leading asymptotic form, and SciPy's answer from it is the reference."""
    eps, x = 0.003, np.linspace(-1, 1, 201)
    root = np.sqrt((1 - x**2) ** 2 + 1)
    u = x**2 - 1 - root
    for centre in {-1, 1, *spikes}:
        # At a wall, the flank of a spike centred inside or outside the interval brings u to zero.
        offset = centre * np.arccosh(np.sqrt(3)) * (1 if centre in spikes else -1)
        u = u + 3 * root * physics.sech((x - centre) * np.sqrt(root / (2 * eps)) + offset) ** 2
    problem = (
        lambda x, y: np.array([y[1], (1 - 2 * (1 - x**2) * y[0] - y[0] ** 2) / eps]),
        ends(0, 0),
        x,
        [u, np.gradient(u, x)],
    )
    reference = scipy.integrate.solve_bvp(*problem, tol=1e-7, max_nodes=20_000)
    result = tbvp.solve_bvp(*problem)
    assert reference.success
    assert result.success
    assert not result.continued
    assert_allclose(result.sol(reference.x), reference.y, rtol=2e-6, atol=2e-6)
    assert np.count_nonzero(np.diff(result.sol(x[1:-1])[0] > 0)) == len(spikes) + (0 in spikes)


@pytest.mark.parametrize("humps", [1, 2, 5])
def test_allen_cahn_keeps_its_humps(humps):
    m = 0.99
    k, height = 2 * humps * special.ellipk(m), np.sqrt(2 * m / (1 + m))
    x = np.linspace(0, 1, 10 * humps + 1)
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], k**2 * (1 + m) * (y[0] ** 3 - y[0])],
        ends(0, 0),
        x,
        [np.sin(humps * np.pi * x), humps * np.pi * np.cos(humps * np.pi * x)],
    )
    assert result.success
    x = np.linspace(0, 1, 500)
    assert_allclose(result.sol(x)[0], height * special.ellipj(k * x, m)[0], atol=2e-6)


@pytest.mark.parametrize("length", [15, 100])
def test_separated_flow_keeps_its_reversal(length):
    def reversed_near_the_wall(x):
        speed = (1 + np.tanh((x - 4) / 1.3)) / 2 - 0.09 * x * np.exp(-(x**2) / 8)
        stream = scipy.integrate.cumulative_trapezoid(speed, x, initial=0)
        return [stream, speed, np.gradient(speed, x)]

    problem = replace(physics.falkner_skan(-0.1, shear=(-0.15, -0.13)), interval=(0, length))
    x = np.append(np.linspace(0, 10, 21), length)
    result = problem.solve(x=x, y=rows(reversed_near_the_wall, x))
    assert result.success
    assert not result.continued
    assert_allclose(result.sol(x), rows(problem.exact, x), rtol=2e-6, atol=2e-6)


def test_continued_is_set_exactly_when_the_guess_does_not_do():
    problem = physics.pellet(-100, 3)
    assert not problem.solve(continuation=False).success
    cold = problem.check()
    assert cold.continued
    assert cold.work.continuation_steps > 0
    warm = problem.check(x=None, y=cold)
    assert not warm.continued
    assert warm.work.continuation_steps == 0


def test_a_wave_speed_that_has_no_effect_at_the_guess():
    """Nagumo's front, u = 1 / (1 + exp(x / sqrt(2))), from a guess whose slope is left at zero."""
    x = np.linspace(-30, 30, 30)
    result = tbvp.solve_bvp(
        lambda x, y, p: [y[1], -p[0] * y[1] - y[0] * (1 - y[0]) * (y[0] - 0.3), y[0]],
        lambda ya, yb, p: [ya[0] - 1, yb[0], ya[2], yb[2] - 30],
        x,
        [(1 - np.tanh(x)) / 2, 0 * x, 0 * x],
        [0],
    )
    assert result.success, result.message
    assert_allclose(result.p, 0.4 / np.sqrt(2), atol=2e-6)
