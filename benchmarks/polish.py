"""`tbvp.polish` on problems whose answers are known to any number of digits.

No reference uses collocation: each is a closed form, a continued fraction or a Taylor series.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import mpmath
import numpy as np
import report

import tbvp

# The references are computed with this many more digits than are asked for.
SPARE_DIGITS = 40


class Case(NamedTuple):
    name: str
    digits: int
    # Takes the library of functions, NumPy or mpmath, and then what `fun` takes.
    fun: Callable[..., Any]
    bc: Callable[..., Any]
    # The remaining arguments of `solve_bvp`.
    start: dict[str, Any]
    # Maps the polished result to pairs of a value and its reference.
    compare: Callable[[Any], list[tuple[Any, Any]]]

    def solve(self) -> tbvp.BVPResult:
        return tbvp.solve_bvp(partial(self.fun, np), self.bc, **self.start)

    def polish(self, result: tbvp.BVPResult) -> Any:
        return tbvp.polish(result, partial(self.fun, mpmath), self.bc, digits=self.digits)

    def true_error(self, polished: Any) -> Any:
        with mpmath.workdps(self.digits + SPARE_DIGITS):
            return max(abs(value / exact - 1) for value, exact in self.compare(polished))


def troesch(lam: int, digits: int, **options: Any) -> Case:
    def compare(polished: Any) -> list[tuple[Any, Any]]:
        # With k = u'(0) / 2, the first integral is u' = 2 hypot(k, sinh(lam u / 2)).
        wall = mpmath.sinh(mpmath.mpf(lam) / 2)

        def excess_length(log_k: Any) -> Any:
            square = mpmath.exp(2 * log_k)
            return wall * mpmath.elliprf(square, square * (1 + wall**2), square + wall**2) - lam

        k = mpmath.exp(mpmath.findroot(excess_length, 1 - lam))
        return [(polished.sol(0)[1], 2 * k), (polished.sol(1)[1], 2 * mpmath.hypot(k, wall))]

    x = np.linspace(0, 1, 11)
    return Case(
        f"Troesch, λ = {lam}: both end slopes",
        digits,
        lambda lib, x, y: [y[1], lam * lib.sinh(lam * y[0])],
        lambda ya, yb: [ya[0], yb[0] - 1],
        {"x": x, "y": [x, 0 * x], **options},
        compare,
    )


def bratu(digits: int) -> Case:
    def compare(polished: Any) -> list[tuple[Any, Any]]:
        theta = mpmath.findroot(lambda t: t - mpmath.sqrt(2) * mpmath.cosh(t / 4), 1.5)
        peak = mpmath.cosh(theta / 4)
        return [
            (polished.sol(x)[0], 2 * mpmath.log(peak / mpmath.cosh((x - 0.5) * theta / 2)))
            for x in mpmath.linspace(0, 1, 24)[1:-1]
        ]

    return Case(
        "Bratu, u″ = −exp u: 22 values",
        digits,
        lambda lib, x, y: [y[1], -lib.exp(y[0])],
        lambda ya, yb: [ya[0], yb[0]],
        {"x": [0, 1], "y": np.zeros((2, 2))},
        compare,
    )


def mathieu(digits: int) -> Case:
    q = 5

    def mismatch(a: Any) -> Any:
        """The recurrence of the coefficients of cos 2jx, as a continued fraction."""
        ratio = 0
        for j in range(digits + SPARE_DIGITS, 1, -1):
            ratio = q / (a - 4 * j * j - q * ratio)
        return a - 4 - q * ratio - 2 * q * q / a

    def compare(polished: Any) -> list[tuple[Any, Any]]:
        return [(polished.p[0], mpmath.findroot(mismatch, (17.09, 17.1)))]

    # On [0, 1], since the end of [0, pi] would be a double.
    x = np.linspace(0, 1, 21)
    return Case(
        "Mathieu, q = 5: the eigenvalue a₄",
        digits,
        lambda lib, x, y, p: [y[1], lib.pi**2 * (2 * q * lib.cos(2 * lib.pi * x) - p[0]) * y[0]],
        lambda ya, yb, p: [ya[1], yb[1], ya[0] - 1],
        {"x": x, "y": [np.cos(4 * np.pi * x), -4 * np.pi * np.sin(4 * np.pi * x)], "p": [16]},
        compare,
    )


def blasius(digits: int) -> Case:
    def compare(polished: Any) -> list[tuple[Any, Any]]:
        # Töpfer's scaling: start with f'' = 1, and the wall shear is f'(inf) ** -1.5.
        with mpmath.workdps(digits + 20):
            path = mpmath.odefun(lambda x, y: [y[1], y[2], -y[0] * y[2] / 2], 0, [0, 0, 1])
            return [(polished.sol(0)[2], path(20)[1] ** -1.5)]

    x = np.linspace(0, 30, 11)
    return Case(
        "Blasius on [0, 30]: the wall shear",
        digits,
        lambda lib, x, y: [y[1], y[2], -y[0] * y[2] / 2],
        lambda ya, yb: [ya[0], ya[1], yb[1] - 1],
        {"x": x, "y": [x, 1 + 0 * x, 0 * x]},
        compare,
    )


def ill_conditioned(k: int, digits: int) -> Case:
    def even(x: Any) -> Any:
        return mpmath.hyp1f1(-0.5, 0.5, k * x * x / 2)

    def compare(polished: Any) -> list[tuple[Any, Any]]:
        return [
            (polished.sol(x)[0], 1.5 * even(x) / even(1) + x / 2)
            for x in mpmath.linspace(-1, 1, 200)
        ]

    return Case(
        f"u″ = {k}(xu′ − u): 200 values",
        digits,
        lambda lib, x, y: [y[1], k * (x * y[1] - y[0])],
        lambda ya, yb: [ya[0] - 1, yb[0] - 2],
        {"x": np.linspace(-1, 1, 11), "y": np.zeros((2, 11))},
        compare,
    )


def measure(case: Case) -> list[object]:
    result = case.solve()
    start = time.process_time()
    polished = case.polish(result)
    seconds = time.process_time() - start
    error = case.true_error(polished)
    if not polished.success or error > mpmath.mpf(10) ** -case.digits:
        raise RuntimeError(f"{case.name} is not right. {polished.message}")
    errors = (mpmath.nstr(value, 2) for value in (polished.error, error))
    return [case.name, case.digits, *errors, report.duration(seconds)]


def main() -> None:
    cases = [
        troesch(100, 110, atol=0),
        troesch(500, 40, atol=0),
        bratu(60),
        mathieu(60),
        blasius(25),
        ill_conditioned(200, 20),
    ]
    header = ["Problem", "`digits`", "Estimated error", "True error", "CPU time"]
    report.table("Any number of digits", header, map(measure, cases))


if __name__ == "__main__":
    main()
