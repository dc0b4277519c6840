"""The [velocity] table, and the choice of a range and point count where it gives none."""

from __future__ import annotations

import math

from ..geometry.cells import transport_axes
from ..geometry.surfaces import mirrored_axes
from ..model import AXES, Case, Interval, Sampling, VelocitySpace
from .envelope import REACH, covering_states, stated_states
from .table import Table

VELOCITY_KEYS = ("range", "points", "sampling")
MOST_POINTS_PER_AXIS = 100_000
MOST_POINTS = 100_000_000
LARGEST_LOSS = 1e-3  # the share of a state's mass that a given range may leave out along an axis

# By sampler, for a flow that varies along 1, 2 or 3 axes: the widest spacing, in thermal speeds of
# the coldest state, and the fewest points on an axis.
RESOLUTION = {
    "lattice": ((0.7, 64), (0.7, 0), (0.7, 0)),
    "stratified": ((0.3, 96), (0.35, 0), (0.45, 0)),
    "fixed": ((0.25, 240), (0.35, 64), (0.45, 32)),
}
# Along an axis without transport the distribution stays smooth, and an even grid is nearly exact.
SMOOTH_SPACING = 0.85
LANES = 8  # the kernels take this many x velocities of one sign at a time


def read_velocity_space(table: Table, case: Case, notes: list[str]) -> VelocitySpace:
    """`case` is complete except for its velocity space."""
    sampling = table.choice("sampling", list(RESOLUTION), "lattice")
    chosen = [key for key in ("range", "points") if _is_automatic(table, key)]
    ranges = _covering_ranges(case) if "range" in chosen else _read_ranges(table, case)

    why = "; such a set cannot fit in memory"
    if "points" in chosen:
        grids = [
            _choose_grid(axis, span, spacing, sampling, may_widen="range" in chosen)
            for axis, (span, spacing) in enumerate(
                zip(ranges, _spacings(case, ranges, sampling), strict=True)
            )
        ]
        ranges, points = [span for span, _ in grids], [count for _, count in grids]
        if max(points) > MOST_POINTS_PER_AXIS or math.prod(points) > MOST_POINTS:
            cause = f"resolving the coldest state over the whole range takes {max(points):.3g}"
            raise table.error("points", f"{cause} points on an axis{why}")
    else:
        points = [
            table.as_integer("points", count, 2, MOST_POINTS_PER_AXIS, why)
            for count in table.per_axis("points", case.mesh.dimensions)
        ]
        if math.prod(points) > MOST_POINTS:
            raise table.error("points", f"makes {math.prod(points):.3g} velocities{why}")

    if chosen:
        counts = " x ".join(map(str, points))
        box = " x ".join(f"[{low:.4g}, {high:.4g}]" for low, high in ranges)
        notes.append(f"velocity {' and '.join(chosen)} chosen from the case: {counts} on {box}")
    return VelocitySpace(tuple(ranges), tuple(points), sampling)


def _is_automatic(table: Table, key: str) -> bool:
    value = table.get(key, "auto")
    return isinstance(value, str) and value.strip().lower() == "auto"


def _read_ranges(table: Table, case: Case) -> list[Interval]:
    dimensions = case.mesh.dimensions
    nested = any(isinstance(entry, list) for entry in table.items("range"))
    pairs = table.per_axis("range", dimensions) if nested else [table.get("range")] * dimensions
    ranges = [table.as_interval("range", pair) for pair in pairs]
    for axis in mirrored_axes(case):
        if ranges[axis][0] != -ranges[axis][1]:
            cause = f"must be symmetric about 0 along {AXES[axis]}, where a surface is specular"
            raise table.error("range", cause)
    for key, state in stated_states(case).items():
        speed = math.sqrt(2 * case.gas.R * state.T)
        for axis, ((low, high), u) in enumerate(zip(ranges, state.u, strict=True)):
            lost = (math.erfc((u - low) / speed) + math.erfc((high - u) / speed)) / 2
            if lost > LARGEST_LOSS:
                wanted = _covering_ranges(case)[axis]
                raise table.error(
                    "range",
                    f"[{low:g}, {high:g}] cuts off {100 * lost:.3g}% of the gas of {key} along "
                    f'{AXES[axis]}; widen it to [{wanted[0]:.3g}, {wanted[1]:.3g}] or say "auto"',
                )
    return ranges


def _covering_ranges(case: Case) -> list[Interval]:
    reaches = [
        (state.u, REACH * math.sqrt(case.gas.R * state.T)) for state in covering_states(case)
    ]
    ranges = []
    for axis in range(case.mesh.dimensions):
        below = max(reach - u[axis] for u, reach in reaches)
        above = max(reach + u[axis] for u, reach in reaches)
        if max(below, above) < 1.15 * min(below, above):
            below = above = max(below, above)
        ranges.append((-below, above))
    return ranges


def _spacings(case: Case, ranges: list[Interval], sampling: Sampling) -> list[float]:
    coldest = math.sqrt(case.gas.R * min(state.T for state in stated_states(case).values()))
    varying = transport_axes(case)
    widest, fewest = RESOLUTION[sampling][max(len(varying), 1) - 1]
    return [
        min(widest * coldest, (high - low) / max(fewest, 1))
        if axis in varying
        else (widest if sampling == "stratified" else SMOOTH_SPACING) * coldest
        for axis, (low, high) in enumerate(ranges)
    ]


def _choose_grid(
    axis: int, span: Interval, spacing: float, sampling: Sampling, may_widen: bool
) -> tuple[Interval, int]:
    """A range and its point count. If it may, the range widens until 0 lies between two strata."""

    def count(length: float) -> int:
        # A slightly wider spacing is better than a further, nearly empty block of lanes.
        block, slack = (LANES, 1.1) if axis == 0 else (1, 1.03)
        return block * math.ceil(length / (slack * spacing * block))

    low, high = span
    if not may_widen or low >= 0 or high <= 0:
        return span, 2 * count((high - low) / 2)
    below, above = count(-low), count(high)
    spacing = max(-low / below, high / above)
    inset = 0.5 if sampling == "fixed" else 0.0  # keeps a fixed grid's nodes off 0
    return (-(below - inset) * spacing, (above - inset) * spacing), below + above
