"""Measure tbvp's speed and memory, and print the figures as Markdown.

Run it on an idle machine. All the parts together take several minutes.
"""

import argparse
import os
import sys
import time
from importlib import import_module

# A part's module is imported when its turn comes, so that each part needs only its own libraries.
PARTS = {
    "ladder": "versus_scipy",
    "everyday": "everyday",
    "callbacks": "callback_share",
    "troesch": "troesch_500",
    "coupled": "coupled",
    "meshes": "large_meshes",
    "sensitivities": "sensitivities",
    "threads": "threads",
    "precision": "work_precision",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--cases", nargs="+", default=[], help="ladder: problems or families")
    parser.add_argument("--limit", type=float, default=2, help="ladder: seconds a case (default 2)")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is named {', '.join(unknown)}; choose from {', '.join(PARTS)}")

    # BLAS reads these when NumPy is imported. With one thread, each solver is timed on one core.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # SciPy's solver imports this on first use, which would be timed in each forked process.
    import_module("scipy.interpolate")

    import_module("report").machine()
    for part in options.parts or PARTS:
        start = time.perf_counter()
        arguments = (options.cases, options.limit) if part == "ladder" else ()
        import_module(PARTS[part]).main(*arguments)
        print(f"[{part} took {time.perf_counter() - start:.0f} s]", file=sys.stderr)


if __name__ == "__main__":
    main()
