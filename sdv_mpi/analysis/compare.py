"""Error norms of a result against another result or the exact solution."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..model import AXES
from ..results.contents import gas_fraction
from ..results.labels import is_error
from .exact import exact_solution
from .sections import Section

if TYPE_CHECKING:
    from ..results.result import Result


@dataclass(frozen=True)
class Norms:
    """Norms of a field's difference over the gas; means are weighted by the gas's volume.

    `relative` is `rms` over the RMS variation of the reference about its mean, None if that is
    uniform. `stderr` is the RMS difference that sampling alone would cause, by the results' own
    standard errors, None if they have none.
    """

    rms: float
    max: float
    relative: float | None
    stderr: float | None


def compare(result: Result, other: Result | None = None) -> dict[str, Norms]:
    """Compare with `other` at the last time that both hold, or with the exact solution.

    Where meshes differ, the finer one is interpolated to the coarser one's cell centres.
    """
    if other is None:
        ours, reference = Section.of_result(result), _exact(result)
    else:
        ours, reference = _at_shared_time(result, other)
    ours, reference, volume = _on_shared_mesh(ours, reference)
    gas = np.isfinite(ours.fields["density"] + reference.fields["density"])
    if not gas.any():
        raise InputError("the two results have no gas in common: their bodies fill the rest")

    def mean(values: np.ndarray) -> float:
        known = np.isfinite(values)
        return float(np.average(values[known], weights=volume[known]))

    norms = {}
    for name in ours.fields:
        if is_error(name) or name not in reference.fields:
            continue
        expected = reference.fields[name]
        difference = ours.fields[name] - expected
        rms = math.sqrt(mean(difference**2))
        variation = math.sqrt(mean((expected - mean(expected)) ** 2))
        errors = [section.fields.get(f"{name}_stderr") for section in (ours, reference)]
        variances = [mean(error**2) for error in errors if error is not None]
        norms[name] = Norms(
            rms=rms,
            max=float(np.nanmax(np.abs(difference))),
            relative=rms / variation if variation > reference.round_off(name) else None,
            stderr=math.sqrt(sum(variances)) if variances else None,
        )
    return norms


def format_norms(norms: dict[str, Norms]) -> str:
    """A table with one line per field."""
    lines = [
        f"{'field':<12}{'RMS':>11}{'maximum':>11}{'RMS / variation':>17}{'standard error':>16}"
    ]
    for name, norm in norms.items():
        relative = "-" if norm.relative is None else f"{norm.relative:.2e}"
        stderr = "-" if norm.stderr is None else f"{norm.stderr:.2e}"
        lines.append(f"{name:<12}{norm.rms:>11.2e}{norm.max:>11.2e}{relative:>17}{stderr:>16}")
    return "\n".join(lines)


def _exact(result: Result) -> Section:
    fields = exact_solution(result.case)
    if fields is None:
        raise InputError(
            "this case has no exact solution; name a second result to compare it with. One is "
            "known only without collisions, bodies and axisymmetry, for a transient case with no "
            "walls (and no unlike reservoirs on two axes) or a steady 2D box of fully diffuse walls"
        )
    return Section.of_fields(result.case, fields)


def _at_shared_time(result: Result, other: Result) -> tuple[Section, Section]:
    ours, theirs = result.case.time.outputs, other.case.time.outputs
    if not ours or not theirs:
        return Section.of_result(result), Section.of_result(other)
    shared = np.argwhere(np.isclose(np.array(ours)[:, None], theirs, rtol=1e-9, atol=0))
    if not shared.size:
        raise InputError(
            f"the two results share no output time: they end at {ours[-1]:g} and {theirs[-1]:g}"
        )
    return Section.of_result(result, shared[-1, 0]), Section.of_result(other, shared[-1, 1])


def _on_shared_mesh(first: Section, second: Section) -> tuple[Section, Section, np.ndarray]:
    """Both sections on the coarser mesh along each axis, and the gas in that mesh's cells."""
    if len(first.points) != len(second.points):
        raise InputError(
            f"a {len(first.points)}D result cannot be compared with a {len(second.points)}D one"
        )
    if first.case.mesh.axisymmetric != second.case.mesh.axisymmetric:
        raise InputError("an axisymmetric result cannot be compared with a plane one")
    widths = []
    shares = [replace(s, fields={"gas": gas_fraction(s.case)}) for s in (first, second)]
    for axis in first.points:
        ours, theirs = first.extent(axis), second.extent(axis)
        if not np.allclose(ours, theirs, rtol=0, atol=1e-9 * (ours[1] - ours[0])):
            raise InputError(
                f"the two results cover different domains: mesh.{AXES[axis]} is "
                f"{list(ours)} in one and {list(theirs)} in the other"
            )
        coarser = min(first.case.mesh, second.case.mesh, key=lambda mesh: mesh.cells[axis])
        first, second = (s.resampled(axis, coarser.centres(axis)) for s in (first, second))
        shares = [share.resampled(axis, coarser.centres(axis)) for share in shares]
        radial = coarser.axisymmetric and axis == 1
        widths.append(coarser.widths(axis) * (coarser.centres(axis) if radial else 1))
    shared = np.minimum(*(share.fields["gas"] for share in shares))
    return first, second, shared * functools.reduce(np.multiply.outer, widths[::-1])
