"""Declares the extension; everything else is in pyproject.toml."""

from glob import glob

import numpy as np
from setuptools import Extension, setup

core = Extension(
    "tbvp._core",
    sources=sorted(glob("csrc/**/*.c", recursive=True)),
    depends=sorted(glob("csrc/**/*.h", recursive=True)),
    include_dirs=["csrc/core", np.get_include()],
    # The two-double arithmetic needs each operation rounded as written: no fused or fast math.
    extra_compile_args=[
        "-std=c11",
        "-O3",
        "-fno-math-errno",
        "-ffp-contract=off",
        "-fvisibility=hidden",
    ],
)

setup(ext_modules=[core])
