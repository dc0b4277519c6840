"""The [velocity] table, and the choice of a range and point count where it gives none."""

from __future__ import annotations

import math
from dataclasses import replace

from ..geometry.cells import transport_axes
from ..geometry.passages import slenderness
from ..geometry.surfaces import mirrored_axes
from ..model import AXES, Case, Foci, Interval, Sampling, VelocitySpace
from . import scales
from .envelope import REACH, coldest_expansion, covering_states, stated_states
from .focus import foci_along, focused_points, may_focus, ring_focus
from .table import Table
from .writer import first_difference

VELOCITY_KEYS = ("range", "points", "sampling", "grazing", "angles", "shifts", "focus", "folded")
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
# By the number of such axes: how much finer a set may get for gas that an expansion cools.
FINEST_FOR_COLD = (8.0, 1.0, 1.0)
# Velocities across a passage are refined if molecules fly this many gaps along it.
LONG_FLIGHT = 8.0
# About an axis: the speed, in sqrt(RT), at which rings have the spacing above; and their angles.
RING_SPEED, ANGLES, MOST_ANGLES = 2.3, 16, 1024
# Foci are used if they leave at most this share of the points.
WORTH_FOCUSING = 0.6
# A round, monatomic jet from a gas whose free path is under this share of the domain cools so much
# that the spacing must shrink to this share.
DENSE_JET, JET_COOLING = 1.2e-3, 0.7
LANES = 8  # the kernels take this many x velocities of one sign at a time


def read_velocity_space(table: Table, case: Case, notes: list[str]) -> VelocitySpace:
    """`case` is complete except for its velocity space."""
    sampling = table.choice("sampling", list(RESOLUTION), "lattice")
    chosen = [key for key in ("range", "points") if _is_automatic(table, key)]
    ranges = _covering_ranges(case) if "range" in chosen else _read_ranges(table, case)

    why = "; such a set cannot fit in memory"
    folds = sampling == "lattice" and bool(mirrored_axes(case))
    folded = (table.flag("folded") if "folded" in table else True) and folds
    focus = _read_focus(table, case) if sampling == "lattice" else ()
    if "points" in chosen:
        covered = ranges
        grids = [
            _choose_grid(axis, span, spacing, sampling, may_widen="range" in chosen)
            for axis, (span, spacing) in enumerate(
                zip(ranges, _spacings(case, ranges, sampling), strict=True)
            )
        ]
        ranges, points = [span for span, _ in grids], [count for _, count in grids]
        if case.mesh.axisymmetric:
            points[1] = _ring_points(case, ranges[1][1], sampling)
        grazing = _read_grazing(table, case, sampling, automatic=True)
        points = [count * (2 if speed else 1) for count, speed in zip(points, grazing, strict=True)]
        if focus or (sampling == "lattice" and "focus" not in table and may_focus(case)):
            foci, fewer = _focused_grid(case, covered, points, grazing, focus)
            if focus or math.prod(fewer) < WORTH_FOCUSING * math.prod(points):
                ranges = [
                    new if f else old for f, new, old in zip(foci, covered, ranges, strict=True)
                ]
                focus, points = foci, fewer
        if max(points) > MOST_POINTS_PER_AXIS or math.prod(points) > MOST_POINTS:
            cause = f"resolving the coldest state over the whole range takes {max(points):.3g}"
            raise table.error("points", f"{cause} points on an axis{why}")
    else:
        grazing = _read_grazing(table, case, sampling, automatic=False)
        points = [
            table.as_integer("points", count, 2, MOST_POINTS_PER_AXIS, why)
            for count in table.per_axis("points", case.mesh.dimensions)
        ]
        if math.prod(points) > MOST_POINTS:
            raise table.error("points", f"makes {math.prod(points):.3g} velocities{why}")

    angles = _read_angles(table, case)
    if chosen:
        counts = " x ".join(map(str, points))
        box = " x ".join(f"[{low:.4g}, {high:.4g}]" for low, high in ranges)
        notes.append(f"velocity {' and '.join(chosen)} chosen from the case: {counts} on {box}")
    if case.mesh.axisymmetric and _is_automatic(table, "angles"):
        chosen.append("angles")
    refined = tuple(grazing) if any(grazing) else ()
    space = VelocitySpace(tuple(ranges), tuple(points), sampling, refined, tuple(chosen), angles)
    shifts = table.choice("shifts", ("spread", "independent"), space.shifts)
    if sampling != "lattice":
        return space
    chosen += ["shifts"] * ("shifts" not in table) + ["folded"] * (folds and "folded" not in table)
    return replace(space, shifts=shifts, focus=focus, folded=folded, chosen=tuple(chosen))


def _focused_grid(
    case: Case,
    ranges: list[Interval],
    points: list[int],
    grazing: list[float],
    given: tuple[Foci, ...],
) -> tuple[tuple[Foci, ...], list[int]]:
    """The foci and points of each axis. A grazing lattice keeps its own grading."""
    foci, counts = [], list(points)
    for axis, span in enumerate(ranges):
        own = given[axis] if given else foci_along(case, axis)
        if case.mesh.axisymmetric and axis == 1:
            chosen, top = ring_focus(case, span[1])
            own, counts[1] = (
                (own, points[1]) if given else (chosen, _ring_points(case, top, "lattice"))
            )
        elif grazing[axis]:
            own = ()
        elif own:
            count = focused_points(case, axis, span, own, LANES if axis == 0 else 1)
            if transport_axes(case) == [axis]:  # nodes are cheap, and ray effects at their worst
                count = max(2 * count, RESOLUTION["lattice"][0][1])
            own, counts[axis] = (
                (own, count) if given or count < points[axis] else ((), points[axis])
            )
        foci.append(own)
    return tuple(foci), counts


def _read_focus(table: Table, case: Case) -> tuple[Foci, ...]:
    if table.get("focus", []) == []:
        return ()
    found = []
    for axis, pairs in enumerate(table.per_axis("focus", case.mesh.dimensions)):
        if not (
            isinstance(pairs, list) and all(isinstance(p, list) and len(p) == 2 for p in pairs)
        ):
            raise table.error("focus", "needs for each axis a list of [velocity, width] pairs")
        foci = tuple((table.as_number("focus", u), table.as_positive("focus", w)) for u, w in pairs)
        if axis in mirrored_axes(case) and sorted(foci) != sorted((-u, w) for u, w in foci):
            cause = f"must be symmetric about 0 along {AXES[axis]}, where a surface is specular"
            raise table.error("focus", cause)
        found.append(foci)
    return tuple(found) if any(found) else ()


def with_stored_choices(case: Case, stored: Case) -> Case:
    """The case with whatever it leaves to be chosen as an earlier run of it chose.

    An ensemble must keep its velocity space and tolerance, whatever a later release would choose.
    """
    keys = case.velocity.chosen + ("grazing", "focus") * ("points" in case.velocity.chosen)
    kept = {key: getattr(stored.velocity, key) for key in keys}
    adopted = replace(case, velocity=replace(case.velocity, **kept))
    if case.time.tolerance_chosen:
        adopted = replace(adopted, time=replace(case.time, tolerance=stored.time.tolerance))
    return case if first_difference(adopted, stored) else adopted


def _ring_points(case: Case, top: float, sampling: Sampling) -> int:
    """Twice the rings, as along a diameter. Their spacing grows as the root of the speed."""
    spacing = _spacings(case, [(-top, top)] * 2, sampling)[1]
    return 2 * math.ceil(2 * math.sqrt(top * RING_SPEED * _coldest_speed(case)) / spacing - 0.2)


def _read_angles(table: Table, case: Case) -> int:
    if not case.mesh.axisymmetric:
        if "angles" in table:
            raise table.error("angles", "applies only with mesh.axisymmetric = true")
        return 1
    if _is_automatic(table, "angles"):
        return ANGLES
    angles = table.integer("angles", None, 4, MOST_ANGLES)
    if angles % 2:
        raise table.error("angles", f"must be even, half of them inward, not {angles}")
    return angles


def _coldest_speed(case: Case) -> float:
    return math.sqrt(case.gas.R * min(state.T for state in stated_states(case).values()))


def _read_grazing(table: Table, case: Case, sampling: Sampling, automatic: bool) -> list[float]:
    dimensions = case.mesh.dimensions
    if "grazing" in table:
        speeds = [table.as_number("grazing", s) for s in table.per_axis("grazing", dimensions)]
        if min(speeds) < 0:
            raise table.error("grazing", "is a speed, so must be positive, or 0 for none")
        if case.mesh.axisymmetric and speeds[1]:
            raise table.error("grazing", "must be 0 along y: rings already crowd toward the axis")
        return speeds if sampling == "lattice" else [0.0] * dimensions
    speeds = [0.0] * dimensions
    if automatic and sampling == "lattice":
        coldest = min(state.T for state in stated_states(case).values())
        thinnest = min(scales.streams(case), key=lambda state: state.rho)
        path = scales.free_path(case, thinnest.rho, thinnest.T) if thinnest.rho else math.inf
        for axis, (ratio, gap) in enumerate(slenderness(case)):
            if case.mesh.axisymmetric and axis == 1:
                continue
            if ratio and (flight := min(ratio, path / gap)) >= LONG_FLIGHT:
                speeds[axis] = float(f"{math.sqrt(case.gas.R * coldest) / flight / 2:.3g}")
    # In a tube, as against a slot, grazing molecules soon meet the other walls.
    return speeds if sum(map(bool, speeds)) == 1 else [0.0] * dimensions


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
    # In time, the far tail of a dense gas runs ahead into a thin one, and matters there.
    thinnest, densest = scales.density_range(case)
    steep = 0.0 if case.time.steady else math.log(min(max(densest / thinnest / 100, 1), 1e3))
    thermal_speeds = math.sqrt(REACH**2 + 2 * steep) if steep else REACH
    reaches = [
        (state.u, thermal_speeds * math.sqrt(case.gas.R * state.T))
        for state in covering_states(case)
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
    coldest, varying = _coldest_speed(case), transport_axes(case)
    widest, fewest = RESOLUTION[sampling][2 if case.mesh.axisymmetric else max(len(varying), 1) - 1]
    finest = coldest
    if case.gas.collides and not case.time.steady:
        cooled = math.sqrt(case.gas.R * coldest_expansion(case))
        finest = max(
            min(coldest, 1.5 * cooled), coldest / FINEST_FOR_COLD[max(len(varying), 1) - 1]
        )
    if case.mesh.axisymmetric and case.time.steady and not may_focus(case):
        is_dense = scales.shortest_free_path(case) < DENSE_JET * scales.extent(case)
        finest *= JET_COOLING if is_dense and case.gas.K < 1 else 1
    return [
        min(widest * finest, (high - low) / max(fewest, 1))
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
