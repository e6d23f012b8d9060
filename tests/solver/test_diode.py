"""A p-i-n diode in avalanche, by drift and diffusion: carrier densities span sixteen decades.

Newton's method fails on the thinned guess, so this needs the attempt on a fuller mesh.
"""

import numpy as np
import pytest
from scipy.special import expit

import tbvp

CHARGE, WIDTH, INTRINSIC, MARGIN = 1.6e-19, 0.01, 5.8e9, 1e-4
THERMAL, FLUX, POISSON = 1.38e-23 * 300 / CHARGE, 2 / CHARGE, CHARGE / (12 * 8.82e-14)
# Model-computed, by Scharfetter and Gummel's finite volumes.
MIDDLE_FIELD = 157872


def doping(x):
    return 1e18 * (expit(-2e5 * x) - expit(2e5 * (x - WIDTH)))


def fun(x, y):
    field, n, p, hole_flux = y
    n_mobility, p_mobility = 1e7 / (8000 + field), 1e7 / (23200 + field)
    n_drift, p_drift = n_mobility * field * n, p_mobility * field * p
    made = 7.4e5 * np.exp(-1.1e6 / field) * n_drift + 7.25e5 * np.exp(-2.2e6 / field) * p_drift
    lost = (n * p - INTRINSIC**2) / (1e-5 * (n + p + 2 * INTRINSIC))
    return [
        POISSON * (doping(x) + p - n),
        (FLUX - hole_flux - n_drift) / (THERMAL * n_mobility),
        (p_drift - hole_flux) / (THERMAL * p_mobility),
        made - lost,
    ]


def bc(ya, yb):
    majority = doping(-MARGIN) / 2 + np.hypot(doping(-MARGIN) / 2, INTRINSIC)
    minority = INTRINSIC**2 / majority
    return [ya[1] - majority, ya[2] - minority, yb[1] - minority, yb[2] - majority]


def depletion_guess(x):
    depth, share = np.minimum(x, WIDTH - x), np.clip(x / WIDTH, 0, 1)
    majority = abs(doping(x))
    minority = INTRINSIC**2 / (majority + 1)
    field = 2.1e5 - POISSON * 5e12 * np.logaddexp(0, -2e5 * depth)
    depleted = field > 0
    return [
        np.where(depleted, field, 2e5 * THERMAL * expit(2e5 * depth) + 0.01),
        np.where(depleted, 1e12 * (1.001 - share), np.where(share < 0.5, majority, minority)),
        np.where(depleted, 1e12 * (0.001 + share), np.where(share > 0.5, majority, minority)),
        FLUX * share,
    ]


@pytest.mark.parametrize("tol", [1e-3, 1e-5])
def test_from_a_depletion_profile(tol):
    half = np.r_[np.linspace(-MARGIN, MARGIN, 151)[:-1], np.geomspace(MARGIN, WIDTH / 2, 51)]
    x = np.r_[half, WIDTH - half[-2::-1]]
    result = tbvp.solve_bvp(fun, bc, x, depletion_guess(x), tol=tol)
    assert result.success, result.message
    assert result.sol(WIDTH / 2)[0] == pytest.approx(MIDDLE_FIELD, rel=max(tol, 1e-4))
