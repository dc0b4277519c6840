"""Joining slivers, and the lesser fragments of cells, to neighbouring control volumes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .fragments import Fragments
from .grid import Grid, sums

_LIMIT = 2 + 1e-9  # how much faster than a whole cell a control volume may empty
_WORTHWHILE = 0.9  # a merger that misses the limit must at least gain this factor


@dataclass
class _Volume:
    """`span` is half the area that its faces show along each axis; `home` is a cell or -1."""

    members: list[int]
    volume: float
    span: np.ndarray
    home: int
    home_volume: float


def merge(fragments: Fragments, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The cell that hosts each fragment or -1, and the periods by which it moves to get there."""
    merger = _Merger(fragments, grid)
    merged = True
    while merged:
        merged = False
        for fragment in merger.needy():
            merged |= merger.join_a_neighbour(fragment)
    return merger.hosts(), merger.shift


class _Merger:
    def __init__(self, fragments: Fragments, grid: Grid) -> None:
        self.fragments, self.grid = fragments, grid
        count, openings = len(fragments.cell), fragments.openings
        self.span = sums(fragments.facet_fragment, np.abs(fragments.facets.vector), count) / 2
        for end in (openings.low, openings.high):
            slot = (end * grid.axes + openings.axis)[end >= 0]
            self.span += sums(slot, openings.area[end >= 0], self.span.size).reshape(count, -1) / 2

        inner = np.flatnonzero((openings.low >= 0) & (openings.high >= 0))
        ends = np.concatenate([openings.low[inner], openings.high[inner]])
        self.opening = np.tile(inner, 2)[np.argsort(ends, kind="stable")]
        self.start = np.append(0, np.cumsum(np.bincount(ends, minlength=count)))
        self.leader = np.arange(count)
        self.shift = np.zeros((count, grid.axes))
        self.volumes: dict[int, _Volume] = {}

        haste = (self.span * grid.widths[fragments.cell]).max(axis=1)
        lesser = self.leader >= grid.size
        needy = (fragments.volume > 0) & (lesser | (haste > _LIMIT * fragments.volume))
        for fragment in np.flatnonzero(needy).tolist():
            self._volume(fragment)

    def needy(self) -> list[int]:
        """The smallest first, so that they can lift a larger one over the limit."""
        found = [leader for leader, volume in self.volumes.items() if self._is_needy(volume)]
        return sorted(found, key=lambda leader: (self.volumes[leader].volume, leader))

    def join_a_neighbour(self, leader: int) -> bool:
        own = self.volumes.get(leader)
        if own is None or not self._is_needy(own):
            return False
        goal = max(_LIMIT, _WORTHWHILE * self._haste(own)) if own.home >= 0 else np.inf
        cells = set(self.fragments.cell[own.members].tolist())
        choices = []
        for (neighbour, shift), shared in self._neighbours(own, leader).items():
            other = self._volume(neighbour)
            union = _union(own, other, shared)
            # Two fragments of one cell are the two sides of a thin body.
            apart = cells.isdisjoint(self.fragments.cell[other.members].tolist())
            if self._haste(union) <= goal:
                appeal = shared.sum() / len(other.members) ** 0.5
                choices.append(((apart, not any(shift), appeal), neighbour, shift, union))
        if not choices:
            return False
        _, neighbour, shift, union = max(choices, key=lambda choice: choice[0])
        self.shift[own.members] += shift
        self.leader[own.members] = neighbour
        self.volumes[neighbour] = union
        del self.volumes[leader]
        return True

    def hosts(self) -> np.ndarray:
        host = np.where(self.fragments.volume > 0, self.fragments.cell, -1)
        for volume in self.volumes.values():
            host[volume.members] = volume.home
            if volume.home >= 0:
                self.shift[volume.members] -= self.shift[volume.home].copy()
        return host

    def _volume(self, leader: int) -> _Volume:
        if leader not in self.volumes:
            size = float(self.fragments.volume[leader])
            home, held = (leader, size) if leader < self.grid.size else (-1, 0.0)
            self.volumes[leader] = _Volume([leader], size, self.span[leader], home, held)
        return self.volumes[leader]

    def _haste(self, volume: _Volume) -> float:
        """How many times faster than the whole of its cell it empties, along its worst axis."""
        cell = volume.home if volume.home >= 0 else self.fragments.cell[volume.members[0]]
        return float((volume.span * self.grid.widths[cell]).max()) / volume.volume

    def _is_needy(self, volume: _Volume) -> bool:
        return volume.home < 0 or self._haste(volume) > _LIMIT

    def _neighbours(
        self, own: _Volume, leader: int
    ) -> dict[tuple[int, tuple[float, ...]], np.ndarray]:
        """The open area along each axis, by neighbour and the shift that puts `own` beside it."""
        openings = self.fragments.openings
        found: dict[tuple[int, tuple[float, ...]], np.ndarray] = {}
        for member in own.members:
            for opening in self.opening[self.start[member] : self.start[member + 1]]:
                low, high, axis = (
                    openings.low[opening],
                    openings.high[opening],
                    openings.axis[opening],
                )
                across = high if low == member else low
                if self.leader[across] == leader:
                    continue
                shift = self.shift[across] - self.shift[member]
                if openings.wraps[opening]:
                    shift[axis] += -1 if low == member else 1
                key = int(self.leader[across]), tuple(shift.tolist())
                found.setdefault(key, np.zeros(self.grid.axes))[axis] += openings.area[opening]
        return found


def _union(own: _Volume, other: _Volume, shared: np.ndarray) -> _Volume:
    keeper = own if own.home_volume > other.home_volume else other
    return _Volume(
        other.members + own.members,
        own.volume + other.volume,
        own.span + other.span - shared,
        keeper.home,
        keeper.home_volume,
    )
