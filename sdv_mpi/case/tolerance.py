"""How closely a steady run converges where the case does not say."""

from __future__ import annotations

from dataclasses import replace

from ..geometry.surfaces import acting_surfaces, law_of
from ..model import Case, Time
from . import scales

LOOSE = {"lattice": 1e-5, "stratified": 1e-4, "fixed": Time.tolerance}
# Under this ratio of the free path to the domain, a lattice has next to no sampling error.
DENSE = 0.01
# One stratified set of up to so many points an axis errs by several percent.
FEW_POINTS, LOOSEST = 40, 1e-3


def with_chosen_tolerance(case: Case) -> Case:
    """What the iteration leaves is alike in all realizations, so must stay under the error bars.

    Where slow gas flows through the domain, its balance is the result, and stays close.
    """
    time, sampling = case.time, case.velocity.sampling
    if not (time.steady and time.tolerance_chosen and time.method == "sweep"):
        return case
    closed = all(law_of(b).sealed or b.type == "periodic" for b in acting_surfaces(case))
    noisy = sampling != "lattice" or scales.shortest_free_path(case) >= DENSE * scales.extent(case)
    if closed and sampling == "stratified" and max(case.velocity.points) <= FEW_POINTS:
        return replace(case, time=replace(time, tolerance=LOOSEST))
    if scales.top_speed(case, walls=False) > 1 or (closed and noisy):
        return replace(case, time=replace(time, tolerance=LOOSE[sampling]))
    return case
