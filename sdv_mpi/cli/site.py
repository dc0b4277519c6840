"""The limits of the SLURM cluster at hand, if there is one."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from pathlib import Path

USUAL_LARGEST_ARRAY = 1001
CONFIGURATIONS = ("/etc/slurm/slurm.conf", "/etc/slurm-llnl/slurm.conf", "/run/slurm/conf")
PATIENCE = 10.0  # seconds


def largest_array() -> int | None:
    """The most tasks in an array that is numbered from 0; None if that cannot be learned."""
    limits = re.findall(r"\b(?:MaxArraySize|max_array_tasks) *= *(\d+)", _configuration())
    return min(map(int, limits), default=None)


def _configuration() -> str:
    program = shutil.which("scontrol")
    if program is None:
        return ""
    # Where SLURM is installed but not set up, scontrol would search the network for a cluster.
    files = [*map(Path, CONFIGURATIONS), Path(program).resolve().parent.parent / "etc/slurm.conf"]
    if not (
        os.environ.keys() & {"SLURM_CONF", "SLURM_CONF_SERVER"} or any(map(os.path.exists, files))
    ):
        return ""
    try:
        answer = subprocess.run([program, "show", "config"], capture_output=True, timeout=PATIENCE)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return answer.stdout.decode(errors="replace")
