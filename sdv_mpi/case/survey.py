"""What formulas take on a case's mesh and over its time: checked, then kept as a few states."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..formula import Formula
from ..geometry.cells import covering_box
from ..geometry.faces import ASKEW, BoundaryFaces, boundary_faces, emission
from ..geometry.profiles import Places, States, cell_places
from ..geometry.surfaces import surface_key, surfaces, with_boundaries
from ..geometry.volumes import gas_volumes
from ..model import Boundary, Case, Profile, Region
from . import scales
from .balance import check_steady_state, implied_states, with_sound_start
from .envelope import with_adiabatic_guesses
from .samples import samples_of
from .states import mean_state

# A larger mesh is surveyed on a part of its cells, since it may not even fit in memory.
MOST_CELLS = 2_000_000
# Formulas of time are tried at so many times on a few faces, and at some on all of them.
TIMES, FEW_FACES, FEWEST_TIMES, MOST_VALUES = 4096, 64, 16, 2**18
NEAR_AXIS = 1e-9  # of the first cell


def surveyed(whole: Case, notes: list[str]) -> Case:
    """The case with the means and samples of its formulas, and the states that it implies."""
    boundaries = [boundary for _, boundary in surfaces(whole)]
    plain = not whole.patches and all(solid.wall.type == "wall" for solid in whole.solids)
    plain &= not any(b.variables or b.inflow or b.sticking or b.adiabatic for b in boundaries)
    if plain and not any(region.profile for region in whole.initial):
        return whole
    _check_time(whole)
    case = _thinned(whole)
    faces = boundary_faces(case)
    feeds = np.zeros((len(boundaries), 2))
    for number in np.unique(faces.surface).tolist():
        boundaries[number], feeds[number] = _surveyed_surface(case, faces, number)
    if case.mesh.has_axis:
        _check_axis(case, faces)
    case = replace(with_boundaries(case, boundaries), initial=tuple(_surveyed_regions(case)))
    if case.time.steady:
        check_steady_state(case, faces)
    case = replace(case, implied=implied_states(case, faces, feeds))
    if not any(state.rho for state in scales.streams(case)):
        raise InputError("initial: there is no gas; every state is a vacuum, and nothing flows in")
    case = with_sound_start(case, faces, notes)
    return with_adiabatic_guesses(replace(case, mesh=whole.mesh))


def _check_time(case: Case) -> None:
    if not case.time.steady:
        return
    for _, boundary in surfaces(case):
        for value in (boundary.inflow, *(boundary.profile.formulas if boundary.profile else ())):
            if isinstance(value, Formula) and "t" in value.variables:
                cause = "the formula uses t, but the case is steady; give time.end instead"
                raise InputError(f"{value.key}: {cause}")


def _thinned(case: Case) -> Case:
    """The case on few enough cells, among them those at the ends of every range."""
    mesh = case.mesh
    if math.prod(mesh.cells) <= MOST_CELLS:
        return case
    boxes = [r.box for r in case.initial] + [p.box for p in case.patches]
    boxes += [solid.box for solid in case.solids]
    most, edges = int(MOST_CELLS ** (1 / mesh.dimensions)) // 2, []
    for axis, count in enumerate(mesh.cells):
        ends = np.searchsorted(mesh.centres(axis), [box[axis] for box in boxes]).reshape(-1, 1)
        even = np.linspace(0, count, min(count, most) + 1).round().astype(int)
        kept = np.union1d(even, np.clip(ends + np.array([-1, 0, 1]), 0, count))
        edges.append(tuple(np.array(mesh.edges[axis])[kept].tolist()))
    return replace(case, mesh=replace(mesh, edges=tuple(edges)))


def _times(case: Case, count: int) -> np.ndarray:
    """A column of times from 0 to the end, spaced unevenly so that no period hides."""
    golden = np.arange(count) * (math.sqrt(5) - 1) / 2 % 1
    return np.append((np.arange(count) + golden) / count, 1)[:, None] * case.time.outputs[-1]


def _surveyed_surface(
    case: Case, faces: BoundaryFaces, number: int
) -> tuple[Boundary, tuple[float, float]]:
    """Also its mean inflow per time, and the highest per area and time."""
    boundary, own = surfaces(case)[number][1], np.flatnonzero(faces.surface == number)
    area = faces.area[own]
    seen = [emission(case, faces, number, own, np.zeros((1, 1)))]
    if "t" in boundary.variables:
        count = np.clip(MOST_VALUES // own.size, FEWEST_TIMES, TIMES)
        seen.append(emission(case, faces, number, own, _times(case, count)))
    mean_inflow = float((seen[-1][1] @ area).mean())
    if "t" in boundary.variables and own.size > FEW_FACES:
        fastest = np.linalg.norm(seen[-1][0].u, axis=-1).max(axis=0).argmax()
        few = np.append(np.linspace(0, own.size - 1, FEW_FACES).astype(int), fastest)
        seen.append(emission(case, faces, number, own[few], _times(case, TIMES)))
        mean_inflow = mean_inflow or float(seen[-1][1].mean() * area.sum())
    if boundary.profile and boundary.profile.variables:
        rho, T = (np.concatenate([states[i].ravel() for states, _ in seen]) for i in (0, 1))
        u = np.concatenate([states.u.reshape(-1, case.mesh.dimensions) for states, _ in seen])
        start = States(*(values[0] for values in seen[0][0]))
        samples = samples_of(States(rho, T, u), case.gas.R)
        boundary = replace(boundary, state=mean_state(start, area), samples=samples)
    return boundary, (mean_inflow, max(float(inflow.max()) for _, inflow in seen))


def _surveyed_regions(case: Case) -> Iterator[Region]:
    owner = covering_box(case.mesh, [region.box for region in case.initial])
    for number, region in enumerate(case.initial):
        own = (owner == number) & (gas_volumes(case) > 0)
        if not (region.profile and region.profile.variables and own.any()):
            yield region
            continue
        points = cell_places(case)[own]
        samples = samples_of(Places(points).states(region.profile, case.gas.R), case.gas.R)
        if case.mesh.has_axis:
            _check_radial(case, region.profile, points, 0.0)
        yield replace(region, samples=samples)


def _check_axis(case: Case, faces: BoundaryFaces) -> None:
    """Faces that cross the first row of cells touch the axis; those along it do not."""
    crossing = np.abs(faces.normal[:, 0]) > np.abs(faces.normal[:, 1])
    for number, (_, boundary) in enumerate(surfaces(case)):
        points = faces.centre[crossing & (faces.surface == number)]
        if state := boundary.state:
            profile = boundary.profile or Profile(None, None, None, state.u)
            profile = replace(profile, key=profile.key or surface_key(case, number))
            t = _times(case, 256) if "t" in boundary.variables else 0.0
            _check_radial(case, profile, points, t)


def _check_radial(case: Case, profile: Profile, points: np.ndarray, t: np.ndarray | float) -> None:
    first = case.mesh.edges[1][1]
    beside = points[points[:, 1] < first]
    if not beside.size:
        return
    speed = max(np.abs(Places(beside, t).signed(component)).max() for component in profile.u)
    places = Places(beside * [1, NEAR_AXIS], t)
    radial = np.abs(places.signed(profile.u[1]))
    if radial.max() > ASKEW * speed:
        place = Places(beside * [1, 0], t).place(int(radial.argmax()), "t" in profile.variables)
        raise InputError(
            f"{profile.key}: u has a radial velocity on the axis, at {place}; "
            "its y component must be 0 there"
        )
