"""Small problems with known answers, shared by the tests of the Python layer."""

import numpy as np

import tbvp

MESH = np.linspace(0, 1, 6)
POINTS = np.linspace(0, 1, 101)


def wave(x, y):
    return np.array([y[1], -100 * y[0]])


def wave_bc(ya, yb):
    return np.array([ya[0], yb[0] - np.sin(10)])


def wave_exact(x):
    return np.array([np.sin(10 * x), 10 * np.cos(10 * x)])


def solve_wave(**changes):
    return tbvp.solve_bvp(
        **{"fun": wave, "bc": wave_bc, "x": MESH, "y": np.zeros((2, 6))} | changes
    )


def troesch(x, y, lam):
    return np.array([y[1], lam * np.sinh(lam * y[0])])


def troesch_bc(ya, yb, lam):
    return np.array([ya[0], yb[0] - 1])


def solve_troesch(lam, x=MESH, y=(MESH, 0 * MESH), **options):
    options = {"tol": 1e-8, "atol": 0} | options
    return tbvp.solve_bvp(troesch, troesch_bc, x, y, args=(lam,), **options)


def solve_eigenvalue(x=MESH, y=(MESH * (1 - MESH), 1 - 2 * MESH), p=(3,), **options):
    """Find k = pi in u'' = -k^2 u."""
    return tbvp.solve_bvp(
        lambda x, y, p: [y[1], -(p[0] ** 2) * y[0]],
        lambda ya, yb, p: [ya[0], yb[0], ya[1] - 1],
        x,
        y,
        p,
        **options,
    )


def solve_growth(swap, flip, **options):
    """Solve y' = y^2, y = 1 / (1.01 - x), in one chart throughout."""

    def strategy(x, y, f):
        return np.full(x.size - 1, swap), np.full((1, x.size - 1), flip)

    return tbvp.solve_bvp(
        lambda x, y: y**2,
        lambda ya, yb: yb - 100,
        MESH,
        [1 / (1.01 - MESH)],
        strategy=strategy,
        **options,
    )
