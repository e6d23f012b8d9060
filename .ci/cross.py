"""Compile every C file for the systems that we cannot run, with Zig's Clang and system headers.

Python's and NumPy's headers are this machine's, with stand-ins for the two that describe the
platform. Nothing is linked or run. The Windows headers are MinGW's, so MSVC itself is not tried;
the nearest that we come is the plain C that it would be given.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import ziglang

ROOT = Path(__file__).parents[1]
ZIG = Path(ziglang.__file__).with_name("zig")
TARGETS = {
    "x86_64-windows-gnu": ["-DTBVP_PLAIN_C"],
    "aarch64-macos": [],
    "aarch64-linux-gnu": [],
    "x86_64-macos": [],
}
# Optimising takes most of the time, and the diagnostics come before it.
FLAGS = ["-std=c11", "-O0", "-g0", "-fno-sanitize=all", "-ffp-contract=off", "-Icsrc/core"]
# Zig passes Clang some options that only linking uses.
QUIET = "-Wno-unused-command-line-argument"

PYTHON_CONFIG = """
#define _GNU_SOURCE 1
#define SIZEOF_INT __SIZEOF_INT__
#define SIZEOF_LONG __SIZEOF_LONG__
#define SIZEOF_LONG_LONG __SIZEOF_LONG_LONG__
#define SIZEOF_SIZE_T __SIZEOF_SIZE_T__
#define SIZEOF_VOID_P __SIZEOF_POINTER__
#define SIZEOF_WCHAR_T __SIZEOF_WCHAR_T__
#define HAVE_SSIZE_T 1
#define HAVE_SYS_TYPES_H 1
#include <stdio.h>
#include <sys/types.h>
#ifdef _WIN32
#define MS_WINDOWS
#define NT_THREADS
#define Py_ENABLE_SHARED 1
#define HAVE_DECLSPEC_DLL
#else
#define HAVE_PTHREAD_H 1
#endif
"""
NUMPY_CONFIG = """
#undef NPY_HAVE_ENDIAN_H
#undef NPY_SIZEOF_LONG
#define NPY_SIZEOF_LONG __SIZEOF_LONG__
#ifdef _WIN32
#undef NPY_VISIBILITY_HIDDEN
#define NPY_VISIBILITY_HIDDEN
#endif
"""


def stand_in_headers(folder: Path) -> list[str]:
    """Copy the headers of Python and NumPy, make them fit any target, and return their flags."""
    python = shutil.copytree(sysconfig.get_path("include"), folder / "python")
    numpy = shutil.copytree(np.get_include(), folder / "numpy")
    (python / "pyconfig.h").write_text(PYTHON_CONFIG)
    with (numpy / "numpy" / "_numpyconfig.h").open("a") as config:
        config.write(NUMPY_CONFIG)
    return ["-isystem", str(python), "-isystem", str(numpy)]


def main(warnings: list[str]) -> str | None:
    sources = sorted(path.relative_to(ROOT) for path in ROOT.glob("csrc/**/*.c"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        flags = [*FLAGS, *warnings, QUIET, *stand_in_headers(folder)]
        environment = os.environ | {"ZIG_GLOBAL_CACHE_DIR": name, "ZIG_LOCAL_CACHE_DIR": name}

        def fault(target: str, source: Path) -> str:
            output = folder / f"{target}-{'-'.join(source.parts)}.o"
            command = [ZIG, "cc", "-target", target, *TARGETS[target], *flags]
            done = subprocess.run(
                [*command, "-c", source, "-o", output],
                cwd=ROOT,
                env=environment,
                capture_output=True,
                text=True,
            )
            return f"{source} for {target}:\n{done.stderr}" if done.returncode else ""

        with ThreadPoolExecutor(os.cpu_count()) as pool:
            faults = "".join(pool.map(lambda job: fault(*job), product(TARGETS, sources)))
    if not faults:
        print(f"Compiled {len(sources)} files for each of {', '.join(TARGETS)}.")
    return faults or None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
