"""Solve Troesch's problem at lambda = 500 from a straight line, in double precision."""

import sys
import time

import numpy as np

import tbvp

LAMBDA = 500


def fun(x, y):
    return [y[1], LAMBDA * np.sinh(LAMBDA * y[0])]


def bc(ya, yb):
    return [ya[0], yb[0] - 1]


def main():
    x = np.linspace(0, 1, 11)
    start = time.perf_counter()
    result = tbvp.solve_bvp(fun, bc, x, [x, 0 * x], tol=1e-10, atol=1e-300)
    seconds = time.perf_counter() - start

    print(f"Troesch's problem: u'' = {LAMBDA} sinh({LAMBDA} u), u(0) = 0, u(1) = 1")
    print(result.message)
    print(f"{result.curve.x.size} nodes, {1e3 * seconds:.0f} ms")
    exact = tbvp.problems.troesch_slopes(LAMBDA)
    for end, found, wanted in zip((0, 1), result.y[1, [0, -1]], exact, strict=True):
        print(f"u'({end}) = {found:.12e}, relative error {abs(found / wanted - 1):.0e}")
    return 0 if result.success else 1


if __name__ == "__main__":
    sys.exit(main())
