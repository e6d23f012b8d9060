"""How many more compiled problems two threads solve than one."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import Any

import ladder
import report
from compiled import compiled_callbacks

import tbvp

SECONDS = 0.4
ROUNDS = 5


def solves_a_second(arguments: dict[str, Any], threads: int, solves_each: int) -> float:
    def work(_: int) -> None:
        for _ in range(solves_each):
            if not (result := tbvp.solve_bvp(**arguments)).success:
                raise RuntimeError(result.message)

    start = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(threads)))
    return threads * solves_each / (time.perf_counter() - start)


def main() -> None:
    layer, troesch = ladder.load("cash01"), ladder.load("troesch")
    problems: dict[str, tuple[ladder.Case, dict[str, float]]] = {
        f"cash01, ε = {layer[0].eps:.0e}": (layer[0], {}),
        f"cash01, ε = {layer[2].eps:.0e}": (layer[2], {}),
        "Troesch, λ = 500, tol = 1e-10": (troesch[-1], {"tol": 1e-10, "atol": 1e-300}),
    }
    rows = []
    for name, (case, options) in problems.items():
        arguments = case.arguments() | compiled_callbacks(case) | options
        count = math.ceil(SECONDS * solves_a_second(arguments, 1, 5))
        rates = [[solves_a_second(arguments, n, count) for n in (1, 2)] for _ in range(ROUNDS)]
        one, two = map(median, zip(*rates, strict=True))
        gain = two / one
        rows.append([name, f"{one:.4g}", f"{two:.4g}", f"{gain:.2f}×"])
    header = ["Problem", "Solves a second, one thread", "Two threads", "Gain"]
    report.table("Two threads against one", header, rows)
    report.note(f"Compiled callbacks; medians of {ROUNDS} alternating rounds of about {SECONDS} s.")
