"""Whole processes, timed from outside: ours and a peer's."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import sdv_mpi
from sdv_mpi.case.model import Case
from sdv_mpi.case.writer import to_toml


@dataclass(frozen=True)
class Usage:
    cpu: float
    wall: float
    megabytes: float


def measure(command: list[str], **environment: str) -> Usage:
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, env=os.environ | environment
    ) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    cpu = usage.ru_utime + usage.ru_stime
    return Usage(cpu, time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6)


def run(case: Case, folder: Path, cache: str = "warm", repeats: int = 1) -> tuple[Usage, Path]:
    """The command line on a case, with the named kernel cache; the median run of `repeats`."""
    source, output = folder / "case.toml", folder / "result.nc"
    source.write_text(to_toml(case), encoding="utf-8")
    command = [
        sys.executable,
        "-m",
        sdv_mpi.__name__,
        str(source),
        "-q",
        "--force",
        "-o",
        str(output),
    ]
    usages = [measure(command, NUMBA_CACHE_DIR=str(folder / cache)) for _ in range(repeats)]
    return sorted(usages, key=lambda usage: usage.cpu)[repeats // 2], output


def apart(function: Callable[..., Any], *arguments: Any, **environment: str) -> Any:
    """Call a function in a new process, which keeps this one small and its kernels its own."""
    usual = dict(os.environ)
    os.environ.update(environment)
    try:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            return pool.submit(function, *arguments).result()
    finally:
        os.environ.clear()
        os.environ.update(usual)
