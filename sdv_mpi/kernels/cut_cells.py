"""Control volumes that a shaped body has cut. The paper has none.

They have any number of faces (`Contact`). Those to other gas lie along the axes, like any other.
"""

from __future__ import annotations

from .central import gas_in
from .compiler import inline, subroutine
from .layout import Buffers, Contact, Correction, Cuts, Grid, Nodes, Run, Scheme
from .limiter import TINY
from .moments import along_normal, distribution, turning_rate
from .pointers import Pointer, at, local_floats
from .reconstruction import cell_buffer, face_buffer, held_at_faces, widening
from .simd import Lanes, magnitude, maximum, splat


@inline
def is_cut(cuts: Cuts | None, cell: int) -> bool:
    if cuts is None:
        return False
    return cuts.first[cell + 1] > cuts.first[cell]


@inline
def _leaves(nodes: Nodes, run: Run, contact: Contact) -> bool:
    """Whether a run's velocities leave through an opening to other gas."""
    direction = 0.0
    for a in range(nodes.dimensions):
        direction += contact.normal[a] * (2 * ((run.octant >> a) & 1) - 1)
    return direction > 0.0


@subroutine
def _from_upstream(
    nodes: Nodes, grid: Grid, cuts: Cuts, scheme: Scheme, buffers: Buffers, cell: int, wall: Contact
) -> None:
    """Mend a wall's value at a convex edge, where the cell holds what other walls emit.

    That cannot reach this wall. It gets the mean of what flows in on its own side and of what
    collides in the cell, each weighted by its rate.
    """
    gas, out = gas_in(nodes, scheme.gas, cell), face_buffer(nodes, grid, buffers, wall.face)
    colliding = gas.theta**0.5 / gas.free_path if gas.free_path > 0.0 else 0.0
    for pack in range(nodes.packs):
        rates = magnitude(along_normal(nodes, pack, wall.normal)) * (1e-3 * wall.rate)
        rates += colliding + TINY
        for number in range(cuts.first[cell], cuts.first[cell + 1]):
            opening, behind = cuts.contacts[number], 0.0
            for a in range(nodes.dimensions):
                behind += (opening.offset[a] - wall.offset[a]) * wall.normal[a]
            if opening.other >= 0 and behind < 0.0:
                rate = maximum(0.0 - along_normal(nodes, pack, opening.normal), 0.0) * opening.rate
                rates += rate
                other, share = cell_buffer(nodes, grid, buffers, opening.other), rate / rates
                for place in range(pack * nodes.functions, (pack + 1) * nodes.functions):
                    out[place] += (other[place] - out[place]) * share


@subroutine
def reconstruct_cut(
    nodes: Nodes,
    grid: Grid,
    cuts: Cuts,
    scheme: Scheme,
    buffers: Buffers,
    cell: int,
    dt: float,
    plus: Pointer,
) -> None:
    """Eq. (18), with sigma fitted to the neighbours by least squares.

    A limiter by the neighbours' range would flatten it at every wall. It is instead multiplied
    by phi^2 / (phi^2 + change^2), where change is the most that it could make on any face.
    """
    dimensions, size = nodes.dimensions, nodes.packs * nodes.functions
    own, slopes, reach = cell_buffer(nodes, grid, buffers, cell), buffers.ghosts, local_floats(3)
    centre, ceiling = at(slopes, dimensions * size), at(slopes, (dimensions + 1) * size)
    for place in range(dimensions * size):
        slopes[place] = splat(0.0)
    for a in range(dimensions):
        reach[a] = 0.0
    for number in range(cuts.first[cell], cuts.first[cell + 1]):
        contact = cuts.contacts[number]
        for a in range(dimensions):
            reach[a] = max(reach[a], abs(contact.offset[a]))
        other = cell_buffer(nodes, grid, buffers, contact.other if contact.other >= 0 else cell)
        for place in range(size if contact.other >= 0 else 0):
            difference = other[place] - own[place]
            for a in range(dimensions):
                slopes[a * size + place] += difference * contact.weight[a]
    for place in range(size):
        value, change, drift, leaving = own[place], splat(TINY), splat(0.0), splat(TINY)
        for a in range(dimensions):
            xi = nodes.velocity[place // nodes.functions * dimensions + a]
            change += magnitude(slopes[a * size + place]) * reach[a]
            drift += slopes[a * size + place] * xi
            leaving += magnitude(xi) * (dt * grid.inverse_width[dimensions * cell + a])
            if nodes.revolved and a == 1:
                leaving += widening(grid, cell, xi) * dt
        factor = value * value / (value * value + change * change)
        for a in range(dimensions):
            slopes[a * size + place] *= factor
        centre[place] = value - drift * factor * (dt / 2)
        if scheme.positive:
            ceiling[place] = held_at_faces(buffers, own, plus, size, place) / leaving
    for number in range(cuts.first[cell], cuts.first[cell + 1]):
        contact = cuts.contacts[number]
        out = face_buffer(nodes, grid, buffers, contact.face)
        for index in range(nodes.run_count):
            run = nodes.runs[index]
            first, wanted = (
                run.first * nodes.functions,
                contact.other < 0 or _leaves(nodes, run, contact),
            )
            for place in range(first, first + (run.packs * nodes.functions if wanted else 0)):
                value = centre[place]
                for a in range(dimensions):
                    value += slopes[a * size + place] * contact.offset[a]
                out[place] = maximum(value, 0.0) if scheme.positive else value
                if scheme.positive:
                    out[size + place] = ceiling[place]
        if contact.at_edge:
            _from_upstream(nodes, grid, cuts, scheme, buffers, cell, contact)


@inline
def _outflow(nodes: Nodes, grid: Grid, cuts: Cuts, cell: int, pack: int) -> Lanes:
    """sum max(xi . n, 0) area / volume, and what turns away beyond what turns in."""
    rate = splat(0.0)
    if nodes.revolved:
        rate -= nodes.velocity[2 * pack + 1] * grid.inverse_radius[cell]
    for number in range(cuts.first[cell], cuts.first[cell + 1]):
        contact = cuts.contacts[number]
        rate += maximum(along_normal(nodes, pack, contact.normal), 0.0) * contact.rate
    return rate


@inline
def _add_inflow(
    nodes: Nodes, run: Run, contact: Contact, share: float, source: Pointer, values: Pointer
) -> None:
    """values += share |xi . n| (area / volume) source, if the run enters and a sweep follows it."""
    for pack in range(run.first, run.first + (0 if _leaves(nodes, run, contact) else run.packs)):
        rate = along_normal(nodes, pack, contact.normal) * (-share * contact.rate)
        for place in range(pack * nodes.functions, (pack + 1) * nodes.functions):
            values[place] += rate * source[place]


@subroutine
def add_cut_transport(
    nodes: Nodes,
    grid: Grid,
    cuts: Cuts,
    correction: Correction,
    buffers: Buffers,
    values: Pointer,
    cell: int,
) -> None:
    """Add the transport part of the sweep's M phi."""
    size = nodes.packs * nodes.functions
    own = at(cell_buffer(nodes, grid, buffers, cell), size)
    for pack in range(nodes.packs):
        rate = _outflow(nodes, grid, cuts, cell, pack) * correction.carried[cell]
        for place in range(pack * nodes.functions, (pack + 1) * nodes.functions):
            values[place] += rate * own[place]
    for number in range(cuts.first[cell], cuts.first[cell + 1]):
        contact = cuts.contacts[number]
        for index in range(nodes.run_count if contact.swept else 0):
            source = at(cell_buffer(nodes, grid, buffers, contact.other), size)
            share = -correction.carried[contact.other]
            _add_inflow(nodes, nodes.runs[index], contact, share, source, values)


@inline
def add_turning_in(
    nodes: Nodes, grid: Grid, correction: Correction, values: Pointer, cell: int, pack: int
) -> Lanes:
    """Add what a sweep has brought to the angle before a pack, and return the rate."""
    rate = turning_rate(nodes, grid, cell, pack) * correction.carried[cell]
    before = nodes.turns[pack].before * nodes.functions
    for function in range(nodes.functions):
        values[pack * nodes.functions + function] += rate * values[before + function]
    return rate


@subroutine
def sweep_cut(
    nodes: Nodes,
    grid: Grid,
    cuts: Cuts,
    correction: Correction,
    field: Pointer,
    cell: int,
    start: int,
    end: int,
) -> None:
    """Solve the sweep's M phi = field in one control volume, for the runs from start to end."""
    values = distribution(nodes, field, cell)
    for index in range(start, end):
        run = nodes.runs[index]
        for number in range(cuts.first[cell], cuts.first[cell + 1]):
            contact = cuts.contacts[number]
            if contact.swept:
                source = distribution(nodes, field, contact.other)
                _add_inflow(nodes, run, contact, correction.carried[contact.other], source, values)
        for pack in range(run.first, run.first + run.packs):
            loss = _outflow(nodes, grid, cuts, cell, pack) * correction.carried[cell]
            if nodes.revolved:
                loss += add_turning_in(nodes, grid, correction, values, cell, pack)
            inverse = 1.0 / (loss + correction.diagonal[cell])
            for place in range(pack * nodes.functions, (pack + 1) * nodes.functions):
                values[place] *= inverse
