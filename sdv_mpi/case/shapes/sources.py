"""Where a body's surface comes from: its file, the case itself, or an earlier run."""

from __future__ import annotations

import difflib
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...model import Case, Mesh
from ..table import Table
from .packing import pack, unpack
from .primitives import Surface

STORED_KEYS = ("stored_file", "stored_surface")


@dataclass(frozen=True)
class Sources:
    """Files are relative to `folder`. One that has gone is sought in the `earlier` cases."""

    folder: Path = Path()
    earlier: Callable[[], Iterable[Case]] = tuple

    def read(self, table: Table, mesh: Mesh, notes: list[str]) -> tuple[Surface, dict[str, Any]]:
        """The surface before any transform, and the keys that carry it without its file."""
        dimensions = mesh.dimensions
        if "file" not in table:
            keys = {key: table.text(key, "") for key in STORED_KEYS}
            return _stored(keys, table, dimensions)
        given = table.text("file")
        path = self.folder / os.path.expanduser(given)
        if not os.path.exists(path):
            for solid in (solid for case in self.earlier() for solid in case.solids):
                if solid.typed.get("stored_file") == given:
                    notes.append(f"{path} has gone, so its surface is taken from the earlier run")
                    return _stored(
                        {key: solid.typed[key] for key in STORED_KEYS}, table, dimensions
                    )
            raise table.error("file", f"{path} does not exist{_hint(path, given)}")

        from .files import read_file  # brings in scipy, which other cases can do without

        remarks: list[str] = []
        level = table.number("close_at", None) if "close_at" in table else None
        try:
            surface = read_file(path, mesh, table.flag("hollow"), level, remarks)
        except InputError as error:
            raise table.error("file", f"{path}: {error}") from None
        notes += [f"{path}: {remark}" for remark in remarks[:5]]
        return surface, {"stored_file": given, "stored_surface": pack(*surface)}


def _stored(keys: dict[str, Any], table: Table, dimensions: int) -> tuple[Surface, dict[str, Any]]:
    try:
        return unpack(keys["stored_surface"], dimensions), keys
    except InputError as error:
        raise table.error("stored_surface", str(error)) from None


def _hint(path: Path, given: str) -> str:
    try:
        names = {name.lower(): name for name in os.listdir(path.parent)}
    except OSError:
        names = {}
    if nearest := difflib.get_close_matches(path.name.lower(), names, n=1, cutoff=0.8):
        return f"; did you mean {names[nearest[0]]}?"
    return "" if os.path.isabs(given) else "; a relative path starts from the case file's folder"
