"""The steady moment equations, linearised and discretised the way the kernels do it.

The closer this matrix is to the scheme's own dissipation, the fewer sweeps a dense gas or a long
duct takes. It has no bearing on the state that they converge to.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..kernels.layout import COPY
from . import kinetic_flux as kinetic
from .problem import Problem


def _scaled(factors: np.ndarray, operator: sparse.csr_array) -> sparse.csr_array:
    """Each row times its factor."""
    data = operator.data * np.repeat(factors, np.diff(operator.indptr))
    return sparse.csr_array((data, operator.indices, operator.indptr), shape=operator.shape)


def _in_blocks(operator: sparse.csr_array, by_column: np.ndarray) -> sparse.bsr_array:
    """Each entry times its column's block, or times the one block that is given."""
    operator = operator.copy()
    operator.eliminate_zeros()
    blocks = by_column[operator.indices] if by_column.ndim == 3 else by_column
    layout = operator.data[:, None, None] * blocks, operator.indices, operator.indptr
    return sparse.bsr_array(layout, shape=tuple(n * by_column.shape[-1] for n in operator.shape))


def _times(by_row: np.ndarray, matrix: sparse.bsr_array) -> sparse.bsr_array:
    """Each row of blocks, multiplied from the left."""
    data = np.repeat(by_row, np.diff(matrix.indptr), axis=0) @ matrix.data
    return sparse.bsr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


class MomentEquations:
    """`matrix` gives each cell's net outflow from the relative changes of all cells' states.

    Arrays on (cells, axes): `sloped` is the share of a face value that has a slope, `central` the
    part of it that the kernels blend in, and `kappa` as there. `free_path` sets the viscosity.
    """

    def __init__(
        self,
        problem: Problem,
        states: np.ndarray,
        free_path: np.ndarray,
        sloped: np.ndarray,
        central: np.ndarray,
        kappa: np.ndarray,
        damping: np.ndarray,
    ) -> None:
        self.problem, self.states, self.free_path = problem, states, free_path
        self.sloped, self.central, self.kappa, self.damping = sloped, central, kappa, damping
        self.freedom, self.size = 3.0 + problem.case.gas.K, states.shape[1]
        self.axes, self.same = np.eye(self.size - 2), np.eye(self.size)
        self.slopes = {a: self._slopes(a) for a in range(len(self.axes)) if sloped[:, a].any()}

    def matrix(self) -> sparse.bsr_array:
        inner = (self._inner(a) for a in np.unique(self.problem.inner_faces.axis).tolist())
        matrix = sum(inner, self._boundary())
        return matrix + self._hoop() if self.problem.case.mesh.axisymmetric else matrix

    def inertia(self) -> sparse.bsr_array:
        contents = kinetic.jacobian(kinetic.conserved, self.states, self.freedom)
        return self._diagonal(self.problem.volume[:, None, None] * contents)

    def _hoop(self) -> sparse.bsr_array:
        """A ring's own pressure and viscous stress push it outward."""
        inverse_radius, (density, _, _, theta) = self.problem.grid.inverse_radius, self.states.T
        push = self.problem.volume * inverse_radius * density * theta
        blocks = np.zeros((len(push), self.size, self.size))
        blocks[:, 2, 0] = blocks[:, 2, 3] = -push
        drag = self.free_path * inverse_radius
        blocks[:, 2, 2] = push * (2 - 2 / self.freedom) * drag
        return self._diagonal(blocks)

    def _pick(self, cells: np.ndarray) -> sparse.csr_array:
        entries = np.ones(cells.size), cells, np.arange(cells.size + 1)
        return sparse.csr_array(entries, shape=(cells.size, len(self.states)))

    def _diagonal(self, blocks: np.ndarray) -> sparse.bsr_array:
        return _in_blocks(self._pick(np.arange(len(blocks))), blocks)

    def _outflow(self, cells: sparse.csr_array, flux: sparse.bsr_array) -> sparse.bsr_array:
        """`cells` has, for each face, the signed area through which its flux leaves each cell."""
        return _in_blocks(sparse.csr_array(cells.T), self.same) @ flux

    def _both_ways(self, function: object, normal: np.ndarray) -> list[np.ndarray]:
        assert callable(function)
        return [kinetic.jacobian(function, self.states, self.freedom, n) for n in (normal, -normal)]

    def _slopes(self, axis: int) -> list[sparse.csr_array]:
        """The change over a cell's width: from below, from above, and centred."""
        sides, cells = self.problem.grid.sides[:, axis], np.arange(len(self.states))
        inside = sides["neighbour"] >= 0
        low, high = (
            _scaled(
                (2 * end - 1) / sides["distance"][:, end],
                self._pick(np.where(inside[:, end], sides["neighbour"][:, end], cells))
                - self._pick(cells),
            )
            for end in (0, 1)
        )
        extended = np.zeros(inside.shape)
        faces = self.problem.faces[self.problem.faces["axis"] == axis]
        extended[faces["cell"], faces["high"]] = faces["beyond"] != COPY
        low, high = low + _scaled(extended[:, 0], high), high + _scaled(extended[:, 1], low)
        nearer = sides["distance"][:, ::-1] / sides["distance"].sum(axis=1, keepdims=True)
        return [low, high, _scaled(nearer[:, 0], low) + _scaled(nearer[:, 1], high)]

    def _face_values(
        self, axis: int, end: int, cells: np.ndarray
    ) -> Callable[[np.ndarray], sparse.bsr_array]:
        """How anything linear in the cells' changes is reconstructed, at one end of `cells`."""
        value = chosen = self._pick(cells)
        if axis not in self.slopes:
            return lambda linear: _in_blocks(value, linear)
        centred, bend = self.slopes[axis][2], self.slopes[axis][end] - self.slopes[axis][2]
        slope = _scaled(self.sloped[:, axis], centred)
        slope += _scaled((self.central * self.kappa)[:, axis], bend)
        value = chosen + (end - 0.5) * chosen @ slope
        pressure_as_density = np.zeros((self.size, self.size))
        pressure_as_density[0, [0, -1]] = 1
        damped = chosen @ _scaled((self.central * self.damping)[:, axis] * (0.5 - end), bend)
        damped = _in_blocks(damped, pressure_as_density)
        return lambda linear: _in_blocks(value, linear) + _times(linear[cells], damped)

    def _inner(self, axis: int) -> sparse.bsr_array:
        problem, states = self.problem, self.states
        faces = problem.inner_faces[problem.inner_faces.axis == axis]
        low, high, inverse_width = faces.low, faces.high, problem.grid.inverse_width
        below, above = self._pick(low), self._pick(high)
        gradient = _scaled(1 / faces.distance, above - below)
        left, right = self._face_values(axis, 1, low), self._face_values(axis, 0, high)
        forward, backward = self._both_ways(kinetic.half_flux, self.axes[axis])
        flux = left(forward) - right(backward)

        half_step = problem.plan.face_dt / problem.units.time / 2
        tau = self.free_path / np.sqrt(states[:, -1])
        central = (self.central[low, axis] + self.central[high, axis]) / 2
        if central.any():
            # The face's own collisions, Eq. (21).
            collided = (central * half_step / (tau[low] + tau[high] + half_step))[:, None, None]
            rising, falling = self._both_ways(kinetic.half_moments, self.axes[axis])
            by_contents = (forward - backward) @ np.linalg.inv(rising + falling)
            carrying = collided * (by_contents[low] + by_contents[high]) / 2
            flux = _times((1 - collided) * self.same, flux)
            flux += _times(carrying, left(rising) + right(falling))
            # Stresses then come from the cells' own slopes.
            wide = (below + above) @ _scaled(inverse_width[:, axis] / 2, self.slopes[axis][2])
            gradient += _scaled(central, wide - gradient)

        viscosity = states[:, 0] * np.sqrt(states[:, -1]) * self.free_path
        viscosity = 2 / (1 / viscosity[low] + 1 / viscosity[high])
        diffusion = self._diffusion((states[low] + states[high]) / 2, viscosity, self.axes[axis])
        units = kinetic.units_of(states)[:, None, :] * self.same
        flux -= _times(diffusion, _in_blocks(gradient, units))
        return self._outflow(_scaled(faces.area, below - above), flux)

    def _diffusion(
        self, states: np.ndarray, viscosity: np.ndarray, normal: np.ndarray
    ) -> np.ndarray:
        """The viscous and conductive flux per unit normal gradient of the state, negated."""
        stress = viscosity[:, None] * (1 + normal * (1 - 2 / self.freedom))
        blocks = np.zeros((len(states), self.size, self.size))
        momentum = np.arange(1, self.size - 1)
        blocks[:, momentum, momentum] = stress
        blocks[:, -1, momentum] = stress * states[:, 1:-1]
        blocks[:, -1, -1] = viscosity * (self.freedom + 2) / (2 * self.problem.case.gas.Pr)
        return blocks

    def _boundary(self) -> sparse.bsr_array:
        problem, faces, bends = self.problem, self.problem.faces, self.problem.grid.bends
        cell, axis, high = faces["cell"], faces["axis"], faces["high"]
        beside, emitted = self.states[cell], problem.states[faces["maxwellian"]]
        lost = kinetic.jacobian(kinetic.half_flux, beside, self.freedom, problem.normals)
        lost -= kinetic.jacobian(kinetic.returned_flux, beside, self.freedom, faces, emitted)

        inward = problem.grid.sides[cell, axis, 1 - high]
        extended = (faces["beyond"] != COPY) & (inward["neighbour"] >= 0)
        own, inner = self._pick(cell), self._pick(np.where(extended, inward["neighbour"], cell))
        central = self.central[cell, axis] ** 2 * (1 + self.kappa[cell, axis]) / 2 * extended
        step = _scaled(self.sloped[cell, axis] + central * bends["near"], inner - own)
        step -= _scaled(central * bends["far"], self._pick(bends["cell"]) - inner)
        value = own - _scaled(0.5 / inward["distance"], step)
        return self._outflow(
            _scaled(faces["area"], own), _times(lost, _in_blocks(value, self.same))
        )
