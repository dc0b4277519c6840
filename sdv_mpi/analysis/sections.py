"""A result's fields at one time, and cuts through them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..geometry.volumes import solid_mask
from ..model import Case, Interval
from ..results.labels import is_error, quantity

if TYPE_CHECKING:
    from ..results.result import Result


@dataclass(frozen=True)
class Section:
    """Fields on some of a mesh's axes, x running fastest, with NaN inside bodies.

    `points` maps each remaining axis to its coordinates; `cuts` maps the others to where they
    were cut.
    """

    case: Case
    fields: dict[str, np.ndarray]
    points: dict[int, np.ndarray]
    cuts: dict[int, float]
    mirrored: bool = False

    @classmethod
    def of_fields(cls, case: Case, fields: dict[str, np.ndarray]) -> Section:
        solid = solid_mask(case).reshape(case.mesh.shape)
        masked = {
            name: np.where(solid, np.nan, np.ma.filled(values, np.nan))
            for name, values in fields.items()
        }
        points = {axis: case.mesh.centres(axis) for axis in range(case.mesh.dimensions)}
        return cls(case, masked, points, {})

    @classmethod
    def of_result(cls, result: Result, snapshot: int = -1) -> Section:
        steady = result.case.time.steady
        fields = {name: v if steady else v[snapshot] for name, v in result.fields.items()}
        return cls.of_fields(result.case, fields)

    def extent(self, axis: int) -> Interval:
        edges = self.case.mesh.edges[axis]
        return -edges[-1] if self.mirrored and axis == 1 else edges[0], edges[-1]

    def across_axis(self) -> Section:
        """A whole mesh's fields and, if it reaches an axis of revolution, their mirror image."""
        if not self.case.mesh.has_axis:
            return self
        fields = {}
        for name, values in self.fields.items():
            sign = 1 if is_error(name) else (-1) ** quantity(name)[1].count("y")
            fields[name] = np.concatenate([sign * values[::-1], values])
        points = self.points | {1: np.concatenate([-self.points[1][::-1], self.points[1]])}
        return replace(self, fields=fields, points=points, mirrored=True)

    def resampled(self, axis: int, target: np.ndarray) -> Section:
        """Interpolate linearly along an axis, holding the outermost values beyond the ends."""
        source = self.points[axis]
        place = np.interp(target, source, np.arange(source.size))
        # Without rounding, a point that coincides with a cell beside a body would pick up its NaN.
        place = place.round(9)
        below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
        depth = list(self.points).index(axis)
        weight = (place - below).reshape((-1,) + (1,) * depth)
        fields = {
            name: (1 - weight) * v.take(below, -1 - depth) + weight * v.take(above, -1 - depth)
            for name, v in self.fields.items()
        }
        return replace(self, fields=fields, points=self.points | {axis: target})

    def through_centre(self, *kept: int) -> Section:
        """The line or plane along the `kept` axes that passes through the domain's centre."""
        return self.through(
            [sum(self.extent(a)) / 2 for a in range(len(self.case.mesh.edges))], *kept
        )

    def through(self, point: Sequence[float], *kept: int) -> Section:
        """The line or plane along the `kept` axes that passes through a point."""
        section = self
        for axis in [axis for axis in self.points if axis not in kept]:
            depth = list(section.points).index(axis)
            thin = section.resampled(axis, np.array([point[axis]]))
            section = Section(
                self.case,
                {name: values.squeeze(-1 - depth) for name, values in thin.fields.items()},
                {other: points for other, points in thin.points.items() if other != axis},
                thin.cuts | {axis: point[axis]},
                self.mirrored,
            )
        return section

    def scale(self, name: str) -> float:
        """The size of a field by dimensional analysis, against which round-off can be told."""
        density = float(np.nanmax(self.fields["density"], initial=0))
        temperature = float(np.nanmax(self.fields["temperature"], initial=0))
        speed = (self.case.gas.R * temperature) ** 0.5
        return {
            "density": density,
            "temperature": temperature,
            "velocity": speed,
            "speed": speed,
            "pressure": density * speed**2,
            "stress": density * speed**2,
            "heat": density * speed**3,
        }[name.split("_")[0]]

    def round_off(self, name: str) -> float:
        """Variations of a field below this are noise, and the field counts as uniform."""
        return 1e-11 * self.scale(name)


def nearest_gas(solid: np.ndarray) -> tuple[np.ndarray, ...]:
    """An index that gives each cell of a field the value of the nearest cell that is not solid."""
    return tuple(distance_transform_edt(solid, return_distances=False, return_indices=True))


def caveats(result: Result) -> list[str]:
    """What whoever looks at this result must know."""
    notes = [] if result.converged else ["not converged"]
    if result.realizations < result.case.realizations:
        notes.append(f"partial: {result.realizations} of {result.case.realizations} realizations")
    return notes
