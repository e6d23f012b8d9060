"""What Windows would do differently, as far as it can be imitated here."""

import ctypes
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
import setuptools
from compiled_library import ARGUMENTS, assert_same, library, solve
from scipy import LowLevelCallable
from setuptools.command.build_ext import build_ext

from tbvp._callbacks import compiled

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    "wrap", [lambda pointer: pointer, LowLevelCallable], ids=["ctypes", "scipy"]
)
def test_pointers_are_accepted_where_int_goes_by_the_name_of_long(wrap, monkeypatch, request):
    class c_long(ctypes.c_int):
        pass

    fun = library()["fun"]
    fun.restype, fun.argtypes = c_long, ARGUMENTS["fun"]
    with pytest.raises(ValueError, match="but got `long"):
        solve(fun=wrap(fun))
    monkeypatch.setattr(ctypes, "c_int", c_long)
    monkeypatch.setattr(ctypes, "c_long", c_long)
    compiled._is_signature_of.cache_clear()
    request.addfinalizer(compiled._is_signature_of.cache_clear)
    assert_same(solve(fun=wrap(fun)), solve())


@pytest.mark.parametrize(
    ("kind", "needed"),
    [
        ("msvc", {"/std:c11", "/fp:precise"}),
        ("unix", {"-std=c11", "-ffp-contract=off"}),
        ("mingw32", {"-std=c11", "-ffp-contract=off"}),
    ],
)
def test_each_compiler_gets_its_own_flags_and_every_file(kind, needed, monkeypatch):
    declared = {}
    monkeypatch.chdir(ROOT)
    monkeypatch.delenv("TBVP_CFLAGS", raising=False)
    monkeypatch.setattr(setuptools, "setup", declared.update)
    monkeypatch.setattr(build_ext, "build_extensions", lambda _: None)
    runpy.run_path("setup.py")
    command = declared["cmdclass"]["build_ext"](setuptools.Distribution())
    (core,) = command.extensions = declared["ext_modules"]
    command.compiler = SimpleNamespace(compiler_type=kind, compile=lambda sources: sources)
    command.build_extensions()
    assert needed <= set(core.extra_compile_args)
    assert len({flag[0] for flag in core.extra_compile_args}) == 1
    assert command.compiler.compile(core.sources) == core.sources
