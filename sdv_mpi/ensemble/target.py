"""The ensemble sizes at which a run with a target error decides whether to go on."""

from __future__ import annotations

import math

from ..errors import InputError
from ..model import Case
from ..results.tally import Tally


def check_target(case: Case, target: float) -> None:
    if not 0 < target < math.inf:
        raise InputError(f"the target error must be a positive number, not {target}")
    if case.realizations < 2:
        raise InputError(
            "a target error needs an ensemble: use lattice or stratified sampling, with at least "
            "2 realizations as the cap"
        )


def next_size(tally: Tally, at_least: int) -> int:
    """The first size to decide at that is not below `at_least`.

    A lattice is even only when each group has doubled, so its sizes are groups x (2, 4, 8, ...).
    Stratified sampling has groups x (1, 2, 3, 4, 6, 8, 12, ...). They depend on neither the ranks
    nor any interruption, so the stopping point does not either.
    """
    lattice = tally.case.velocity.sampling == "lattice"
    members = 2 if lattice else 1
    while tally.groups * members < at_least:
        members += members if lattice else max(1, 2 ** members.bit_length() // 4)
    return tally.groups * members
