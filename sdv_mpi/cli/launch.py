"""How this process was started, and joining the other ranks if there are any."""

from __future__ import annotations

import ctypes
import os
import shutil
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import InputError

# SLURM_NTASKS is no evidence: a batch script has it even when it starts a single process.
SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK")
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
SHARED_MEMORY_PER_RANK = 8e6

CURES = {
    "OMPI_COMM_WORLD_SIZE": "This is Open MPI's mpirun: unset MPI4PY_MPIABI and MPI4PY_LIBMPI, or "
    "use the mpirun of the library",
    "PMI_SIZE": "This launcher is for MPICH and its kin: use the mpirun of the library, or "
    "`srun --mpi=pmix` for Open MPI, or set MPI4PY_MPIABI=mpich",
    "SLURM_STEP_NUM_TASKS": "Use `srun --mpi=pmi2` with MPICH, or `srun --mpi=pmix` with Open MPI",
}


def _number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0


def launched_size() -> int:
    """How many processes the launcher says it started."""
    return max(1, *map(_number, SIZE_VARIABLES))


def launched_rank() -> int:
    """This process's number according to the launcher, known without MPI."""
    in_step = ("SLURM_PROCID",) * ("SLURM_STEP_NUM_TASKS" in os.environ)
    return next((_number(name) for name in RANK_VARIABLES + in_step if name in os.environ), 0)


def limit_threads() -> None:
    """Ranks are the parallelism. This must come before numpy is imported."""
    for variable in THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")


@contextmanager
def joined(on_signal: Callable[..., None] | None) -> Iterator[Any]:
    """The world's communicator, or None with no launcher. `on_signal` gets requests to stop."""
    # Signals wait until MPI is up: they could break its start-up, which also resets handlers.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        comm = _world()
        before = {number: signal.signal(number, on_signal) for number in STOP_SIGNALS if on_signal}
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    try:
        yield comm
    finally:
        for number, handler in before.items():
            # Launchers repeat signals; one during shutdown would replace the exit status.
            signal.signal(number, signal.SIG_IGN if comm else handler or signal.SIG_DFL)


def abort_world() -> None:
    """End all ranks, if there are others: they would wait for this one for ever."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1:
        sys.stderr.flush()
        mpi.COMM_WORLD.Abort(1)


def _world() -> Any:
    size_is_known = any(name in os.environ for name in SIZE_VARIABLES)
    if launched_size() == 1 and (size_is_known or "PMIX_RANK" not in os.environ):
        return None
    prepare_environment()
    try:
        with warnings.catch_warnings():  # every rank would warn of what is refused below
            warnings.filterwarnings("ignore", "suspicious MPI execution environment")
            from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            f"started by an MPI launcher, but its library cannot be loaded "
            f"({str(error).splitlines()[0]}). Load your site's MPI module or `pip install mpich`, "
            "or run without a launcher"
        ) from error
    if MPI.COMM_WORLD.size == 1 and (launched_size() > 1 or launched_rank() > 0):
        evidence = next((name for name in SIZE_VARIABLES if _number(name) > 1), None)
        cure = CURES[evidence or "SLURM_STEP_NUM_TASKS"]
        started = f"{evidence} is {_number(evidence)}" if evidence else "this is one of several"
        raise InputError(
            f"the launcher does not match the MPI library ({MPI.get_vendor()[0]}): {started}, but "
            f"each process is in a separate world of size 1 and would do all the work. {cure}"
        )
    return MPI.COMM_WORLD


def prepare_environment() -> None:
    """Steer mpi4py to the launcher's library, unless the user has chosen one."""
    environment = os.environ
    if "MPI4PY_LIBMPI" not in environment:
        pmix = "PMIX_RANK" in environment and "PMI_SIZE" not in environment
        if "OMPI_COMM_WORLD_SIZE" in environment or (pmix and _has_open_mpi()):
            environment.setdefault("MPI4PY_MPIABI", "openmpi")
    if _number("MPI_LOCALNRANKS") == launched_size():  # MPICH's mpirun, on a single node
        with suppress(OSError):
            if shutil.disk_usage("/dev/shm").total < SHARED_MEMORY_PER_RANK * launched_size():
                environment.setdefault("UCX_TLS", "self,sysv")  # else it crashes, as in containers


def _has_open_mpi() -> bool:
    try:
        ctypes.CDLL("libmpi.so.40")
    except OSError:
        return False
    return True
