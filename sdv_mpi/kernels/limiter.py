"""Limited slopes, shared by the general step and the collisionless one."""

from __future__ import annotations

from .compiler import inline
from .layout import Nodes
from .pointers import Pointer
from .simd import Lanes, magnitude, maximum, minimum

# Keeps the product of three denominators a normal number, and is nothing beside any value.
TINY = 1e-90


@inline
def van_leer(low: Lanes, high: Lanes, low_scale: float, high_scale: float) -> tuple[Lanes, Lanes]:
    """The change from a cell's centre to its face, as a numerator and a denominator.

    This is sigma dx / 2 of Eq. (18), for which the paper names no limiter: the harmonic mean of
    the slopes, or 0 at an extremum. The differences to the neighbours span `low_scale` and
    `high_scale` cell widths:

        max(low high, 0) / (low high_scale + high low_scale)
    """
    spread = low * high_scale + high * low_scale
    return maximum(low * high, 0.0), spread + TINY


@inline
def common_denominator(nodes: Nodes, numerators: Pointer, denominators: Pointer) -> Lanes:
    """Bring all axes' slopes onto one denominator, in place, and return its inverse.

    Division is the slowest step: callers combine the numerators while it runs.
    """
    if nodes.dimensions == 1:
        return 1.0 / denominators[0]
    both = denominators[0] * denominators[1]
    numerators[0] *= denominators[1]
    numerators[1] *= denominators[0]
    if nodes.dimensions == 2:
        return 1.0 / both
    numerators[0] *= denominators[2]
    numerators[1] *= denominators[2]
    numerators[2] *= both
    return 1.0 / (both * denominators[2])


@inline
def step_from_ghost(value: Lanes, inward_step: Lanes) -> Lanes:
    """value - ghost at a wall or reservoir: a straight line, cut short so as to stay positive."""
    return minimum(inward_step, magnitude(value))
