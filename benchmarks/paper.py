"""Rerun the long experiments of the paper, and print them beside its numbers as Markdown.

    python benchmarks/paper.py [experiment ...] [--picture docs/srn.png]

The paper is D. Dragunov, arXiv:2106.09928. Every figure labelled "paper" is taken from it.
"""

import argparse

import numpy as np
import scipy.integrate

import tbvp
from tbvp.paper import Refinement, i_sp1fp2, i_sp2_sp1fp2, stiffness_resistance
from tbvp.problems import troesch, troesch_slopes

TRAPEZOID = {"order": 2, "atol": 0, "max_nodes": 2e6, "continuation": False}
M = 0.1

# Figure 2. h: the SRN by accuracy, and by convergence.
UNIFORM = {
    1e-1: (5, 7),
    1e-2: (8, 11),
    1e-3: (13, 15),
    1e-4: (17, 17),
    1e-5: (21, 22),
    1e-6: (26, 26),
}
# Figure 4. h_min: the SRN and the largest mesh.
REFINED = {
    1e-3: (14, 336),
    1e-4: (17, 1155),
    1e-5: (21, 4874),
    1e-6: (26, 21822),
    1e-7: (30, 97402),
    1e-8: (34, 428069),
}
# Figure 6. (h_min, h_max): the stop criterion, the SRN and the largest mesh.
TRANSFORMED = {
    (0.25, 0.25): ("accuracy", 6, 6),
    (0.1, 0.1): ("accuracy", 9, 15),
    (0.05, 0.1): ("accuracy", 16, 28),
    (0.025, 0.1): ("accuracy", 35, 57),
    (0.01, 0.1): ("accuracy", 46, 119),
    (0.005, 0.1): ("accuracy", 46, 189),
    (0.01, 0.01): ("convergence", 99, 147),
    (0.005, 0.01): ("convergence", 167, 285),
}
# Figure 7 at lam = 48. h: the largest mesh, and the errors of u2(0) and u2(1).
SECOND_ORDER = {
    1e-3: (1489, 1.588e-2, 5.743e-5),
    1e-4: (12600, 2.932e-4, 7.144e-7),
    1e-5: (132000, 2.640e-6, 5.865e-9),
}
# Figure 10. lam: the error of u2(0) under I-SP1FP2, and under the three-part strategy.
COMPARED = {
    12: (6.562e-5, 4.662e-5),
    24: (5.649e-4, 5.232e-5),
    36: (1.944e-3, 7.666e-4),
    48: (4.644e-3, 2.506e-3),
}
# The mesh on which I-SP1FP2 has the paper's error at lam = 48; the paper does not give its own.
COMPARED_NODES = 2800
# Tables 2 and 3. Nodes: the leading digits of u2(0), and of u2(1), at each lam.
TABLE_LAMBDAS = (50, 100, 200, 300, 400, 500)
TABLE_EXPONENTS = ((-21, -43, -86, -130, -173, -217), (10, 21, 43, 65, 86, 108))
TABLES = {
    1400: (
        (1.493019771, 2.283685233, 1.280634173, np.nan, np.nan, np.nan),
        (7.200932187, 5.186009026, 2.690852629, 1.396909695, 7.255475824, 3.770327390),
    ),
    10_000: (
        (1.542514970, 2.967678751, 1.080997285, 3.7945093, 1.2595406, 3.880275407),
        (7.200496851, 5.184725898, 2.688159910, 1.393759664, 7.226436192, 3.746829557),
    ),
    100_000: (
        (1.542995447, 2.975978741, 1.106851674, 4.1151391, 1.5290852, 5.677350512),
        (7.200490003218, 5.18470573232, 2.6881175695, 1.39371008152, 7.2259783926, 3.7464583642),
    ),
    1_000_000: (
        (1.542999834, 2.976059973, 1.107114604, 4.1185262, 1.5321053, 5.699438135),
        (7.200489934433, 5.18470553062, 2.68811714609, 1.39370958567, 7.2259738144, 3.746454652),
    ),
}


def show(header, rows):
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def slope_errors(lam, result):
    return abs(result.y[1, [0, -1]] / troesch_slopes(lam) - 1)


def solve(lam, guess=None, **options):
    arguments = troesch(lam).arguments() | ({} if guess is None else {"x": None, "y": guess})
    result = tbvp.solve_bvp(**arguments, **options)
    if not result.success:
        raise RuntimeError(f"At lam = {lam}: {result.message}")
    return result


def both_strategies(lam, h):
    """Solve with steps of h under I-SP1FP2, then with the three-part strategy on those nodes."""
    two_part = solve(
        lam, solve(lam, atol=0), strategy=i_sp1fp2(), refine=Refinement(M, h, h), **TRAPEZOID
    )
    return two_part, solve(lam, two_part, strategy=i_sp2_sp1fp2(), refine=False, **TRAPEZOID)


def plain_run(limit, **options):
    """Return the SRN with both slopes accurate, with either, and by convergence; and the run."""
    errors = []

    def record(lam, result):
        errors.append(slope_errors(lam, result))
        return errors[-1].max()

    options |= {"strategy": "identity", "stop": "convergence", "error": record} | TRAPEZOID
    run = stiffness_resistance(troesch, start=3, limit=limit, **options)
    accurate = np.array(errors) < 1
    passes = accurate.all(axis=1), accurate.any(axis=1), np.ones(len(errors), bool)
    return [int(run.values[np.logical_and.accumulate(each)][-1]) for each in passes], run


def last_tried(number, h):
    """Go a little beyond the paper's SRN, but not on the finest meshes, where that takes long."""
    return number + 2 if h >= 1e-5 else number


def bounded(numbers, limit):
    return [f"≥ {number}" if number == limit else number for number in numbers]


def uniform():
    rows, bars = [], {}
    for h, (accuracy, convergence) in UNIFORM.items():
        limit = last_tried(convergence, h)
        numbers, _ = plain_run(limit, x=np.linspace(0, 1, round(1 / h) + 1), refine=False)
        both, either, converged = bounded(numbers, limit)
        rows.append([f"{h:.0e}", accuracy, either, both, convergence, converged])
        bars[f"{h:.0e}"] = accuracy, numbers[1]
    header = ["h", "Accuracy: paper", "either", "both", "Convergence: paper", "tbvp"]
    show(header, rows)
    return "Plain trapezoid, uniform", "h", bars


def refined():
    rows, bars = [], {}
    for h_min, (number, nodes) in REFINED.items():
        limit = last_tried(number, h_min)
        numbers, run = plain_run(limit, refine=Refinement(M, h_min, 0.01))
        both, either, _ = bounded(numbers, limit)
        largest = run.nodes[run.values <= number].max()
        rows.append([f"{h_min:.0e}", number, either, both, f"{nodes:,}", f"{largest:,}"])
        bars[f"{h_min:.0e}"] = number, numbers[1]
    show(["h_min", "SRN: paper", "either", "both", "Nodes: paper", "tbvp"], rows)
    return "Plain trapezoid, refined", "h_min", bars


def transformed():
    rows, bars = [], {}
    for (h_min, h_max), (stop, number, nodes) in TRANSFORMED.items():
        options = {"strategy": i_sp1fp2(), "refine": Refinement(M, h_min, h_max)} | TRAPEZOID
        runs = [
            stiffness_resistance(troesch, start=2, stop=each, **options)
            for each in ("accuracy", "convergence")
        ]
        found = [f"{run.number:g}" for run in runs]
        run = runs[stop == "convergence"]
        rows.append([h_min, h_max, f"{number} by {stop}", *found, nodes, run.nodes.max()])
        bars[f"{h_min}\n{h_max}"] = number, int(run.number)
    header = ["h_min", "h_max", "SRN: paper", "accuracy", "convergence", "Nodes: paper", "tbvp"]
    show(header, rows)
    return "I-SP1FP2", "h_min and h_max", bars


def solvers():
    runs = {
        "SciPy, tol = 1e-3": {"solver": scipy.integrate.solve_bvp, "max_nodes": 100_000},
        "tbvp, atol = 0": {"atol": 0},
    }
    rows = []
    for name, options in runs.items():
        run = stiffness_resistance(troesch, start=3, limit=700, **options)
        rows.append([name, f"{run.number:g}", run.stopped_by, f"{run.nodes.max():,}"])
    show(["Solver", "SRN", "Stopped by", "Nodes"], rows)


def order():
    rows = []
    for h, (nodes, *errors) in SECOND_ORDER.items():
        results = both_strategies(48, h)
        cells = [errors, *(slope_errors(48, result) for result in results)]
        sizes = [f"{h:.0e}", f"{nodes:,}", f"{results[0].curve.x.size:,}"]
        rows.append(sizes + [f"{first:.1e}, {last:.1e}" for first, last in cells])
    show(["h", "Nodes: paper", "tbvp", "I-SP1FP2: paper", "tbvp", "Three-part: tbvp"], rows)


def comparison():
    rows = []
    for lam, printed in COMPARED.items():
        two, three = (slope_errors(lam, r)[0] for r in both_strategies(lam, 2 / COMPARED_NODES))
        rows.append([lam, *(f"{error:.1e}" for error in (printed[0], two, printed[1], three))])
    show(["λ", "I-SP1FP2: paper", "tbvp", "Three-part: paper", "tbvp"], rows)


def tables():
    exact = np.transpose([troesch_slopes(lam) for lam in TABLE_LAMBDAS])
    rows = [], []
    for nodes, digits in TABLES.items():
        ours = np.transpose(
            [slope_errors(lam, both_strategies(lam, 2 / nodes)[1]) for lam in TABLE_LAMBDAS]
        )
        printed = abs(np.array(digits) * 10.0 ** np.array(TABLE_EXPONENTS) / exact - 1)
        for end in (0, 1):
            cells = [f"{a:.1e} ({b:.1e})" for a, b in zip(ours[end], printed[end], strict=True)]
            rows[end].append([f"{nodes:,}", *(cell.replace("nan", "none") for cell in cells)])
    for end in (0, 1):
        show([f"u2({end}); nodes", *(f"λ = {lam}" for lam in TABLE_LAMBDAS)], rows[end])


def default():
    rows = []
    for lam in TABLE_LAMBDAS:
        result = solve(lam, tol=1e-10, atol=0)
        slopes = [f"{slope:.9e}" for slope in result.y[1, [0, -1]]]
        rows.append([lam, *slopes, f"{slope_errors(lam, result).max():.0e}", result.curve.x.size])
    show(["λ", "u2(0)", "u2(1)", "Larger relative error", "Nodes"], rows)


def draw(charts, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4 * len(charts), 3.4), layout="constrained")
    widths = [len(bars) for _, _, bars in charts]
    axes = figure.subplots(1, len(charts), squeeze=False, width_ratios=widths)[0]
    for ax, (title, label, bars) in zip(axes, charts, strict=True):
        for side, name in enumerate(["paper", "tbvp"]):
            heights = [pair[side] for pair in bars.values()]
            places = np.arange(len(bars)) + 0.4 * side - 0.2
            ax.bar_label(ax.bar(places, heights, 0.4, label=name), fontsize=8)
        ax.set(title=title, xlabel=label, xticks=range(len(bars)), xticklabels=list(bars))
        ax.margins(y=0.1)
    axes[0].set_ylabel("stiffness resistance number")
    axes[0].legend(frameon=False)
    figure.savefig(path, dpi=80)


def main():
    experiments = [uniform, refined, transformed, solvers, order, comparison, tables, default]
    names = [experiment.__name__ for experiment in experiments]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("only", nargs="*", help=f"any of {', '.join(names)} (default: all)")
    parser.add_argument("--picture", help="save the SRN charts here (needs Matplotlib)")
    options = parser.parse_args()
    if unknown := set(options.only) - set(names):
        parser.error(f"no experiment is named {', '.join(sorted(unknown))}")
    charts = []
    for experiment in experiments:
        if not options.only or experiment.__name__ in options.only:
            print(f"## {experiment.__name__}\n")
            if chart := experiment():
                charts.append(chart)
    if options.picture and charts:
        draw(charts, options.picture)


if __name__ == "__main__":
    main()
