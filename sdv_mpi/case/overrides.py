"""Changes to a case file's keys, from the command line or from Python."""

from __future__ import annotations

import copy
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..model import SIDES
from .conditions import BOUNDARY_KEYS, KEYS_OF_TYPE
from .shapes.keys import FILE_KEYS, FORM_KEYS, KEYS_OF_SHAPE
from .text import parse_toml

SECTIONS = ("gas", "mesh", "velocity", "boundary", "time", "ensemble")
ARRAYS = ("initial", "solid", "patch")

# Setting a key removes the file's values for these.
REPLACES = {
    "gas.kn": ("mu_ref",),
    "gas.mu_ref": ("kn",),
    "gas.K": ("gamma",),
    "gas.gamma": ("K",),
    "gas.name": ("R", "K", "gamma", "Pr", "omega", "mu_ref", "T_ref"),
    "mesh.spacing": ("cells", "stretch"),
    "mesh.cells": ("spacing", "growth", "largest"),
    "time.dt": ("cfl",),
    "time.cfl": ("dt",),
    "time.end": ("steady",),
    "time.steady": ("end", "snapshots"),
}


def parse_override(assignment: str) -> tuple[str, Any]:
    """Split KEY=VALUE. The value is TOML, or else text."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not key or not equals:
        raise InputError(f"--set {assignment}: expected KEY=VALUE, such as mesh.cells=[30,30]")
    is_text = key.rpartition(".")[2] in ("title", "name", "file", "on")
    try:
        document = parse_toml(f"VALUE = {text}")
    except InputError as error:
        if text.startswith(("[", "{")) and not is_text:
            raise InputError(f"--set {key}: {str(error).removeprefix('line 1, ')}") from None
        return key, text
    if is_text and not isinstance(document["VALUE"], str):
        return key, text
    return key, document["VALUE"]


def apply_overrides(document: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    """Change `document` in place. A value of None removes its key."""
    changes: dict[str, Any] = {}
    for key, value in overrides.items():
        key = re.sub(r"\[(\d+)\]", r".\1", str(key))
        if key in SECTIONS and isinstance(value, Mapping):
            changes |= {f"{key}.{inner}": _plain(item) for inner, item in value.items()}
        else:
            changes[key] = _plain(value)

    # Whole tables go in before single keys, and the default boundary before the sides that copy it.
    for key in sorted(changes, key=lambda k: (k.count("."), not k.startswith("boundary.default"))):
        path, _, name = key.rpartition(".")
        if path in ARRAYS and name.isdecimal():
            raise InputError(f"{key}: set one key of this entry, or the whole list as {path}=[...]")
        table = _find_table(document, path, key)
        if changes[key] is None:
            table.pop(name, None)
            continue
        table[name] = changes[key]
        own = {other.rpartition(".")[2] for other in changes if other.rpartition(".")[0] == path}
        for displaced in set(_displaced(key, table, own)) - own:
            table.pop(displaced, None)
        if key == "time.end" and "snapshots" not in own:
            _drop_late_snapshots(table)


def _displaced(key: str, table: dict[str, Any], own: set[str]) -> list[str]:
    """The keys of `table` that give way to `key`; `own` holds those that are being set."""
    name = key.rpartition(".")[2]
    if name == "type":
        kept = KEYS_OF_TYPE.get(str(table[name]).strip().lower())
        return [] if kept is None else [other for other in BOUNDARY_KEYS if other not in kept]
    if key.startswith("solid.") and name in ("shape", "file"):
        form = str(table[name]).strip().lower()
        kept = KEYS_OF_SHAPE.get(form, ()) if name == "shape" else ("close_at",)
        return [other for other in ("shape", *FORM_KEYS, *FILE_KEYS) if other not in kept]
    if name in ("rho", "T", "p") and {"rho", "T", "p"} <= table.keys():
        return [other for other in ("p", "rho", "T") if other not in own][:1]
    if key == "time.steady" and table[name] is False:
        return []
    return list(REPLACES.get(key, ()))


def _drop_late_snapshots(time: dict[str, Any]) -> None:
    end, snapshots = time["end"], time.get("snapshots")
    if isinstance(end, int | float) and isinstance(snapshots, list):
        time["snapshots"] = [t for t in snapshots if not (isinstance(t, int | float) and t > end)]


def _find_table(document: dict[str, Any], path: str, key: str) -> dict[str, Any]:
    """The table at a dotted path, made if need be. An array's entry goes by index or name."""
    here: Any = document
    for part in path.split(".") if path else []:
        if isinstance(here, list):
            entries = {str(index): entry for index, entry in enumerate(here)}
            named = {str(e["name"]): e for e in here if isinstance(e, dict) and "name" in e}
            if part not in entries | named:
                raise InputError(f"{key}: no entry {part}; there are {len(here)}, counted from 0")
            here = (named | entries)[part]
        elif isinstance(here, dict):
            if here is document and part in ARRAYS and not isinstance(here.get(part), list):
                here[part] = [here[part]] if part in here else []
            if part in SIDES and part not in here:
                here[part] = copy.deepcopy(here.get("default", {}))
            here = here.setdefault(part, {})
    if isinstance(here, list) and path in ARRAYS:
        if len(here) != 1:
            example = key.replace(".", "[0].", 1)
            raise InputError(f"{key}: there are {len(here)} entries; say which, as in {example}")
        here = here[0]
    if not isinstance(here, dict):
        raise InputError(f"{key}: {path} is not a table; set it as a whole")
    return here


def _plain(value: Any) -> Any:
    """A copy in the types that TOML gives."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
