"""A result's surfaces or fields in other programs' formats."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import numpy as np

from ..errors import InputError
from ..geometry.cells import cell_centres
from ..geometry.surfaces import body_surfaces
from ..geometry.volumes import solid_mask
from ..model import AXES, Case
from ..results.contents import Arrays, gas_fraction
from ..results.files import replacing
from ..results.labels import is_total
from . import vtk_xml
from .facets import facets_of
from .sections import nearest_gas

if TYPE_CHECKING:
    from ..results.result import Result

VECTORS = ("velocity", "heat_flux", "shear", "normal")
ROWS_AT_ONCE = 10_000

# Writes the snapshot with the given number.
Writer = Callable[[TextIO, int], None]


def export(result: Result, path: Path, surface: str | None = None) -> list[Path]:
    """Write the format that the suffix names. Returns the file to open, then any that it lists."""
    kind = path.suffix.lower()
    if kind not in (".vtp", ".vtr", ".csv"):
        raise InputError(
            f"cannot export to {path}: end the name in .vtp (surfaces), .vtr (fields) or .csv"
        )
    if surface is not None and kind == ".vtr":
        raise InputError("a .vtr file holds the fields; with --surface, export to .vtp or .csv")
    if surface is not None and surface not in result.boundaries:
        known = ", ".join(result.boundaries) or "none"
        raise InputError(
            f"the result has no loads on {surface!r}; its surfaces with loads: {known}"
        )
    if kind == ".vtp" and not result.boundaries:
        raise InputError("the result has no wall, reservoir or body; export its fields to .vtr")
    try:
        if kind == ".csv":
            with ExitStack() as renames, _created(path, renames) as file:
                _write_table(file, result, surface)
            return [path]
        names = list(result.boundaries) if surface is None else [surface]
        write = _grid_writer(result) if kind == ".vtr" else _surface_writer(result, names)
        return _write_snapshots(path, result.case.time.outputs, write)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def _created(path: Path, renames: ExitStack) -> Iterator[TextIO]:
    """A file that takes its name only when `renames` closes without an error."""
    temporary = renames.enter_context(replacing(path))
    with temporary.open("w", encoding="utf-8", errors="replace", newline="") as file:
        yield file


def _write_snapshots(path: Path, times: tuple[float, ...], write: Writer) -> list[Path]:
    with ExitStack() as renames:
        if len(times) < 2:
            with _created(path, renames) as file:
                write(file, 0)
            return [path]
        # The suffix stays in the name, so that surfaces and fields can share a stem.
        index = path.with_name(f"{path.name}.pvd")
        series = [
            path.with_name(f"{path.stem}_{i:04}{path.suffix.lower()}") for i in range(len(times))
        ]
        with _created(index, renames) as file:  # first in, so renamed last
            vtk_xml.write_series(file, {p.name: t for p, t in zip(series, times, strict=True)})
        for snapshot, member in enumerate(series):
            with _created(member, renames) as file:
                write(file, snapshot)
        return [index, *series]


def _grid_writer(result: Result) -> Writer:
    case = result.case
    solid = solid_mask(case)
    # Some filters ignore blanking. The nearest gas's values spoil neither contours nor ranges.
    nearest = np.ravel_multi_index(nearest_gas(solid.reshape(case.mesh.shape)), case.mesh.shape)

    def write(file: TextIO, snapshot: int) -> None:
        cells = {name: v[nearest.ravel()] for name, v in _fields(result, snapshot).items()}
        cells |= _vectors(cells) | _bodies(case)
        if case.solids:
            cells["vtkGhostType"] = (vtk_xml.HIDDEN_CELL * solid).astype("u1")
        vtk_xml.write_grid(file, case.mesh.edges, cells, _about(case, snapshot))

    return write


def _surface_writer(result: Result, names: list[str]) -> Writer:
    case, facets = result.case, facets_of(result.case)
    bodies = body_surfaces(case)
    points, corners, fixed = np.zeros((0, 3)), [], []
    for number, name in enumerate(names):
        own, area = facets[name], result.boundaries[name]["area"]
        flat = own.corners.reshape(-1, case.mesh.dimensions)
        distinct, index = np.unique(flat, axis=0, return_inverse=True)
        corners.append(len(points) + index.reshape(own.corners.shape[:2]))
        points = np.vstack([points, np.pad(distinct, ((0, 0), (0, 3 - flat.shape[1])))])
        # A face's area is shared out among its facets, so that sums over them give the totals.
        sizes = np.maximum(own.sizes() * case.mesh.girth(own.corners.mean(axis=1)), 1e-300)
        fixed.append(
            {
                "area": area[own.face] * (sizes / np.bincount(own.face, sizes)[own.face]),
                "face": own.face.astype("i4"),
                "surface": np.full(own.face.size, number, "i4"),
                "body": np.full(own.face.size, name in bodies, "i4"),
            }
        )

    def write(file: TextIO, snapshot: int) -> None:
        parts = [
            {key: v[facets[name].face] for key, v in _faces(result, name, snapshot).items()} | extra
            for name, extra in zip(names, fixed, strict=True)
        ]
        # Only adiabatic walls have a temperature of their own.
        cells = {
            key: np.concatenate([p.get(key, np.full(p["area"].size, np.nan)) for p in parts])
            for key in dict.fromkeys(key for part in parts for key in part)
        }
        about = {"surface_names": np.array(names)} | _about(case, snapshot)
        vtk_xml.write_polygons(file, points, corners, cells | _vectors(cells), about)

    return write


def _write_table(file: TextIO, result: Result, surface: str | None) -> None:
    case, table = result.case, csv.writer(file, lineterminator="\n")
    for snapshot, time in enumerate(case.time.outputs or [None]):
        if surface is None:
            columns = dict(zip(AXES, cell_centres(case.mesh), strict=False))
            columns |= _fields(result, snapshot) | _bodies(case)
        else:
            columns = _faces(result, surface, snapshot)
        if time is not None:
            columns = {"t": np.full(columns["x"].size, time)} | columns
        if snapshot == 0:
            table.writerow(columns)
        for first in range(0, columns["x"].size, ROWS_AT_ONCE):
            block = (values[first : first + ROWS_AT_ONCE].tolist() for values in columns.values())
            table.writerows(zip(*block, strict=True))


def _fields(result: Result, snapshot: int) -> Arrays:
    """Flat, with NaN inside bodies."""
    steady = result.case.time.steady
    return {
        name: np.ma.filled(values if steady else values[snapshot], np.nan).ravel()
        for name, values in result.fields.items()
    }


def _bodies(case: Case) -> Arrays:
    if not case.solids:
        return {}
    return {"gas_fraction": gas_fraction(case).ravel(), "solid": solid_mask(case).astype("i4")}


def _faces(result: Result, surface: str, snapshot: int) -> Arrays:
    return {
        name: values[snapshot] if values.ndim > 1 else values
        for name, values in result.boundaries[surface].items()
        if not is_total(name)
    }


def _vectors(arrays: Arrays) -> Arrays:
    """With three components in any dimension, as ParaView needs them."""
    joined = {}
    for stem in VECTORS:
        if (first := arrays.get(f"{stem}_x")) is not None:
            parts = [arrays.get(f"{stem}_{axis}", np.zeros_like(first)) for axis in AXES]
            joined[stem] = np.stack(parts, axis=1)
    return joined


def _about(case: Case, snapshot: int) -> Arrays:
    about: Arrays = {"axisymmetric": np.ones(1, "i4")} if case.mesh.axisymmetric else {}
    if not case.time.steady:
        about["TimeValue"] = np.array([case.time.outputs[snapshot]], float)
    return about
