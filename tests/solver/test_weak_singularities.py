"""Sources that are integrable but not smooth, where halving need not halve the error."""

import numpy as np
import pytest
from scipy.special import xlogy

import tbvp

# A source in the distance t from its singular point, and its first two integrals.
SOURCES = {
    "jump": (lambda t: 1.0 * (t > 0), lambda t: t * (t > 0), lambda t: t * t * (t > 0) / 2),
    "cusp": (
        lambda t: abs(t) ** 0.5,
        lambda t: t * abs(t) ** 0.5 / 1.5,
        lambda t: abs(t) ** 2.5 / 3.75,
    ),
    "logarithm": (
        lambda t: np.log(abs(t)),
        lambda t: xlogy(t, abs(t)) - t,
        lambda t: xlogy(t * t / 2, abs(t)) - 0.75 * t * t,
    ),
}


def worst_ratio(source, slope, value, centre, tol):
    x = np.linspace(0, 1, 11)
    result = tbvp.solve_bvp(
        lambda x, y: [y[1], source(x - centre)],
        lambda ya, yb: [ya[0] - value(-centre), yb[0] - value(1 - centre)],
        x,
        np.zeros((2, 11)),
        tol=tol,
    )
    assert result.success
    near = np.geomspace(1e-40, 0.05, 200)
    x = np.clip(np.r_[np.linspace(0, 1, 200), centre + near, centre - near], 0, 1)
    exact = np.array([value(x - centre), slope(x - centre)])
    return np.max(abs(result.sol(x) - exact) / (1 + abs(exact))) / tol


@pytest.mark.parametrize("name", SOURCES)
@pytest.mark.parametrize("seed", range(10))
def test_an_inner_singularity_is_held_to_the_tolerance(name, seed):
    random = np.random.default_rng(seed)
    assert worst_ratio(*SOURCES[name], random.uniform(0.1, 0.9), 10 ** random.uniform(-8, -3)) <= 1


@pytest.mark.parametrize("power", [-0.5, -0.8])
def test_a_power_that_is_set_to_zero_at_the_end_is_held_to_the_tolerance(power):
    ratio = worst_ratio(
        lambda t: np.where(t > 0, t, np.inf) ** power,
        lambda t: t ** (power + 1) / (power + 1),
        lambda t: abs(t) ** (power + 2) / (power + 1) / (power + 2),
        0.0,
        1e-4,
    )
    assert ratio <= 1


def test_a_jump_in_a_conductivity_is_held_to_the_tolerance():
    x, joint = np.linspace(0, 1, 11), 0.2151
    result = tbvp.solve_bvp(
        lambda x, y: [y[1] * np.where(x < joint, 10.0, 0.1), 0 * x],
        lambda ya, yb: [ya[0], yb[0] - 1],
        x,
        [x, 0 * x],
        tol=1e-3,
    )
    resistance = 10 * joint + 0.1 * (1 - joint)
    assert result.success
    assert result.sol(joint) == pytest.approx([10 * joint / resistance, 1 / resistance], abs=1e-3)


def test_noise_is_not_chased():
    """A beam on a stiff bed, whose third derivative rounding limits."""
    result = tbvp.solve_bvp(
        lambda x, y: np.vstack([y[1:], 4e16 * (np.cos(x) - y[0])]),
        lambda ya, yb: np.r_[ya[:2], yb[:2]],
        np.linspace(0, 1, 11),
        np.zeros((4, 11)),
    )
    assert result.status == 5
    assert result.work.fun_points < 1e6
    assert result.sol(0.5)[0] == pytest.approx(np.cos(0.5), abs=1e-9)
