"""Which boundary faces each patch covers."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..model import Case, Patch
from .profiles import Places
from .surfaces import hosts

# A face's centre this share of the domain outside a patch's range lies on its edge.
ON_EDGE = 1e-12


def with_patches(case: Case, surface: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Each face's surface, given its side or body. Later patches cover earlier ones."""
    patched, first = surface.copy(), len(case.boundaries) + len(case.solids)
    slack = np.array([ON_EDGE * (edges[-1] - edges[0]) for edges in case.mesh.edges])
    numbered = list(enumerate(zip(case.patches, hosts(case)[first:], strict=True)))
    for index, (patch, host) in numbered:
        low, high = np.transpose(patch.box)
        inside = (surface == host) & ((centre >= low - slack) & (centre <= high + slack)).all(1)
        if not inside.any():
            cause = _no_face(patch, centre[surface == host])
            raise InputError(f"patch[{index}]: {patch.name!r} covers no face: {cause}")
        patched[inside] = first + index
    for index, (patch, _) in numbered:
        if first + index not in patched:
            raise InputError(
                f"patch[{index}]: {patch.name!r} covers no face: later patches hide it"
            )
    return patched


def _no_face(patch: Patch, centres: np.ndarray) -> str:
    if not centres.size:
        return f"no gas touches {patch.on}"
    apart = np.linalg.norm(centres - np.clip(centres, *np.transpose(patch.box)), axis=1)
    nearest = Places(centres).place(int(apart.argmin()), timed=False)
    return (
        f"the nearest on {patch.on} has its centre at {nearest}; "
        "change the ranges, or refine the mesh"
    )
