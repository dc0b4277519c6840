"""A case file through the command line of a source tree, with its CPU time."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import tomlkit

import sdv_mpi

from ..regression.versions import ONE_THREAD
from ..usage import measure
from ..validation.study import ROOT
from .flows import Tables


def timed(
    case: Tables | str, *options: str, tree: Path = ROOT, launcher: Sequence[str] = (), **more: str
) -> tuple[float, sdv_mpi.Result]:
    """`case` is a case file's tables, or what the command takes; `more` is environment."""
    with TemporaryDirectory() as folder:
        source, output = Path(folder, "case.toml"), Path(folder, "result.nc")
        if not isinstance(case, str):
            source.write_text(tomlkit.dumps(case), encoding="utf-8")
            case = str(source)
        # -P keeps the current folder's sdv_mpi from hiding the tree's.
        command = [sys.executable, "-P", "-m", "sdv_mpi", case, *options, "-q", "-o", str(output)]
        environment = {"PYTHONPATH": str(tree.resolve()), "PYTHONDONTWRITEBYTECODE": ""}
        usage = measure([*launcher, *command], **environment | ONE_THREAD | more)
        return usage.cpu, sdv_mpi.read(output)


def loads(result: sdv_mpi.Result, surface: str, suffix: str = "") -> list[float]:
    """Drag and heat or, with a suffix, their errors."""
    return [float(result.boundaries[surface][name + suffix]) for name in ("force_x", "heat_flow")]
