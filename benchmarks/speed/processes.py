"""Our solver in processes of its own."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import sdv_mpi
from sdv_mpi.case.model import Case
from sdv_mpi.case.writer import to_toml

from ..usage import Usage, measure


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
