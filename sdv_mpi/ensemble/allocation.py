"""The memory that SLURM has given this job on this node."""

from __future__ import annotations

import os
import re
import socket


def allocated_bytes() -> int | None:
    suffix = _component_suffix()
    if suffix is None:
        return None
    per_cpu = _number(f"SLURM_MEM_PER_CPU{suffix}") * _number("SLURM_CPUS_ON_NODE")
    return 2**20 * (_number(f"SLURM_MEM_PER_NODE{suffix}") or per_cpu) or None


def _number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def _component_suffix() -> str | None:
    """In a heterogeneous job the plain variables are those of component 0, on every node."""
    components = _number("SLURM_HET_SIZE")
    if not components:
        return ""
    # An mpirun may copy SLURM's name of the first node to the others.
    for node in (socket.gethostname().partition(".")[0], os.environ.get("SLURMD_NODENAME")):
        for suffix in (f"_HET_GROUP_{component}" for component in range(components)):
            if node in expand_nodes(os.environ.get(f"SLURM_JOB_NODELIST{suffix}", "")):
                return suffix
    return None


def expand_nodes(nodes: str) -> list[str]:
    """The names in a list such as "login,n[08-10,17]"."""
    names = []
    for pattern in re.findall(r"(?:[^,\[]|\[[^\]]*\])+", nodes):
        if match := re.fullmatch(r"(.*?)\[([\d,-]+)\](.*)", pattern):
            for span in re.findall(r"(\d+)(?:-(\d+))?", match[2]):
                for index in range(int(span[0]), int(span[1] or span[0]) + 1):
                    names += expand_nodes(f"{match[1]}{index:0{len(span[0])}}{match[3]}")
        else:
            names.append(pattern)
    return names
