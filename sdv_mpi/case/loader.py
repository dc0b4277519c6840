"""Turn a built-in name, a file or TOML text into a checked Case."""

from __future__ import annotations

import difflib
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model import Case, Gas, Time, VelocitySpace
from .conditions import fill_vacuum, read_boundaries, read_initial
from .gas import GAS_KEYS, read_gas, read_gas_constant
from .layout import check_layout
from .mesh import MESH_KEYS, read_mesh
from .overrides import ARRAYS, SECTIONS, apply_overrides, parse_override
from .patches import read_patches
from .shapes.sources import Sources
from .solids import read_solids, snap_boxes
from .spacing import spaced_mesh
from .survey import surveyed
from .table import ListError, Table
from .text import DECIMAL_COMMA, decimal_comma_line, parse_toml, read_text
from .tolerance import with_chosen_tolerance
from .velocity_space import VELOCITY_KEYS, read_velocity_space

__all__ = ["builtin_names", "load_case", "parse_case", "parse_override", "parse_stored_case"]

BUILTIN_FOLDER = Path(__file__).parent.parent / "cases"
TIME_KEYS = ("steady", "end", "snapshots", "tolerance", "cfl", "dt", "method", "max_steps")


def builtin_names() -> list[str]:
    """In the paper's order."""
    return ["sod", "riemann1d", "cavity", "riemann2d"]


def load_case(
    name_or_path: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    earlier: Callable[[], Iterable[Case]] = tuple,
) -> Case:
    """Read a built-in case or a TOML case file.

    `overrides` maps dotted keys to new values, such as {"mesh.cells": [30, 30], "gas.kn": 1.0}.
    `earlier` gives the cases of earlier runs, which stand in for geometry files that have gone.
    Anything wrong raises InputError, a ValueError that names the key and the cause.
    """
    given = os.fspath(name_or_path)
    path = _locate(given)
    notes: list[str] = []
    try:
        text = read_text(path, notes)
        name = path.stem.encode(errors="replace").decode()
        case = parse_case(text, overrides, name, Sources(path.parent, earlier))
    except InputError as error:
        raise InputError(f"{given}: {error}") from None
    return replace(case, notes=(*notes, *case.notes))


def parse_case(
    text: str,
    overrides: Mapping[str, Any] | None = None,
    name: str = "case",
    sources: Sources | None = None,
) -> Case:
    document = parse_toml(text)
    apply_overrides(document, overrides or {})
    try:
        table = Table(document, "", ("title", "units", *SECTIONS, *ARRAYS))
        return _read_case(table, name, sources or Sources())
    except ListError as error:
        line = decimal_comma_line(text, error.key)
        hint = f" (if line {line} has decimal commas, {DECIMAL_COMMA})" if line else ""
        raise InputError(f"{error}{hint}") from None


def parse_stored_case(text: str, name: str) -> Case:
    """The case in a result or a checkpoint. A key that release 1.0 lacked means what that did."""
    case = parse_case(text, name=name)
    if not case.estimate_stated:
        case = replace(case, error_estimate=False)
    earlier: dict[str, Any] = {"shifts": "independent", "folded": False}
    kept = {key: value for key, value in earlier.items() if key in case.velocity.chosen}
    return replace(case, velocity=replace(case.velocity, **kept))


def _locate(given: str) -> Path:
    path = Path(os.path.expanduser(given))
    if given in builtin_names() or (given.lower() in builtin_names() and not os.path.isfile(path)):
        return BUILTIN_FOLDER / f"{given.lower()}.toml"
    if given and os.path.exists(path):
        return path
    try:
        files = [str(file) for file in path.parent.glob("*.toml")]
    except (OSError, ValueError):
        files = []
    nearest = difflib.get_close_matches(given, builtin_names() + files, n=1)
    hint = f"did you mean {nearest[0]}? " if nearest else ""
    raise InputError(
        f"{given!r} is neither a file nor a built-in case; "
        f"{hint}(built in: {', '.join(builtin_names())})"
    )


def _read_case(document: Table, name: str, sources: Sources) -> Case:
    if not document.content:
        raise InputError("the case is empty; `show cavity` prints one to start from")
    notes: list[str] = []
    gas = document.table("gas", GAS_KEYS)
    velocity = document.table("velocity", VELOCITY_KEYS)
    ensemble = document.table("ensemble", ("realizations", "seed"))
    cells = document.table("mesh", MESH_KEYS)
    mesh = read_mesh(cells)
    R = read_gas_constant(gas)
    initial, boundaries = read_initial(document, mesh, R), read_boundaries(document, mesh, R, notes)
    solids = read_solids(document, mesh, R, sources, notes)
    patches = read_patches(document, mesh, R, boundaries, solids)
    if "spacing" in cells:
        mesh = spaced_mesh(cells, mesh, boundaries, solids, patches, notes)
    case = Case(
        name=name,
        title=document.text("title", name),
        units=document.choice("units", ("SI", "none"), "none"),
        gas=Gas(R, 0.0, 1.0, 0.0, math.inf, 1.0),  # the rest refers to the first state
        mesh=mesh,
        velocity=VelocitySpace((), (), "lattice"),  # depends on the rest, so it is read last
        initial=tuple(initial),
        boundaries=tuple(boundaries),
        patches=patches,
        solids=snap_boxes(solids, mesh, notes),
        time=_read_time(document.table("time", TIME_KEYS)),
        realizations=ensemble.integer("realizations", 32, 1, 2**31 - 1),
        seed=ensemble.integer("seed", 0, 0, 2**63 - 1),
        error_estimate="error_estimate" not in cells or cells.flag("error_estimate"),
        estimate_stated="error_estimate" in cells,
    )
    case = fill_vacuum(case)
    case = replace(case, gas=read_gas(gas, mesh, case.initial[0].state, notes))
    check_layout(case, notes)
    case = surveyed(case, notes)
    space = read_velocity_space(velocity, case, notes)
    realizations = 1 if space.sampling == "fixed" else case.realizations
    case = replace(case, velocity=space, realizations=realizations, notes=tuple(notes))
    return with_chosen_tolerance(case)


def _read_time(table: Table) -> Time:
    table.refuse_both("dt", "cfl")
    outputs: list[float] = []
    if table.flag("steady"):
        table.refuse_both("end", "steady")
        if "snapshots" in table:
            raise table.error("snapshots", "need time.end; a steady case has no times")
    elif "end" not in table:
        raise table.error("end", "is missing; give the end time, or steady = true")
    else:
        end = table.positive("end")
        times = table.items("snapshots") if "snapshots" in table else []
        outputs = sorted({end, *(table.as_number("snapshots", time) for time in times)})
        if outputs[0] < 0 or outputs[-1] > end:
            raise table.list_error("snapshots", f"must lie from 0 to time.end, {end:g}")
    tolerance = table.positive("tolerance", Time.tolerance)
    if tolerance >= 1:
        raise table.error("tolerance", f"is relative, so must be below 1, not {tolerance:g}")
    return Time(
        outputs=tuple(outputs),
        dt=table.positive("dt") if "dt" in table else None,
        cfl=None if "dt" in table else table.positive("cfl", 0.5),
        tolerance=tolerance,
        tolerance_chosen="tolerance" not in table,
        method=table.choice("method", ("sweep", "march"), Time.method),
        max_steps=table.integer("max_steps", None, 1, 10**15) if "max_steps" in table else None,
    )
