"""How much more memory this process may take. Polars ends the process when it gets none, so large work asks first."""

import contextlib
import math
import re
import sys
from pathlib import Path


def spare_bytes() -> float:
    """Under `ulimit`, a container's limit and the machine's own size. Only Linux tells."""
    spare = math.inf
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(OSError, LookupError):
            used, machine = _sizes("/proc/self/status"), _sizes("/proc/meminfo")
            spare = machine["MemAvailable"] + machine["SwapFree"]
            for limit, measure in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
                if (cap := resource.getrlimit(limit)[0]) != resource.RLIM_INFINITY:
                    spare = min(spare, cap - used[measure])
            for name in ("memory.max", "memory/memory.limit_in_bytes"):
                with contextlib.suppress(OSError, ValueError):
                    spare = min(spare, int(Path("/sys/fs/cgroup", name).read_bytes()) - used["VmRSS"])
    return max(spare, 0)


def _sizes(path: str) -> dict[str, int]:
    return {name.decode(): 1024 * int(kb) for name, kb in re.findall(rb"(\w+):\s+(\d+) kB", Path(path).read_bytes())}
