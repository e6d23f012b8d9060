"""Print what tbvp and the extras named require, one a line.

With --oldest, tbvp's own requirements are held to the oldest releases that it declares.
"""

import re
import sys
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def of_extras(extras: Iterable[str]) -> Iterator[str]:
    for extra in extras:
        for requirement in PROJECT["optional-dependencies"][extra]:
            if own := re.fullmatch(r"tbvp\[(.+)\]", requirement):
                yield from of_extras(own[1].split(","))
            else:
                yield requirement


if __name__ == "__main__":
    sign = "==" if "--oldest" in sys.argv else ">="
    required = [requirement.replace(">=", sign) for requirement in PROJECT["dependencies"]]
    print(*required, *of_extras(name for name in sys.argv[1:] if name != "--oldest"), sep="\n")
