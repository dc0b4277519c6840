"""Write a Case as commented TOML that loads back exactly, and compare two cases by key."""

from __future__ import annotations

import json
import math
import textwrap
from collections import Counter
from typing import Any

import numpy as np

from ..formula import Formula
from ..geometry.surfaces import mirrored_axes
from ..model import AXES, SIDES, Boundary, Case, Interval, Mesh, Region, Time
from .gas import knudsen, with_knudsen
from .mesh import extents, graded_edges

Keys = dict[str, Any]
SURFACES = ("boundary", "solid", "patch")

# By section, each written the first time that its key appears.
COMMENTS = {
    ".units": '"SI" or "none"; only labels the output',
    "gas.R": "gas constant per mass: p = rho R T",
    "gas.K": "internal degrees of freedom",
    "gas.Pr": "Prandtl number; 1 gives BGK",
    "gas.omega": "viscosity grows as T^omega",
    "gas.kn": "at the first initial state; inf for no collisions; or mu_ref and T_ref",
    "gas.mu_ref": "viscosity at T_ref, which gives Kn = {kn:.4g}; or kn",
    "gas.length": "the length that Kn refers to",
    "mesh.x": "both ends, or every cell edge; add y, then z, for more dimensions",
    "mesh.stretch": "largest over smallest cell, refined toward both ends",
    "mesh.axisymmetric": "x is the axis and y the radius",
    "mesh.error_estimate": "true estimates the mesh's error, by solving on coarser ones",
    "velocity.angles": "directions across the axis, from inward to outward",
    "velocity.range": 'or "auto", to cover the gas as it heats and moves',
    "velocity.points": 'per axis; or "auto", to resolve the coldest state',
    "velocity.sampling": '"lattice", "stratified" or "fixed"',
    "velocity.focus": "for each axis, the [velocity, width] of cold gases; or [] for none",
    "velocity.folded": "across a mirror, half the points go each way; false doubles them",
    "velocity.shifts": '"spread" keeps the groups of lattices apart; or "independent"',
    "velocity.grazing": "lattices are refined down to this speed across a long passage",
    "initial.rho": "two of rho, T and p",
    "initial.x": "later entries overwrite earlier ones inside their ranges",
    "boundary.type": '"wall", "open", "reservoir", "symmetry" or "periodic"',
    "boundary.accommodation": "1 is fully diffuse, 0 is specular",
    "solid.name": "a body; without a shape, a box whose faces lie on cell faces",
    "solid.rotate": "in degrees about the origin, after scale and before translate",
    "solid.hollow": "true puts the gas inside",
    "solid.stored_file": "held below; to read it anew, replace both stored keys by `file`",
    "patch.on": "a side or a body; the patch is its faces whose centres lie in the ranges",
    **dict.fromkeys(
        (f"{kind}.sticking" for kind in SURFACES), "the share of arriving molecules that stay"
    ),
    **dict.fromkeys(
        (f"{kind}.inflow" for kind in SURFACES), "mass per time, over the whole surface"
    ),
    "time.steady": "or end = TIME",
    "time.end": "or steady = true",
    "time.snapshots": "further times to store",
    "time.cfl": "or dt",
    "time.dt": "or cfl",
    "time.method": '"sweep" is the fast solver, "march" steps through time',
    "time.tolerance": "for a different flow or sampler, delete it to have one chosen",
    "ensemble.realizations": "M",
}


def to_toml(case: Case) -> str:
    comments = dict(COMMENTS)
    lines: list[str] = []
    for path, keys in _with_default_boundary(_tables(case)).items():
        section = path.split(".")[0].split("[")[0]
        if path:
            lines += ["", f"[[{section}]]" if "[" in path else f"[{path}]"]
            lines[-1] += "  # every side not named" if path == "boundary.default" else ""
        for key, value in keys.items():
            if key == "stored_surface":
                lines.append(f"{key} = '''\n{value}'''")
                continue
            line = f"{key} = {_literal(value)}"
            comment = comments.pop(f"{section}.{key}", "").format(kn=knudsen(case))
            lines.append(f"{line:<24}  # {comment}" if comment else line)
    return "\n".join(lines) + "\n"


def first_difference(first: Case, second: Case) -> str | None:
    """The first dotted key that differs, apart from those that change no realization."""
    ours, theirs = _tables(first), _tables(second)
    for index, (one, other) in enumerate(zip(first.solids, second.solids, strict=False)):
        if one.shape and one.shape == other.shape:  # however each was typed
            theirs[f"solid[{index}]"] = {"name": other.name} | one.typed | _body(other.wall)
        elif one.shape and other.shape:  # named first, since the mesh may follow from it
            for key in one.typed | other.typed:
                if key != "stored_file" and one.typed.get(key) != other.typed.get(key):
                    return f"solid.{one.name}.{key.replace('stored_surface', 'file')}"
    if first.velocity.sampling != second.velocity.sampling:  # a chosen tolerance follows from it
        return "velocity.sampling"
    # The velocities come last, since a chosen range only echoes a difference elsewhere.
    for path in sorted(ours | theirs, key=lambda path: path == "velocity"):
        if path not in ours or path not in theirs:
            return path
        for key in ours[path] | theirs[path]:
            differs = ours[path].get(key) != theirs[path].get(key)
            if differs and key not in ("title", "realizations", "error_estimate"):
                return f"{path}.{key}".lstrip(".")
    return None


def _tables(case: Case) -> dict[str, Keys]:
    """Each table of the case file under its path."""
    focus, folds = case.velocity.focus, case.velocity.sampling == "lattice" and mirrored_axes(case)
    ranges = [list(span) for span in case.velocity.range]
    tables: dict[str, Keys] = {
        "": {"title": case.title, "units": case.units},
        "gas": _gas(case),
        "mesh": _mesh(case.mesh) | {"error_estimate": case.error_estimate},
        "velocity": {
            "sampling": case.velocity.sampling,
            "range": _shared(ranges),
            "points": _shared(list(case.velocity.points)),
        }
        | ({"grazing": list(case.velocity.grazing)} if case.velocity.grazing else {})
        | ({"focus": [list(map(list, foci)) for foci in focus]} if focus else {})
        | ({"folded": case.velocity.folded} if folds else {})
        | ({"shifts": case.velocity.shifts} if case.velocity.sampling == "lattice" else {})
        | ({"angles": case.velocity.angles} if case.mesh.axisymmetric else {}),
    }
    for index, region in enumerate(case.initial):
        tables[f"initial[{index}]"] = _box(region.box, case.mesh) | _state(region)
    for side, boundary in zip(SIDES, case.boundaries, strict=False):
        if not (side == "ymin" and case.mesh.has_axis):
            tables[f"boundary.{side}"] = {"type": boundary.type} | _boundary(boundary)
    for index, solid in enumerate(case.solids):
        form = solid.typed if solid.shape else _box(solid.box, case.mesh)
        tables[f"solid[{index}]"] = {"name": solid.name} | form | _body(solid.wall)
    for index, patch in enumerate(case.patches):
        spans = zip(AXES, patch.box, strict=False)
        limits = {axis: list(span) for axis, span in spans if span != (-math.inf, math.inf)}
        place = {"name": patch.name, "on": patch.on} | limits | {"type": patch.boundary.type}
        tables[f"patch[{index}]"] = place | _boundary(patch.boundary)
    tables["time"] = _time(case.time)
    # Left out for a fixed grid, so that switching the sampler gives an ensemble again.
    size = {} if case.velocity.sampling == "fixed" else {"realizations": case.realizations}
    tables["ensemble"] = size | {"seed": case.seed}
    return tables


def _with_default_boundary(tables: dict[str, Keys]) -> dict[str, Keys]:
    """Fold the sides that are most alike into [boundary.default]."""
    sides = {path: repr(keys) for path, keys in tables.items() if path.startswith("boundary.")}
    commonest, count = Counter(sides.values()).most_common(1)[0]
    folded = [path for path in sides if sides[path] == commonest and count > 1]
    result = {}
    for path, keys in tables.items():
        if path in sides and folded:
            result["boundary.default"] = tables[folded[0]]
        if path not in folded:
            result[path] = keys
    return result


def _gas(case: Case) -> Keys:
    gas = case.gas
    keys: Keys = {"R": gas.R, "K": gas.K, "Pr": gas.Pr, "omega": gas.omega}
    kn = float(f"{knudsen(case):.12g}")
    restarted = case.implied and case.initial[0].profile  # kn is read at the state as typed
    if not restarted and with_knudsen(gas, case.mesh, case.initial[0].state, kn) == gas:
        keys["kn"] = kn
    else:
        keys |= {"mu_ref": gas.mu_ref, "T_ref": gas.T_ref}
    return keys | ({"length": gas.length} if gas.length else {})


def _mesh(mesh: Mesh) -> Keys:
    keys: Keys = {}
    stretches = []
    for axis, edges in zip(AXES, mesh.edges, strict=False):
        stretch = _stretch_of(edges)
        keys[axis] = [edges[0], edges[-1]] if stretch else list(edges)
        stretches.append(stretch or 1.0)
    keys["cells"] = list(mesh.cells)
    if mesh.axisymmetric:
        keys["axisymmetric"] = True
    return keys | ({"stretch": stretches} if max(stretches) > 1 else {})


def _stretch_of(edges: tuple[float, ...]) -> float | None:
    """The shortest `stretch` that gives exactly these edges, if there is one."""
    widths = np.diff(edges)
    rounded = (float(f"{widths.max() / widths.min():.{digits}g}") for digits in range(1, 14))
    for stretch in dict.fromkeys([1.0, *rounded]):
        if graded_edges(edges[0], edges[-1], len(widths), stretch) == edges:
            return stretch
    return None


def _box(box: tuple[Interval, ...], mesh: Mesh) -> Keys:
    spans = zip(AXES, box, extents(mesh), strict=False)
    return {axis: list(span) for axis, span, whole in spans if span != whole}


def _state(owner: Region | Boundary) -> Keys:
    if typed := owner.profile:
        keys = {"rho": typed.rho, "T": typed.T, "p": typed.p, "u": list(typed.u)}
        return {key: value for key, value in keys.items() if value is not None}
    state = owner.state
    return {"rho": state.rho, "T": state.T, "u": list(state.u)} if state else {}


def _body(boundary: Boundary) -> Keys:
    return ({} if boundary.type == "wall" else {"type": boundary.type}) | _boundary(boundary)


def _boundary(boundary: Boundary) -> Keys:
    state = _state(boundary)
    if boundary.type != "wall":
        return state
    T = state["T"] if boundary.T_end is None else [state["T"], boundary.T_end]
    keys = {"T": "adiabatic" if boundary.adiabatic else T, "u": state["u"]}
    optional = {"sticking": boundary.sticking, "inflow": boundary.inflow}
    keys["accommodation"] = boundary.accommodation
    return keys | {key: value for key, value in optional.items() if value}


def _time(time: Time) -> Keys:
    keys: Keys = {"steady": True}
    if not time.steady:
        keys = {"end": time.outputs[-1], "snapshots": list(time.outputs[:-1]) or None}
    keys |= {"dt": time.dt, "cfl": time.cfl}
    if time.steady or time.tolerance != Time.tolerance:
        keys["tolerance"] = time.tolerance
    if time.steady or time.method != Time.method:
        keys["method"] = time.method
    keys["max_steps"] = time.max_steps
    return {key: value for key, value in keys.items() if value is not None}


def _shared(per_axis: list[Any]) -> Any:
    return per_axis[0] if all(value == per_axis[0] for value in per_axis) else per_axis


def _literal(value: Any) -> str:
    if isinstance(value, Formula):
        return _literal(value.text)
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if not isinstance(value, list):
        return str(value)
    entries = ", ".join(map(_literal, value))
    if len(entries) <= 88:
        return f"[{entries}]"
    indent = " " * 4
    if any(isinstance(row, list | Formula) for row in value):
        return "[\n" + "".join(f"{indent}{_literal(row)},\n" for row in value) + "]"
    rows = textwrap.fill(
        entries, 96, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
    return f"[\n{rows},\n]"
