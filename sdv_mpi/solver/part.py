"""One member's share of a problem: a box of cells, and the halo that a step on it reads.

The cells beside the box are relaxed and reconstructed here as well as by their owners, and those
beside them are relaxed. So one exchange of distributions serves a whole step, and the kernels are
those of a single rank.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..geometry.surfaces import acting_surfaces
from ..kernels.layout import Grid
from .partition import Box, boxes
from .problem import Chamber, Problem
from .sampling import Sampler
from .schedule import scheduled, visiting_order
from .team import Team

HALO_TAG = 0
Rows = dict[int, np.ndarray]  # by the other member


def parts_of(whole: Problem, members: int) -> Iterator[Part]:
    """One at a time, since together they are larger than the whole."""
    shape, grid = whole.case.mesh.shape, whole.unscheduled_grid()
    divided, owner = boxes(~whole.solid.reshape(shape), members), np.empty(shape, dtype=np.int32)
    for member, box in enumerate(divided):
        owner[box] = member
    for box in divided:
        yield Part(whole, grid, box, owner.ravel())


def _contacts_of(whole: Problem, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many contacts each cell has, and all their rows."""
    assert whole.contacts
    first, contacts = whole.contacts
    counts = first[cells + 1] - first[cells]
    starts = np.repeat(first[cells] - np.cumsum(counts) + counts, counts)
    return counts, contacts[starts + np.arange(counts.sum())]


def _around(whole: Problem, grid: Grid, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The faces of some cells, and the other cells that those touch."""
    faces = grid.sides["face"][cells].ravel()
    if whole.contacts:
        faces = np.concatenate([faces, _contacts_of(whole, cells)[1]["face"]])
    faces = np.unique(faces[faces >= 0])
    ends = np.concatenate([grid.faces["low"][faces], grid.faces["high"][faces]])
    return faces, np.setdiff1d(ends[ends >= 0], cells)


def _numbered(numbers: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Where each number stands among others, or -1."""
    if not among.size:
        return np.full(numbers.shape, -1)
    order = np.argsort(among)
    place = order[np.searchsorted(among, numbers, sorter=order).clip(max=among.size - 1)]
    return np.where(among[place] == numbers, place, -1)


class Part(Problem):
    """`cell_numbers` and `face_numbers` give the place in the whole problem of each of its own.

    It is made by the leader, and is ready once its member has called `join`.
    """

    def __init__(self, whole: Problem, grid: Grid, box: Box, owner: np.ndarray) -> None:
        self.case = case = replace(whole.case, cache={})  # a cut is as large as the mesh
        self.plan = replace(whole.plan.for_team(), case=case)
        self.sampler, self.units, self.extent = Sampler(case), whole.units, whole.extent
        self.outer, self.states, self.adiabatic = whole.outer, whole.states, whole.adiabatic
        self.lags_across = case.shaped or any(b.type == "periodic" for b in acting_surfaces(case))

        own = np.ravel_multi_index(tuple(np.mgrid[box]), case.mesh.shape).ravel()
        crossed, beside = _around(whole, grid, own)
        faces, beyond = _around(whole, grid, np.concatenate([own, beside]))
        outer = faces[faces < len(whole.faces)]
        halo = np.setdiff1d(np.concatenate([beside, beyond, grid.bends["cell"][outer]]), own)
        cells = np.concatenate([own, halo[np.argsort(owner[halo], kind="stable")]])
        self.box, self.owned, self.owner = box, own.size, owner[cells]
        self.cell_numbers, self.face_numbers = cells, faces
        self.whole_sizes = owner.size, len(whole.faces), len(grid.faces)
        self.crossed = _numbered(crossed, faces)
        self.visited = _numbered(np.concatenate([own[~whole.solid[own]], beside]), cells)

        self._take_cells(whole)
        self._take_faces(whole, outer)
        self._take_grid(whole, grid, outer)
        if self.plan.sweeps:
            self.slow_chambers = [
                Chamber(
                    np.flatnonzero(np.isin(own, chamber.cells)),
                    np.flatnonzero(np.isin(outer, chamber.faces) & self.counted_faces),
                    chamber.supply,
                )
                for chamber in whole.slow_chambers
            ]

    def _take_cells(self, whole: Problem) -> None:
        cells = self.cell_numbers
        self.solid, self.volume = whole.solid[cells], whole.volume[cells]
        self.counted = ~self.solid & (np.arange(cells.size) < self.owned)
        self.initial, profiled = whole.initial[cells], np.isin(whole.profiled, cells[: self.owned])
        self.profiled = _numbered(whole.profiled[profiled], cells)
        self.profile = whole.profile[profiled]
        if self.plan.predicts:
            self.wall_rate, self.groups = whole.wall_rate[cells], whole.groups[cells]

    def _take_faces(self, whole: Problem, outer: np.ndarray) -> None:
        cells, faces = self.cell_numbers, whole.all_faces[self.face_numbers]
        self.all_faces = replace(
            faces, low=_numbered(faces.low, cells), high=_numbered(faces.high, cells)
        )
        self.faces = whole.faces[outer]
        self.faces["cell"] = _numbered(self.faces["cell"], cells)
        self.counted_faces = self.faces["cell"] < self.owned
        self.timed = np.flatnonzero(whole.outer.timed[outer])
        self.timed_outer = outer[self.timed]

    def _take_grid(self, whole: Problem, grid: Grid, outer: np.ndarray) -> None:
        cells, numbers = self.cell_numbers, self.face_numbers
        sides, faces, bends = grid.sides[cells], grid.faces[numbers], grid.bends[outer]
        sides["neighbour"] = _numbered(sides["neighbour"], cells)
        sides["face"], bends["cell"] = (
            _numbered(sides["face"], numbers),
            _numbered(bends["cell"], cells),
        )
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
            contacts["face"] = _numbered(contacts["face"], numbers)
            contacts["other"] = _numbered(contacts["other"], cells)
            self.contacts = np.append(0, np.cumsum(counts)), contacts

    def join(self, team: Team) -> None:
        """Make the schedule, and tell the others which of their cells this part needs."""
        self.team = team
        turns = visiting_order(self.case.mesh, self.cell_numbers[self.visited], self.grid.counts)
        self.grid = scheduled(self.grid, self.faces, self.visited, turns, self.crossed)
        self.received = self._by_owner(np.arange(self.owned, self.grid.cells))
        asked = {other: self.cell_numbers[rows] for other, rows in self.received.items()}
        self.sent: Rows = {
            other: _numbered(numbers, self.cell_numbers[: self.owned])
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
        requests = [
            team.receive(flat, rows, everything, by, HALO_TAG) for by, rows in self.received.items()
        ]
        requests += [
            team.send(flat, rows, everything, to, HALO_TAG) for to, rows in self.sent.items()
        ]
        team.wait_until(lambda: team.done(requests))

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
