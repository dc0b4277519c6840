"""Which launcher started this process, as far as the environment tells without MPI."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple


def number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


class Launcher(NamedTuple):
    """The variables that a launcher sets, and what to do if it does not match the library."""

    mark: str
    rank: str
    size: str
    cure: str
    size_is_whole: bool = True  # else it counts one node's processes, and may be absent


OPEN_MPI_CURE = (
    "This is Open MPI's mpirun: unset MPI4PY_MPIABI and MPI4PY_LIBMPI, or use the mpirun of the "
    "library"
)
MPICH_CURE = (
    "This launcher is for MPICH and its kin: use the mpirun of the library, or `srun --mpi=pmix` "
    "for Open MPI, or set MPI4PY_MPIABI=mpich"
)
SITE_CURE = "Load the launcher's own MPI module, and set MPI4PY_LIBMPI to the path of its library"
SLURM_CURE = "Use `srun --mpi=pmi2` with MPICH, or `srun --mpi=pmix` with Open MPI"

# In each list the first that is present counts: an mpirun inherits the variables of a SLURM step.
MPIRUNS = (
    Launcher("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", OPEN_MPI_CURE),
    Launcher("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE", SITE_CURE),
    Launcher("PALS_RANKID", "PALS_RANKID", "PALS_LOCAL_SIZE", SITE_CURE, size_is_whole=False),
    Launcher("PMI_ID", "PMI_ID", "MPI_LOCALNRANKS", MPICH_CURE, size_is_whole=False),
    Launcher("MPI_LOCALNRANKS", "PMI_RANK", "PMI_SIZE", MPICH_CURE),
)
# SLURM_NTASKS is no evidence: a batch script has it even when it starts a single process.
STEPS = (
    Launcher("PMI_SIZE", "PMI_RANK", "PMI_SIZE", MPICH_CURE),
    Launcher("SLURM_STEP_NUM_TASKS", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS", SLURM_CURE),
    Launcher("PMIX_RANK", "PMIX_RANK", "", SLURM_CURE, size_is_whole=False),
    Launcher("PMI_PORT", "PMI_RANK", "PMI_SIZE", MPICH_CURE, size_is_whole=False),
)


def launcher() -> Launcher | None:
    candidates = MPIRUNS if _alone_in_step() else MPIRUNS + STEPS
    return next((each for each in candidates if each.mark in os.environ), None)


def launched_size() -> int:
    """How many processes the launcher has started, at least."""
    found = launcher()
    return max(1, number(found.size), launched_rank() + 1) if found else 1


def launched_rank() -> int:
    found = launcher()
    return number(found.rank if found.rank in os.environ else "PMI_ID") if found else 0


def forget_outer_step() -> None:
    """Drop the PMI or PMIx of an `srun --pty` shell from a launch that was typed into it.

    The new launcher overwrites only the variables of its own protocol.
    """
    environment = os.environ
    if "SLURM_PTY_PORT" not in environment or "PMI_FD" not in environment:
        return
    connected = Path("/dev/fd", environment["PMI_FD"]).is_socket()
    stale = "PMIX_" if connected and "OMPI_COMM_WORLD_SIZE" not in environment else "PMI_"
    for name in [name for name in environment if name.startswith(stale)]:
        del environment[name]


def _alone_in_step() -> bool:
    """Whether the step's variables are those of an `srun --pty` shell, whose other tasks ended.

    The variable that marks such a shell is inherited by any srun or sbatch typed into it.
    """
    if "SLURM_PTY_PORT" not in os.environ or number("SLURM_PROCID"):
        return False
    task = number("SLURM_TASK_PID")
    try:
        words = Path(f"/proc/{task}/cmdline").read_bytes().split(b"\0")
        on_terminal = os.readlink(f"/proc/{task}/fd/0").startswith("/dev/pts/")
        under_job_control = os.getpgid(task) != os.getpgrp()
    except OSError:
        return True
    if any(word.endswith(b"/slurm_script") for word in words):
        return True
    runs_a_program = any(word and not word.startswith(b"-") for word in words[1:])
    return on_terminal and (under_job_control or not runs_a_program)
