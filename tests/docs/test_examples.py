"""The examples in the README, the docs and the docstrings run, and print what they show."""

import ast
import doctest
import re
import sys
from pathlib import Path
from types import ModuleType

import pytest

import tbvp

ROOT = Path(__file__).parents[2]
PAGES = [
    page
    for page in [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/**/*.md"))]
    if "```python" in page.read_text(encoding="utf-8")
]
PACKAGE = Path(tbvp.__file__).parent
SOURCES = [path for path in sorted(PACKAGE.rglob("*.py")) if b">>>" in path.read_bytes()]
DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)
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


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.relative_to(PACKAGE).as_posix())
def test_docstrings(path):
    # Read from the source: doctest's own finder skips what has a public `__module__`.
    parser, runner = doctest.DocTestParser(), doctest.DocTestRunner(optionflags=FLAGS)
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, DOCUMENTED) and (text := ast.get_docstring(node, clean=False)):
            name, line = getattr(node, "name", path.stem), node.body[0].lineno - 1
            runner.run(parser.get_doctest(text, {"__name__": "__main__"}, name, str(path), line))
    assert runner.tries
    assert not runner.failures


def test_the_api_page_names_everything_public():
    words = set(re.findall(r"\w+", (ROOT / "docs" / "api.md").read_text(encoding="utf-8")))
    assert {*tbvp.__all__, *tbvp.paper.__all__, *tbvp.problems.__all__} <= words
