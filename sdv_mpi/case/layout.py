"""Checks of how initial regions and bodies lie on the mesh.

They run on blocks of cells that no box's edge divides, so their cost does not depend on the
mesh's size, which has not been checked against the memory yet. Shaped bodies are left
out: a cell that one of them cuts needs a state wherever its centre lies.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..geometry.cells import UNCOVERED, box_mask, covering_box
from ..geometry.faces import boundary_faces
from ..geometry.surfaces import surfaces, with_boundaries
from ..model import AXES, Boundary, Case, Interval, Mesh

MOST_BLOCKS = 2_000_000


def check_layout(case: Case, notes: list[str]) -> None:
    centres = [case.mesh.centres(axis) for axis in range(case.mesh.dimensions)]
    blocks = _in_blocks(case, centres)
    for index, region in enumerate(blocks.initial):
        if any(low == high for low, high in region.box):
            notes.append(f"initial[{index}] has no effect, since it holds no cell's centre")

    gas = ~box_mask(blocks)
    if not gas.any():
        raise InputError("solid: the bodies fill the whole domain and leave no cell for the gas")
    owner = covering_box(blocks.mesh, [region.box for region in blocks.initial])
    bare = np.flatnonzero(gas & (owner == UNCOVERED))
    if bare.size:
        place = ", ".join(
            f"{AXES[axis]} = {centres[axis][int(blocks.mesh.edges[axis][block])]:g}"
            for axis, block in enumerate(np.unravel_index(bare[0], blocks.mesh.shape)[::-1])
        )
        raise InputError(
            f"initial: no state covers the cell at {place}; "
            "start with an [[initial]] entry that has no ranges"
        )
    fed = any(
        b.inflow or (b.type == "reservoir" and b.state and (b.state.rho > 0 or b.variables))
        for _, b in surfaces(case)
    )
    regions = [case.initial[index] for index in set(owner[gas].tolist())]
    if not fed and not any(region.state.rho > 0 or region.profile for region in regions):
        raise InputError("initial: there is no gas; every cell starts as a vacuum")
    if blocks.solids:
        _check_bodies(blocks, [i for i, solid in enumerate(case.solids) if not solid.shape])


def _check_bodies(blocks: Case, numbers: list[int]) -> None:
    """`numbers` says where each box stands among the case's bodies."""
    faces = boundary_faces(blocks)
    for index, (number, solid) in enumerate(zip(numbers, blocks.solids, strict=True)):
        normals = set(faces.axis[faces.surface == len(blocks.boundaries) + index].tolist())
        if not normals:
            raise InputError(
                f"solid[{number}]: the body {solid.name!r} vanishes behind other bodies; "
                "none of its faces touches the gas"
            )
        for axis in normals:
            if solid.wall.type == "wall" and solid.wall.state and solid.wall.state.u[axis] != 0:
                raise InputError(
                    f"solid[{number}].u: a face of {solid.name!r} moves along its normal; "
                    f"its {AXES[axis]} component must be 0"
                )


def _in_blocks(case: Case, centres: list[np.ndarray]) -> Case:
    """The case on a mesh of blocks, with cell numbers as coordinates, and so without formulas."""

    def numbered(box: tuple[Interval, ...]) -> tuple[Interval, ...]:
        return tuple(
            (float(np.searchsorted(along, low)), float(np.searchsorted(along, high, "right")))
            for along, (low, high) in zip(centres, box, strict=True)
        )

    initial = tuple(replace(region, box=numbered(region.box)) for region in case.initial)
    solids = tuple(replace(s, box=numbered(s.box)) for s in case.solids if not s.shape)
    boxes = [region.box for region in initial] + [solid.box for solid in solids]
    edges = tuple(
        tuple(sorted({0.0, float(cells), *(end for box in boxes for end in box[axis])}))
        for axis, cells in enumerate(case.mesh.cells)
    )
    if math.prod(len(along) - 1 for along in edges) > MOST_BLOCKS:
        raise InputError(
            f"initial, solid: the boxes cut the mesh into over {MOST_BLOCKS:,} pieces; use fewer"
        )
    blocks = replace(case, mesh=Mesh(edges), initial=initial, solids=solids, patches=())
    plain = [Boundary(boundary.type, boundary.state) for _, boundary in surfaces(blocks)]
    return with_boundaries(blocks, plain)
