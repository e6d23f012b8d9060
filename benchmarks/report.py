"""Print figures as Markdown."""

import os
import platform
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import scipy


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def note(text: str) -> None:
    print(f"\n{text}", flush=True)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def times(ratio: float) -> str:
    return f"{ratio:.0f}×" if ratio >= 99.95 else f"{ratio:.3g}×"


def machine() -> None:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    compiler = subprocess.check_output(["cc", "--version"], text=True).splitlines()[0]
    python = f"Python {platform.python_version()}"
    table(
        "Hardware and versions",
        ["Item", "Used"],
        [
            ["Processor", f"{_processor()}, {os.cpu_count()} cores"],
            ["Memory", f"{memory:.0f} GiB"],
            ["System", f"{platform.system()} {platform.machine()}, {compiler}"],
            ["Libraries", f"{python}, NumPy {np.__version__}, SciPy {scipy.__version__}"],
            ["BLAS threads", os.environ.get("OPENBLAS_NUM_THREADS", "the default")],
        ],
    )


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())
