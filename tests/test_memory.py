"""How much memory there is, and how many groups it holds."""

import re

import numpy as np
import pytest
from dense import convected_plane

from resolvent_hpc.parallel.memory import memory_pools, tightest


def write_tree(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(content)


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step\n",
            "sys/fs/cgroup/job/step/memory.max": "max",
            "sys/fs/cgroup/job/step/memory.current": "100",
            "sys/fs/cgroup/job/memory.max": "5000",
            "sys/fs/cgroup/job/memory.current": "2000",
            "sys/fs/cgroup/job/memory.stat": "anon 1500\ninactive_file 400\nactive_file 100\n",
        },
        {
            "proc/self/cgroup": "3:cpu:/other\n2:memory:/hidden/by/the/container\n",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "5000",
            "sys/fs/cgroup/memory/memory.usage_in_bytes": "2000",
            "sys/fs/cgroup/memory/memory.stat": "total_inactive_file 500\n",
        },
    ],
    ids=["v2", "v1"],
)
def test_cgroup_limit_with_reclaimable_cache(tmp_path, files):
    write_tree(tmp_path, files | {"proc/meminfo": "MemTotal: 99 kB\nMemAvailable: 10 kB\n"})
    assert sorted(memory_pools(tmp_path).values()) == [3500, 10240]


def test_ranks_on_a_node_add_up():
    requests = [(3, {"a": 10}), (4, {"a": 9}), (6, {"b": 10})]
    assert tightest(requests) == (7, 9)


def test_groups_follow_the_memory(work):
    work.case(operator={"matrix": convected_plane(100)}, resolvent={"omega": [0, 0.02]})
    roomy = work.run(ranks=2)
    assert "2 in 2 groups" in roomy["log"]
    needed = float(re.search(r"([\d.]+) MB a node", roomy["log"])[1]) * 1e6
    limit = (
        "from resolvent_hpc.parallel import memory\nmemory._cgroup_pools = lambda _: {'job': %d}"
    )
    work.inject(limit % (0.8 * needed))
    tight = work.run("--overwrite", ranks=2)
    assert "2 in 1 group" in tight["log"]
    np.testing.assert_allclose(tight["gain"], roomy["gain"], rtol=1e-8)
    work.inject(limit % (0.1 * needed))
    assert re.search("not enough memory.* MB.*out_of_core", work.refusal("--overwrite"))
