"""Check that includes in the C code point downwards, that no two files need each other, and that
what depends on the compiler or the system stays in the files meant for it."""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

# From the bottom up. "" is the entry point, which lies in csrc/core itself.
LAYERS = (
    "base",
    "linalg",
    "curve",
    "equations",
    "problem",
    "newton",
    "error",
    "mesh",
    "drivers",
    "cold_start",
    "search",
    "",
)
CORE = Path(__file__).parents[1] / "csrc" / "core"
# What plain C11 lacks, and the only files that may use it.
CONFINED = {
    r"__attribute__|__builtin_|__declspec|_Thread_local|#pragma": ("portable.h", "lanes.h"),
    r"#include <(sys/.*|unistd|pthread|windows|mach/.*)\.h>|clock_gettime": ("machine.c",),
}


def includes(source: Path) -> list[Path]:
    """List the project's headers that a file includes, but for the interface that all may use."""
    names = re.findall(r'^#include "(.+)"', source.read_text(encoding="utf-8"), re.MULTILINE)
    return [Path(name) for name in names if name != "tbvp.h"]


def height(path: Path) -> int:
    """Give the place of a file's folder among the layers."""
    return LAYERS.index(path.parent.name)


def faults() -> list[str]:
    """Describe each include that points upwards, and any cycle."""
    found = []
    needs: dict[Path, set[Path]] = {}
    for source in sorted(CORE.rglob("*.[ch]")):
        path = source.relative_to(CORE)
        unit = path.with_suffix("")
        for header in includes(source):
            if height(header) > height(path):
                found.append(f"{path} includes {header}, from a layer above it")
            needs.setdefault(unit, set()).update({header.with_suffix("")} - {unit})
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        found.append("a cycle of includes: " + ", ".join(map(str, error.args[1])))
    return found


def strays() -> list[str]:
    """Describe each use of a compiler's extension or a system's header outside its place."""
    return [
        f"{source.relative_to(CORE.parent)} has {use[0]}, which belongs in {' or '.join(places)}"
        for source in sorted(CORE.parent.rglob("*.[ch]"))
        for pattern, places in CONFINED.items()
        if source.name not in places
        and (use := re.search(pattern, source.read_text(encoding="utf-8")))
    ]


if __name__ == "__main__":
    sys.exit("\n".join(faults() + strays()) or None)
