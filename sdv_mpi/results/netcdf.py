"""The result file: NetCDF-4, CF-1.8, laid out for ParaView's NetCDF Reader.

That reader needs a root group with nothing but fields and their coordinates, coordinates without
an `axis` attribute, time in "s", and text attributes of type char.
"""

from __future__ import annotations

import errno
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..case.loader import parse_stored_case
from ..case.solids import group_name
from ..case.writer import to_toml
from ..errors import InputError
from ..geometry.volumes import solid_mask
from ..model import AXES
from ..solver.outcome import moment_names
from ..version import __version__
from .contents import Arrays, Contents, extend_history, mask_solids
from .datasets import FILL_VALUE, WRITE_FAILED, NoLocks, call_without_locks, reading, writing
from .labels import ERRORS, EXTENSIVE, FIELDS, PER_FACE, RECORDS, TRIALS, label, quantity
from .main_loads import main_loads
from .mesh_error import Ladder
from .tally import RECORD, RECORD_NAMES, Tally
from .trials import packed

FORMAT_VERSION = 1


def write_netcdf(path: Path, result: Contents) -> None:
    """Fill an existing file. Raises OSError if it cannot be written."""
    try:
        _write(path, result)
    except NoLocks:
        call_without_locks(_write, path, result)
    except (RuntimeError, PermissionError) as error:  # how the library reports any failed write
        raise OSError(errno.EIO, WRITE_FAILED) from error


def _write(path: Path, result: Contents) -> None:
    with writing(path) as root:
        _write_attributes(root, result)
        _write_fields(root, result)
        _write_boundaries(root, result)
        _write_net_loads(root, result)
        _write_ensemble(root.createGroup("ensemble"), result.tally)


def read_netcdf(path: Path) -> Contents:
    with reading(path) as root:
        stored = _read_ensemble(path, root)
        tally = replace(stored.tally, sums=dict(stored.tally.sums))
        fields = {name: v[...] for name, v in root.variables.items() if quantity(name)[0] in FIELDS}
        groups = root["boundaries"].groups.values() if "boundaries" in root.groups else []
        boundaries = {group.surface: _arrays(group) for group in groups}
        fields = mask_solids(stored.case, fields)
        net = _arrays(root["all_bodies"]) if "all_bodies" in root.groups else {}
        return replace(stored, fields=fields, boundaries=boundaries, tally=tally, all_bodies=net)


@contextmanager
def open_ensemble(path: Path) -> Iterator[Contents]:
    """A result without fields or loads, whose sums stay on disk until each is asked for."""
    with reading(path) as root:
        yield _read_ensemble(path, root)


def _write_attributes(root: Any, result: Contents) -> None:
    case = result.case
    _annotate(
        root,
        Conventions="CF-1.8",
        title=case.title or case.name,
        source=f"sdv_mpi {__version__}",
        history=result.history or extend_history("", "sdv_mpi.run"),
        format_version=np.int32(FORMAT_VERSION),
        case=to_toml(case),
        case_name=case.name,
        realizations=np.int32(result.realizations),
        converged=np.int32(result.converged),
        ranks=np.int32(result.ranks),
        run_time=result.run_time,
    )
    if case.mesh.axisymmetric:
        _annotate(root, axisymmetric=np.int32(1))
    remarks = []
    if not result.converged:
        remarks.append("NOT CONVERGED: see `converged` and `residual` in the group `ensemble`.")
    if result.realizations < case.realizations:
        remarks.append(f"Holds {result.realizations} of {case.realizations} realizations.")
    if "density_stderr" not in result:
        remarks.append("No standard errors: they need realizations from at least two groups.")
    if (ladder := Ladder.of(result.tally)) and "density_mesh_error" not in result:
        reason = ladder.failure(main_loads(case, result.boundaries))
        remarks.append(f"No mesh errors: the mesh is too coarse to judge, since {reason}.")
    if remarks:
        _annotate(root, comment=" ".join(remarks))


def _write_fields(root: Any, result: Contents) -> None:
    case = result.case
    dimensions = tuple(reversed(result.coordinates))
    root.createDimension("bound", 2)
    for name, values in result.coordinates.items():
        root.createDimension(name, values.size)
        variable = _store(root, name, (name,), values)
        if name == "t":
            _annotate(variable, long_name="time", units="s")
            if case.units != "SI":
                _annotate(variable, comment='dimensionless; "s" marks it as time for ParaView')
        else:
            units = "m" if case.units == "SI" else "1"
            radial = ", the distance from the axis" * (case.mesh.axisymmetric and name == "y")
            _annotate(variable, long_name=f"cell centre {name}{radial}", units=units)
            _annotate(variable, bounds=f"{name}_bounds")
            edges = case.mesh.edges[AXES.index(name)]
            _store(root, f"{name}_bounds", (name, "bound"), np.transpose([edges[:-1], edges[1:]]))

    fill_value = FILL_VALUE if case.solids else None
    for name, values in result.fields.items():
        variable = _store(root, name, dimensions, values, fill_value=fill_value)
        _annotate(variable, **label(case, name, FIELDS))
        if errors := [name + ending for ending in ERRORS if name + ending in result]:
            _annotate(variable, ancillary_variables=" ".join(errors))
    vacuum = np.ma.filled(result["temperature"] == 0, False)
    if vacuum.any():
        _annotate(root["temperature"], comment="0 where `vacuum` is 1: it is not defined there")
        _annotate(
            _store(root, "vacuum", dimensions, vacuum.astype("i4")),
            long_name="1 where there is too little gas to define a temperature",
            flag_values=np.array([0, 1], "i4"),
            flag_meanings="gas vacuum",
        )
    if case.solids:
        solid = np.broadcast_to(solid_mask(case).reshape(case.mesh.shape), result["density"].shape)
        _annotate(
            _store(root, "solid", dimensions, solid.astype("i4")),
            long_name="1 inside a body",
            flag_values=np.array([0, 1], "i4"),
            flag_meanings="gas solid",
        )
        fraction = _store(root, "gas_fraction", dimensions, result["gas_fraction"])
        _annotate(fraction, long_name="share of the cell that is gas", units="1")


def _write_boundaries(root: Any, result: Contents) -> None:
    case = result.case
    time = () if case.time.steady else ("t",)
    for surface, arrays in result.boundaries.items():
        group = root.createGroup(f"boundaries/{group_name(surface)}")
        _annotate(group, surface=surface)
        group.createDimension("face", arrays["area"].size)
        for name, values in arrays.items():
            stem = quantity(name)[0]
            if stem in ("area", "normal", *AXES):
                dimensions: tuple[str, ...] = ("face",)
            else:
                dimensions = time if stem in EXTENSIVE else (*time, "face")
            variable = _store(group, name, dimensions, values)
            _annotate(variable, **label(case, name, PER_FACE | EXTENSIVE))


def _write_net_loads(root: Any, result: Contents) -> None:
    if not result.all_bodies:
        return
    group = root.createGroup("all_bodies")
    _annotate(group, comment="the surface is that of all bodies together")
    for name, values in result.all_bodies.items():
        variable = _store(group, name, () if result.case.time.steady else ("t",), values)
        _annotate(variable, **label(result.case, name, EXTENSIVE))


def _write_ensemble(group: Any, tally: Tally) -> None:
    records = tally.records
    group.createDimension("realization", records.size)
    for name in RECORD_NAMES:
        variable = _store(group, name, ("realization",), records[name], fletcher32=True)
        _annotate(variable, long_name=RECORDS[name])

    present = sorted(tally.sums)
    group.createDimension("group", len(present))
    group.createDimension("value", tally.sums[present[0]].size)
    _annotate(group, groups=np.int32(tally.groups))
    _annotate(_store(group, "group", ("group",), np.array(present, "i4")), long_name="group")
    chunk = (1, min(tally.sums[present[0]].size, 2**17))
    sums = group.createVariable("sums", "f8", ("group", "value"), fletcher32=True, chunksizes=chunk)
    sums.set_var_chunk_cache(size=2**20)
    _annotate(
        sums,
        long_name="sum over the group's realizations of the raw moments, then the boundary fluxes",
        moments=" ".join(moment_names(tally.case.mesh.dimensions)),
    )
    for row, number in enumerate(present):
        sums[row] = tally.sums[number]
    if tally.trials:
        _write_trials(group.createGroup("trials"), packed(tally.trials))


def _write_trials(group: Any, arrays: Arrays) -> None:
    _annotate(group, comment="realization 0 on this mesh and on coarser ones")
    for name, values in arrays.items():
        group.createDimension(f"{name}_value", values.size)
        variable = _store(group, name, (f"{name}_value",), values.ravel(), fletcher32=True)
        _annotate(variable, long_name=TRIALS[name.partition("_")[0]])
        _annotate(variable, array_shape=np.array(values.shape, "i4"))


def _without_int64(values: np.ndarray) -> np.ndarray:
    """CF-1.8 has no such type. A double holds any count that int32 cannot."""
    if values.dtype != np.int64:
        return values
    narrow = values.astype(np.int32)
    return narrow if np.array_equal(narrow, values) else values.astype(float)


def _read_ensemble(path: Path, root: Any) -> Contents:
    root.set_auto_mask(False)
    if "format_version" not in root.ncattrs():
        raise InputError(f"{path} is a NetCDF file, but not an sdv_mpi result")
    if root.format_version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {root.format_version}, and sdv_mpi {__version__} "
            f"reads up to {FORMAT_VERSION}: upgrade sdv_mpi"
        )
    case = parse_stored_case(root.case, name=root.case_name)
    group = root["ensemble"]
    sums: Any = _StoredSums(group)
    columns = {
        name: np.asarray(variable[...], RECORD[name])
        for name, variable in group.variables.items()
        if name in RECORD_NAMES
    }
    for name, variable in group["trials"].variables.items() if "trials" in group.groups else ():
        columns[name] = np.reshape(variable[...], variable.array_shape)
    tally = Tally.restore(case, int(group.getncattr("groups")), sums, columns)
    return Contents({}, {}, tally, int(root.ranks), float(root.run_time), root.history)


class _StoredSums(Mapping[int, np.ndarray]):
    """Each group's sum, read anew whenever it is looked up."""

    def __init__(self, group: Any) -> None:
        self.rows = {number: row for row, number in enumerate(group["group"][...].tolist())}
        self.variable = group["sums"]
        self.variable.set_var_chunk_cache(size=2**20)

    def __getitem__(self, number: int) -> np.ndarray:
        return np.asarray(self.variable[self.rows[number]])

    def __iter__(self) -> Iterator[int]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)


def _arrays(group: Any) -> Arrays:
    return {name: np.asarray(variable[...]) for name, variable in group.variables.items()}


def _store(group: Any, name: str, dimensions: tuple, values: np.ndarray, **options: Any) -> Any:
    values = _without_int64(values)
    variable = group.createVariable(name, values.dtype, dimensions, **options)
    variable[...] = values
    return variable


def _annotate(target: Any, **attributes: Any) -> None:
    # As bytes, text is stored as char even when it is not ASCII.
    for name, value in attributes.items():
        target.setncattr(name, value.encode(errors="replace") if isinstance(value, str) else value)
