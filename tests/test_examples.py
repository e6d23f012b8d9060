"""The examples in the README, the docs and the docstrings run, and print what they show."""

import doctest
import importlib
import pkgutil
import re
import sys
from pathlib import Path
from types import ModuleType

import pytest

import tbvp

ROOT = Path(__file__).parent.parent
PAGES = [
    page
    for page in [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in page.read_text(encoding="utf-8")
]
MODULES = [module.name for module in pkgutil.walk_packages(tbvp.__path__, "tbvp.")]
# A Python block, and the text block that shows its output, with at most one line between them.
EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```$(?:\n+(?:[^\n`#][^\n]*\n+)?```text\n(?P<output>.*?)^```$)?",
    re.MULTILINE | re.DOTALL,
)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(autouse=True)
def _leave_no_trace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, capsys, monkeypatch):
    # A real module, so that the page's functions can be pickled.
    module = ModuleType("page")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    text = page.read_text(encoding="utf-8")
    for example in EXAMPLE.finditer(text):
        line = text.count("\n", 0, example.start("code"))
        exec(compile("\n" * line + example["code"], str(page), "exec"), vars(module))
        printed, shown = capsys.readouterr().out, example["output"]
        if shown is not None:
            assert doctest.OutputChecker().check_output(shown, printed, FLAGS), (
                f"{page.name}:{line} shows\n{shown}but prints\n{printed}"
            )


@pytest.mark.parametrize("name", ["tbvp", *MODULES])
def test_docstrings(name):
    assert doctest.testmod(importlib.import_module(name), optionflags=FLAGS).failed == 0


def test_the_api_page_names_everything_public():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text(encoding="utf-8")))
    assert {*tbvp.__all__, *tbvp.paper.__all__, *tbvp.problems.__all__} <= words
