"""The limits of the SLURM cluster at hand, if there is one."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

from ..ensemble.placement import NodeKind

USUAL_LARGEST_ARRAY = 1001
CONFIGURATIONS = ("/etc/slurm/slurm.conf", "/etc/slurm-llnl/slurm.conf", "/run/slurm/conf")
PATIENCE = 10.0  # seconds


def largest_array() -> int | None:
    """The most tasks in an array that is numbered from 0; None if that cannot be learned."""
    configuration = _answer("scontrol", "show", "config")
    limits = re.findall(r"\b(?:MaxArraySize|max_array_tasks) *= *(\d+)", configuration)
    return min(map(int, limits), default=None)


def commonest_node() -> NodeKind | None:
    """That of the default partition; None if that cannot be learned."""
    listing = _answer("sinfo", "--noheader", "--exact", "--format=%P %c %m %D")
    counts: Counter[NodeKind] = Counter()
    for cores, mebibytes, nodes in re.findall(r"(?m)\* (\d+) (\d+) (\d+)$", listing):
        if int(mebibytes) > 1:  # 1 is what a cluster says that does not manage memory
            counts[NodeKind(int(cores), int(mebibytes) * 2**20)] += int(nodes)
    return counts.most_common(1)[0][0] if counts else None


def _answer(command: str, *words: str) -> str:
    program = shutil.which(command)
    if program is None:
        return ""
    # Where SLURM is installed but not set up, its commands would search the network for a cluster.
    files = [*map(Path, CONFIGURATIONS), Path(program).resolve().parent.parent / "etc/slurm.conf"]
    if not (
        os.environ.keys() & {"SLURM_CONF", "SLURM_CONF_SERVER"} or any(map(os.path.exists, files))
    ):
        return ""
    try:
        answer = subprocess.run([program, *words], capture_output=True, timeout=PATIENCE)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return answer.stdout.decode(errors="replace")
