"""Our solver in processes of its own."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from sdv_mpi.case.writer import to_toml
from sdv_mpi.model import Case

from .usage import Usage, measure


def run(case: Case, folder: Path, repeats: int = 1, **environment: str) -> tuple[Usage, Path]:
    """The command line on a case: the median run of `repeats`, and its result file."""
    source, output = folder / f"{case.name}.toml", folder / "result.nc"
    source.write_text(to_toml(case), encoding="utf-8")
    command = [sys.executable, "-m", "sdv_mpi", str(source), "-q", "--force", "-o", str(output)]
    usages = [measure(command, **environment) for _ in range(repeats)]
    return sorted(usages, key=lambda usage: usage.cpu)[repeats // 2], output


def apart(function: Callable[..., Any], *arguments: Any, **environment: str) -> Any:
    """Call a function in a new process, which has its own kernels and environment."""
    usual = dict(os.environ)
    os.environ.update(environment)
    try:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            return pool.submit(function, *arguments).result()
    finally:
        os.environ.clear()
        os.environ.update(usual)
