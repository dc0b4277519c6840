"""Joining the other ranks, if there are any."""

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
from .launchers import launched_size, launcher, number

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
SHARED_MEMORY_PER_RANK = 8e6


def limit_threads() -> None:
    """Ranks are the parallelism. This must come before numpy is imported."""
    for variable in THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")


@contextmanager
def joined(on_signal: Callable[..., None] | None) -> Iterator[Any]:
    """The world's communicator, or None with no launcher. `on_signal` gets requests to stop."""
    # The warning waits until MPI is up, since its start-up resets handlers.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
    try:
        comm = _world()
        before = {kind: signal.signal(kind, on_signal) for kind in STOP_SIGNALS if on_signal}
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    try:
        yield comm
    finally:
        for kind, handler in before.items():
            # Launchers repeat signals; one during shutdown would replace the exit status.
            signal.signal(kind, signal.SIG_IGN if comm else handler or signal.SIG_DFL)


def abort_world() -> None:
    """End all ranks, if there are others: they would wait for this one for ever."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1:
        sys.stderr.flush()
        mpi.COMM_WORLD.Abort(1)


def _world() -> Any:
    found = launcher()
    if found is None or (found.size_is_whole and launched_size() == 1):
        return None
    prepare_environment()
    # Start-up can wait for ever for a missing rank, and no handler of Python's runs meanwhile.
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_DFL)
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
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
    if MPI.COMM_WORLD.size == 1 and launched_size() > 1:
        size = number(found.size)
        started = f"{found.size} is {size}" if size > 1 else "this is one of several"
        raise InputError(
            f"the launcher does not match the MPI library ({MPI.get_vendor()[0]}): {started}, but "
            f"each process is in a separate world of size 1 and would do all the work. "
            f"{found.cure}"
        )
    return MPI.COMM_WORLD


def prepare_environment() -> None:
    """Steer mpi4py to the launcher's library, unless the user has chosen one."""
    environment = os.environ
    if "MPI4PY_LIBMPI" not in environment:
        pmix = "PMIX_RANK" in environment and "PMI_SIZE" not in environment
        if "OMPI_COMM_WORLD_SIZE" in environment or (pmix and _has_open_mpi()):
            environment.setdefault("MPI4PY_MPIABI", "openmpi")
    if number("MPI_LOCALNRANKS") == launched_size():  # MPICH's mpirun, on a single node
        with suppress(OSError):
            if shutil.disk_usage("/dev/shm").total < SHARED_MEMORY_PER_RANK * launched_size():
                environment.setdefault("UCX_TLS", "self,sysv")  # else it crashes, as in containers


def _has_open_mpi() -> bool:
    try:
        ctypes.CDLL("libmpi.so.40")
    except OSError:
        return False
    return True
