"""A half-done realization's arrays: which stored ones fit, and how a team holds them.

They are stored for the whole mesh, so any number of ranks can take them up.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .part import Part
from .problem import Problem

Arrays = dict[str, np.ndarray]

# The version of what `Realization.save` gives. Change it with the arrays' names or meaning.
LAYOUT = 2
# What layout 1, and the other stepper, have in common. The rest only guides a steady run.
ESSENTIAL = {"part", "positive", "piloting", "moments", "fluxes", "edge_mass", "wall_thetas"}
ESSENTIAL |= {"loads", "taken", "field", "face_values", "stored_dt", "corrections"}
# The axis along which each array runs over cells, boundary faces, or cells and then all faces.
ON_CELLS = {"field": 0, "moments": 1, "edge_mass": 1, "checked": 0, "anchor": 0}
ON_CELLS |= {"linearised_at": 0, "linearised_blends": 1}
ON_CELLS |= {"mixing_last_field": 0, "mixing_field_steps": 1, "mixing_last": 1, "mixing_steps": 2}
ON_FACES = {"loads": 0, "last_loads": 0, "fluxes": 1, "wall_thetas": 1}
ON_SITES = {"corrections": 0}
PIECE = 2**24  # bytes that pass through the leader at a time


class Misfit(ValueError):
    """A stored state cannot be taken up."""


class Share(NamedTuple):
    """A member's rows of an array: their `numbers` among the `total`, and which it answers for."""

    array: np.ndarray
    axis: int
    numbers: np.ndarray
    own: np.ndarray
    total: int

    @property
    def whole_shape(self) -> tuple[int, ...]:
        return (*self.array.shape[: self.axis], self.total, *self.array.shape[self.axis + 1 :])

    def give(self, lead: tuple[int, ...], rows: range) -> tuple[np.ndarray, np.ndarray]:
        chosen = self.own & (self.numbers >= rows.start) & (self.numbers < rows.stop)
        return self.numbers[chosen] - rows.start, self.array[lead][chosen]

    def take(self, lead: tuple[int, ...], rows: range, values: np.ndarray) -> None:
        chosen = (self.numbers >= rows.start) & (self.numbers < rows.stop)
        self.array[lead][chosen] = values[self.numbers[chosen] - rows.start]


def share_of(
    problem: Problem, name: str, array: np.ndarray, streamed: bool = False
) -> Share | None:
    """None if the rank holds the whole array. A `streamed` field is laid out as the fast path's."""
    if not isinstance(problem, Part) or name not in ON_CELLS | ON_FACES | ON_SITES:
        return None
    cells, outer, faces = problem.whole_sizes
    numbers, own = problem.cell_numbers, np.arange(problem.grid.cells) < problem.owned
    if name in ON_FACES:
        numbers = problem.face_numbers[: len(problem.faces)]
        return Share(array, ON_FACES[name], numbers, problem.counted_faces, outer)
    if name in ON_SITES:
        crossed = np.isin(np.arange(problem.face_numbers.size), problem.crossed)
        numbers, own = np.append(numbers, cells + problem.face_numbers), np.append(own, crossed)
        return Share(array, ON_SITES[name], numbers, own, cells + faces)
    axis = 2 if name == "field" and streamed else ON_CELLS[name]
    return Share(array, axis, numbers[: array.shape[axis]], own[: array.shape[axis]], cells)


def matched(problem: Problem, arrays: Arrays, saved: Arrays) -> tuple[Arrays, bool]:
    """The views of a realization's arrays that take the saved ones, and whether all of them do."""
    streamed = "face_values" in saved
    complete = saved["layout"][0] == LAYOUT and streamed == ("face_values" in arrays)
    if saved["layout"][0] not in (1, LAYOUT):
        raise Misfit
    if streamed != ("face_values" in arrays):
        order = (1, 2, 0, 3) if streamed else (2, 0, 1, 3)
        arrays = arrays | {"field": arrays["field"].transpose(order)}
    if not complete:
        arrays = {name: arrays[name] for name in ESSENTIAL & arrays.keys() & saved.keys()}
        saved = {name: saved[name] for name in arrays}
    shapes = {
        name: share.whole_shape
        if (share := share_of(problem, name, array, streamed))
        else array.shape
        for name, array in arrays.items()
    }
    if "field" not in saved or shapes != {name: np.shape(saved[name]) for name in saved}:
        raise Misfit
    return arrays, complete


@dataclass(frozen=True)
class Scattered:
    """The leader's handle on an array that the team holds, to write or read it piece by piece."""

    shape: tuple[int, ...]
    dtype: np.dtype
    axis: int
    fetch: Callable[[tuple[int, ...], range], list[tuple[np.ndarray, np.ndarray]]]
    put: Callable[[tuple[int, ...], range, np.ndarray], None]

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def _places(self) -> Iterator[tuple[tuple[int, ...], range, tuple[int, ...]]]:
        total, *row = self.shape[self.axis :]
        step = max(1, PIECE // (math.prod(row) * self.dtype.itemsize))
        for lead in np.ndindex(self.shape[: self.axis]):
            for start in range(0, total, step):
                rows = range(start, min(start + step, total))
                yield lead, rows, (len(rows), *row)

    def pieces(self) -> Iterator[np.ndarray]:
        """In the order of storage."""
        for lead, rows, shape in self._places():
            piece = np.empty(shape, self.dtype)
            for numbers, values in self.fetch(lead, rows):
                piece[numbers] = values
            yield piece

    def fill(self, read: Callable[[int], bytes]) -> None:
        for lead, rows, shape in self._places():
            data = read(math.prod(shape) * self.dtype.itemsize)
            self.put(lead, rows, np.frombuffer(data, self.dtype).reshape(shape))

    def whole(self) -> np.ndarray:
        flat, start = np.empty(math.prod(self.shape), self.dtype), 0
        for piece in self.pieces():
            flat[start : start + piece.size] = piece.ravel()
            start += piece.size
        return flat.reshape(self.shape)
