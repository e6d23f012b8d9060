"""Builds the extension; everything else is in pyproject.toml."""

import os
import shlex
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from typing import Any

import numpy as np
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# The two-double arithmetic needs each operation rounded as written: no fused or fast math.
GNU_FLAGS = ["-std=c11", "-O3", "-fno-math-errno", "-ffp-contract=off", "-fvisibility=hidden"]
# /fp:precise fuses nothing from Visual Studio 2022 on, nor earlier for the default x64 target.
MSVC_FLAGS = ["/std:c11", "/O2", "/fp:precise", "/utf-8", "/D_CRT_SECURE_NO_WARNINGS"]
# More gain little, and a container may have far less memory than its host has processors for.
MOST_JOBS = 8


class BuildCore(build_ext):
    """Chooses the flags by compiler, and compiles the files side by side.

    TBVP_CFLAGS in the environment comes last, so unlike CFLAGS it can override ours.
    """

    def build_extensions(self) -> None:
        flags = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else GNU_FLAGS
        added = shlex.split(os.environ.get("TBVP_CFLAGS", ""), posix=os.name == "posix")
        for extension in self.extensions:
            extension.extra_compile_args = [*flags, *added]
        compile_in_turn = self.compiler.compile

        # setuptools itself shares out whole extensions only.
        def compile_together(sources: list[str], **options: Any) -> list[str]:
            compile_in_turn([], **options)  # MSVC finds its tools on the first call
            with ThreadPoolExecutor(self.parallel or min(os.cpu_count() or 1, MOST_JOBS)) as pool:
                done = pool.map(lambda source: compile_in_turn([source], **options), sources)
                return [name for objects in done for name in objects]

        self.compiler.compile = compile_together
        super().build_extensions()


core = Extension(
    "tbvp._core",
    sources=sorted(glob("csrc/**/*.c", recursive=True)),
    depends=sorted(glob("csrc/**/*.h", recursive=True)),
    include_dirs=["csrc/core", np.get_include()],
)

setup(ext_modules=[core], cmdclass={"build_ext": BuildCore})
