"""The memory that a process can really get: the node's, its cgroups' and its own limit."""

import os
import resource
import socket
from collections import Counter
from pathlib import Path
from typing import NamedTuple

# Mount point, then the files with the limit and the use, and the prefix in memory.stat.
CGROUP_V2 = "sys/fs/cgroup", "memory.max", "memory.current", ""
CGROUP_V1 = "sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"


class Demand(NamedTuple):
    needed: int
    free: int


def _table(path: Path) -> dict[str, int]:
    try:
        lines = [line.split() for line in path.read_text().splitlines()]
    except OSError:
        return {}
    return {w[0].rstrip(":"): int(w[1]) for w in lines if len(w) > 1 and w[1].isdigit()}


def _cgroup_pools(root: Path) -> dict[str, int]:
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return {}
    pools = {}
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit, used, prefix = CGROUP_V1 if controllers else CGROUP_V2
        own = Path(path.lstrip("/"))
        for level in (own, *own.parents):  # a job's limit is usually on an ancestor
            folder = root / mount / level
            try:
                free = int((folder / limit).read_text()) - int((folder / used).read_text())
            except (OSError, ValueError):  # absent, or "max"
                continue
            stat = _table(folder / "memory.stat")
            cache = sum(stat.get(f"{prefix}{kind}_file", 0) for kind in ("active", "inactive"))
            pools[str(folder)] = free + cache
    return pools


def memory_pools(root: Path = Path("/")) -> dict[str, int]:
    """Free bytes in each pool that this process draws on. Equal names mean a shared pool."""
    available = _table(root / "proc/meminfo").get("MemAvailable")
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    pools = {"node": physical if available is None else 1024 * available, **_cgroup_pools(root)}
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        mapped = 1024 * _table(root / "proc/self/status").get("VmSize", 0)
        pools[f"process {os.getpid()}"] = address_space - mapped
    return {f"{socket.gethostname()} {name}": max(free, 1) for name, free in pools.items()}


def tightest(requests: list[tuple[int, dict[str, int]]]) -> Demand:
    """The pool under most pressure, given each rank's need and pools."""
    needed: Counter[str] = Counter()
    free: dict[str, int] = {}
    for need, pools in requests:
        for name, amount in pools.items():
            needed[name] += need
            free[name] = min(amount, free.get(name, amount))
    return max((Demand(needed[name], free[name]) for name in free), key=lambda d: d[0] / d[1])


def peak_bytes() -> int:
    return 1024 * _table(Path("/proc/self/status")).get("VmHWM", 0)
