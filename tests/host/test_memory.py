"""What cannot fit is refused, early and cleanly: in containers, and under `ulimit`."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest

import tbvp
from tbvp import _core

GB = 10**9
MACHINE = {"proc/meminfo": "MemTotal: 64000000 kB\nMemFree: 1 kB\nMemAvailable: 50000000 kB\n"}
AVAILABLE = 50_000_000 * 1024


def version_2(group, limit, usage, active=0, inactive=0):
    folder = f"sys/fs/cgroup/{group}"
    # `file` also counts shared memory, which cannot be dropped.
    stat = f"anon 1\nfile {usage}\ninactive_file {inactive}\nactive_file {active}\n"
    return {
        f"{folder}/memory.max": f"{limit}\n",
        f"{folder}/memory.current": f"{usage}\n",
        f"{folder}/memory.stat": stat,
    }


def version_1(group, limit, usage, active=0, inactive=0):
    folder = f"sys/fs/cgroup/memory/{group}"
    # Without `total_`, the figures leave out the groups below.
    stat = f"active_file 7\ntotal_inactive_file {inactive}\ntotal_active_file {active}\n"
    return {
        f"{folder}/memory.limit_in_bytes": f"{2**63 - 4096 if limit == 'max' else limit}\n",
        f"{folder}/memory.usage_in_bytes": f"{usage}\n",
        f"{folder}/memory.stat": stat,
    }


def free_memory(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return _core.free_memory(str(root))


@pytest.mark.parametrize(
    ("version", "listing"),
    [
        (version_2, "0::/job/task\n"),
        (version_1, "5:pids:/other\n4:memory:/job/task\n0::/\n"),
        (version_1, "4:memory,hugetlb:/job/task"),
    ],
)
@pytest.mark.parametrize(
    ("groups", "expected"),
    [
        ([("job/task", 4 * GB, 39 * GB // 10)], GB // 10),
        ([("job/task", 4 * GB, 4 * GB, GB, 2 * GB)], 3 * GB),
        ([("job/task", 4 * GB, 5 * GB)], 0),
        ([("job/task", "max", GB)], AVAILABLE),
        ([("job/task", 100 * GB, GB)], AVAILABLE),
        ([("job/task", 4 * GB, GB), ("job", 8 * GB, 7 * GB)], GB),
        ([(".", 4 * GB, GB)], 3 * GB),
    ],
    ids=["neighbours", "cache", "over", "unlimited", "loose", "parent", "namespace"],
)
def test_free_memory_in_a_container(tmp_path, version, listing, groups, expected):
    files = MACHINE | {"proc/self/cgroup": listing}
    for group in groups:
        files |= version(*group)
    assert free_memory(tmp_path, files) == expected


def test_a_container_that_hides_its_usage_holds_at_least_this_process(tmp_path):
    files = MACHINE | {
        "proc/self/cgroup": "nonsense\n0::/\n",
        "proc/self/status": "Name:\tpython\nRssAnon:\t 1000 kB\n",
        "sys/fs/cgroup/memory.max": f"{GB}\n",
    }
    assert free_memory(tmp_path, files) == GB - 1024_000


def test_missing_files_set_no_limit(tmp_path):
    assert free_memory(tmp_path, {}) == math.inf
    assert free_memory(tmp_path, MACHINE) == AVAILABLE


def test_the_refusal_comes_before_any_jacobian():
    n, nodes, points = 1999, 100, []

    def fun(x, y):
        points.append(x.size)
        return y

    with pytest.raises(MemoryError, match="more memory than is free"):
        tbvp.solve_bvp(fun, lambda ya, yb: ya - 1, np.arange(nodes), np.zeros((n, nodes)), order=20)
    assert sum(points) < n
    assert _core.allocation_counts()[1] == 0


UNDER_A_LIMIT = """
import resource, sys
import numpy as np
import tbvp

def solve(n):
    def fun(x, y):
        return y + y.mean(axis=0)
    return tbvp.solve_bvp(fun, lambda ya, yb: ya - 1, [0, 1], np.ones((n, 2)), order=4, tol=1e-3)

def leave(megabytes):
    status = dict(line.split(":", 1) for line in open("/proc/self/status"))
    limit = 1024 * int(status[sys.argv[2]].split()[0]) + megabytes * 2**20
    resource.setrlimit(getattr(resource, sys.argv[1]), (limit, resource.RLIM_INFINITY))

leave(24)  # enough for the arrays, and too little for OpenBLAS
print(solve(2).success)
try:
    solve(60)
except MemoryError as error:
    print(error)
leave(400)
print(solve(60).success)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="ASan dies at the limit")
@pytest.mark.parametrize("limit", [("RLIMIT_AS", "VmSize"), ("RLIMIT_DATA", "VmData")])
def test_a_tight_address_space_raises_where_openblas_would_hang(limit):
    command = [sys.executable, "-c", UNDER_A_LIMIT, *limit]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    small, refused, roomy = done.stdout.splitlines()
    assert small == roomy == "True"
    assert "leaves LAPACK no room" in refused
