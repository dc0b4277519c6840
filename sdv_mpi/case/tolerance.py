"""How closely a steady run converges where the case does not say."""

from __future__ import annotations

from dataclasses import replace

from ..geometry.surfaces import acting_surfaces, law_of
from ..model import Case, Time
from . import scales

LOOSEST = 1e-4
# Ray effects, and with them a lattice's sampling error, fade as the gas gets denser. These are the
# tolerances from each ratio of the free path to the domain on.
BY_KNUDSEN = ((0.05, LOOSEST), (0.01, 1e-5))


def with_chosen_tolerance(case: Case) -> Case:
    """What the iteration leaves is alike in all realizations, so must stay under the error bars.

    Where slow gas flows through the domain, its balance is the result, and stays close.
    """
    time, sampling = case.time, case.velocity.sampling
    if (
        not (time.steady and time.tolerance_chosen and time.method == "sweep")
        or sampling == "fixed"
    ):
        return case
    knudsen = scales.shortest_free_path(case) / scales.extent(case)
    if scales.top_speed(case, walls=False) > 1:
        tolerance = LOOSEST
    elif not all(law_of(b).sealed or b.type == "periodic" for b in acting_surfaces(case)):
        tolerance = Time.tolerance
    elif sampling == "stratified":
        tolerance = LOOSEST
    else:
        tolerance = next((t for least, t in BY_KNUDSEN if knudsen >= least), Time.tolerance)
    return replace(case, time=replace(time, tolerance=tolerance))
