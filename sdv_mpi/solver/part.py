"""One member's share of a problem: a box of cells, and the halo that a step on it reads.

The cells beside the box are relaxed and reconstructed here as well as by their owners, and those
beside them are relaxed. So one exchange of distributions serves a whole step, and the kernels are
those of a single rank.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from ..geometry.faces import BoundaryFaces
from ..geometry.surfaces import acting_surfaces
from ..kernels.layout import Grid
from .numbering import Numbering, found_in
from .partition import Box, boxes
from .problem import Chamber, Problem
from .schedule import STRIP, scheduled, visiting_order
from .team import Team

HALO_TAG = 0
MESSAGE = 2**20  # bytes of a halo that are copied out at a time, for each neighbour
Rows = dict[int, np.ndarray]  # by the other member


def parts_of(whole: Problem, members: int) -> Iterator[Part]:
    """One at a time, since together they are larger than the whole."""
    shape, grid = whole.case.mesh.shape, whole.unscheduled_grid()
    divided, owner = boxes(~whole.solid.reshape(shape), members), np.empty(shape, dtype=np.int32)
    for member, box in enumerate(divided):
        owner[box] = member
    numbering = Numbering(max(grid.cells, len(grid.faces)))
    for box in divided:
        yield Part(whole, grid, box, owner.ravel(), numbering)


def _contacts_of(whole: Problem, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many contacts each cell has, and all their rows."""
    assert whole.contacts
    first, contacts = whole.contacts
    counts = first[cells + 1] - first[cells]
    starts = np.repeat(first[cells] - np.cumsum(counts) + counts, counts)
    return counts, contacts[starts + np.arange(counts.sum())]


def _around(
    whole: Problem, grid: Grid, cells: np.ndarray, numbering: Numbering
) -> tuple[np.ndarray, np.ndarray]:
    """The faces of some cells, and the cells that those touch."""
    faces = grid.sides["face"][cells].ravel()
    if whole.contacts:
        faces = np.concatenate([faces, _contacts_of(whole, cells)[1]["face"]])
    faces = numbering.distinct(faces)
    return faces, np.concatenate([whole.all_faces.low[faces], whole.all_faces.high[faces]])


class Part(Problem):
    """`cell_numbers` and `face_numbers` give the place in the whole problem of each of its own.

    It is made by the leader, and is ready once its member has called `join`.
    """

    def __init__(
        self, whole: Problem, grid: Grid, box: Box, owner: np.ndarray, numbering: Numbering
    ) -> None:
        self.case = case = replace(whole.case, cache={})  # a cut is as large as the mesh
        self.plan = replace(whole.plan.for_team(), case=case)
        self.sampler, self.units, self.extent = copy(whole.sampler), whole.units, whole.extent
        self.sampler.case = replace(whole.sampler.case, cache={})
        self.states, self.adiabatic = whole.states, whole.adiabatic
        self.lags_across = case.shaped or any(b.type == "periodic" for b in acting_surfaces(case))

        own = np.ravel_multi_index(tuple(np.mgrid[box]), case.mesh.shape).ravel()
        crossed, touched = _around(whole, grid, own, numbering)
        beside = numbering.distinct(touched, without=own)
        further, beyond = _around(whole, grid, beside, numbering)
        faces = numbering.distinct(np.concatenate([crossed, further]))
        outer = faces[faces < len(whole.faces)]
        halo = np.concatenate([beside, beyond, grid.bends["cell"][outer]])
        halo = numbering.distinct(halo, without=own)
        cells = np.concatenate([own, halo[np.argsort(owner[halo], kind="stable")]])
        self.box, self.owned, self.owner = box, own.size, owner[cells]
        self.cell_numbers, self.face_numbers = cells, faces
        self.whole_sizes = owner.size, len(whole.faces), len(grid.faces)
        self.crossed = np.searchsorted(faces, crossed)
        self.visited = numbering.places(np.concatenate([own[~whole.solid[own]], beside]), cells)

        self._take_cells(whole)
        self._take_faces(whole, outer, numbering)
        self._take_grid(whole, grid, outer, numbering)
        if self.plan.sweeps:
            self.slow_chambers = [
                Chamber(
                    np.flatnonzero(found_in(chamber.cells, own)),
                    np.flatnonzero(found_in(chamber.faces, outer) & self.counted_faces),
                    chamber.supply,
                )
                for chamber in whole.slow_chambers
            ]

    def _take_cells(self, whole: Problem) -> None:
        cells = self.cell_numbers
        self.solid, self.volume = whole.solid[cells], whole.volume[cells]
        self.counted = ~self.solid & (np.arange(cells.size) < self.owned)
        self.initial = whole.initial[cells]
        self.profiled = np.flatnonzero(found_in(whole.profiled, cells[: self.owned]))
        self.profile = whole.profile[np.searchsorted(whole.profiled, cells[self.profiled])]
        if self.plan.predicts:
            self.wall_rate, self.groups = whole.wall_rate[cells], whole.groups[cells]

    def _take_faces(self, whole: Problem, outer: np.ndarray, numbering: Numbering) -> None:
        cells, faces = self.cell_numbers, whole.all_faces[self.face_numbers]
        self.all_faces = replace(
            faces, low=numbering.places(faces.low, cells), high=numbering.places(faces.high, cells)
        )
        self.faces = whole.faces[outer]
        self.faces["cell"] = numbering.places(self.faces["cell"], cells)
        self.counted_faces = self.faces["cell"] < self.owned
        self.timed = np.flatnonzero(whole.outer.timed[outer])
        self.timed_outer = outer[self.timed]

    def _take_grid(
        self, whole: Problem, grid: Grid, outer: np.ndarray, numbering: Numbering
    ) -> None:
        cells, numbers = self.cell_numbers, self.face_numbers
        sides, faces = grid.sides.take(cells, axis=0), grid.faces.take(numbers)
        bends = grid.bends[outer]
        sides["neighbour"] = numbering.places(sides["neighbour"], cells)
        sides["face"] = numbering.places(sides["face"], numbers)
        bends["cell"] = numbering.places(bends["cell"], cells)
        faces["low"], faces["high"] = self.all_faces.low, self.all_faces.high
        self.grid = grid._replace(
            cells=cells.size,
            counts=np.array([along.stop - along.start for along in self.box[::-1]]),
            inverse_width=grid.inverse_width[cells],
            inverse_radius=grid.inverse_radius[cells[: grid.inverse_radius.size]],
            sides=sides,
            faces=faces,
            bends=bends,
        )
        self.contacts = None
        if whole.contacts:
            counts, contacts = _contacts_of(whole, cells)
            contacts["face"] = numbering.places(contacts["face"], numbers)
            contacts["other"] = numbering.places(contacts["other"], cells)
            self.contacts = np.append(0, np.cumsum(counts)), contacts

    def join(self, team: Team, outer: BoundaryFaces) -> None:
        """Make the schedule, and tell the others which of their cells this part needs.

        `outer` is the whole problem's, which one broadcast brings to all.
        """
        self.team, self.outer = team, outer
        counts = self.grid.counts
        strip = int(np.clip(counts.max() // 4, 2, STRIP))  # else a small box is mostly buffers
        turns = visiting_order(self.case.mesh, self.cell_numbers[self.visited], counts, strip)
        self.grid = scheduled(self.grid, self.faces, self.visited, turns, self.crossed)
        self.received = self._by_owner(np.arange(self.owned, self.grid.cells))
        asked = {other: self.cell_numbers[rows] for other, rows in self.received.items()}
        self.sent: Rows = {
            other: np.searchsorted(self.cell_numbers[: self.owned], numbers)
            for other, numbers in team.deliver(asked).items()
        }

    def _by_owner(self, rows: np.ndarray) -> Rows:
        return {
            int(other): rows[self.owner[rows] == other] for other in np.unique(self.owner[rows])
        }

    def in_whole_mesh(self, cell: int) -> int:
        return int(self.cell_numbers[cell])

    def share(self, values: np.ndarray) -> None:
        team, flat, everything = self.team, np.asarray(values).reshape(len(values), -1), slice(None)
        ways = ((team.receive, self.received), (team.send, self.sent))
        longest = max(
            (rows.size for _, by_member in ways for rows in by_member.values()), default=0
        )
        step = max(1, MESSAGE // flat[0].nbytes)
        for first in range(0, longest, step):
            requests = [
                start(flat, rows[first : first + step], everything, other, HALO_TAG)
                for start, by_member in ways
                for other, rows in by_member.items()
                if first < rows.size
            ]
            team.wait_until(partial(team.done, requests))

    def swept_across(self, octant: int) -> tuple[Rows, Rows]:
        """The cells whose new values a sweep takes from other members, and those that it gives."""
        faces = self.inner_faces[self.inner_faces.swept]
        rising = (octant >> faces.axis) & 1
        source, target = (
            np.where(rising, faces.low, faces.high),
            np.where(rising, faces.high, faces.low),
        )
        taken = np.unique(source[(source >= self.owned) & (target < self.owned)])
        leaving = (source < self.owned) & (target >= self.owned)
        source, to = source[leaving], self.owner[target[leaving]]
        return self._by_owner(taken), {int(o): np.unique(source[to == o]) for o in np.unique(to)}
