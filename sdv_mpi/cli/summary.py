"""The closing summary of a run or a merge."""

from __future__ import annotations

from ..ensemble.velocity_doubts import angle_bias
from ..results.accuracy import accuracies, estimated_error
from ..results.contents import Arrays
from ..results.labels import quantity
from ..results.loads import imbalances
from ..results.result import Result


def summary(result: Result, target_error: float | None = None) -> str:
    lines = _errors(result) + _angles(result) + _balances(result) + _body_loads(result)
    if target_error is not None and (error := estimated_error(result)) < target_error:
        lines.append(f"the estimated error, {error:.2g}, meets the target of {target_error:g}")
    return "\n".join(lines)


def _errors(result: Result) -> list[str]:
    if result.case.velocity.sampling == "fixed":
        return ["no standard errors: a fixed grid is a single realization"]
    known = accuracies(result)
    if not known:
        return ["no standard errors: too few realizations (they need at least two groups)"]
    lines = ["RMS standard error from sampling, and its share of the field's variation:"]
    for name, accuracy in known.items():
        percent = float(f"{100 * accuracy.relative:.2g}")
        share = "uniform within its error" if accuracy.uniform else f"{percent:g}%"
        lines.append(f"  {name:12} {accuracy.error:8.1e}   {share}")
    return lines


def _angles(result: Result) -> list[str]:
    """Every realization has the same angles, so their error is in no standard error."""
    case = result.case
    if not case.mesh.axisymmetric:
        return []
    percent = float(f"{100 * angle_bias(case):.1g}")
    return [
        f"in no error bar: velocity.angles = {case.velocity.angles} can shift flow rates and loads "
        f"by about {percent:g}%"
    ]


def _balances(result: Result) -> list[str]:
    if not result.case.time.steady:
        return []
    figures = [
        f"no {name} crosses" if share is None else f"{name} {share:.1e}"
        for name, share in imbalances(result.tally).items()
    ]
    lines = [f"imbalance over the boundaries, as a share of the flow: {', '.join(figures)}"]
    residual = result.tally.records["residual"].max()
    if result.converged and residual > result.case.time.tolerance:
        lines.append(
            f"the residual is up to {residual:.1e}: round-off or the limiter allows no less"
        )
    return lines


def _body_loads(result: Result) -> list[str]:
    names = [solid.name for solid in result.case.solids if solid.name in result.boundaries]
    # Around a whole revolution, radial forces and all torques cancel.
    hidden = ("force_y", "torque_z") if result.case.mesh.axisymmetric else ()
    lines = [f"on {name}: {_totals(result.boundaries[name], hidden)}" for name in names]
    if len(names) > 1:
        lines.append(f"net, on all bodies: {_totals(result.all_bodies, hidden)}")
    return lines


def _totals(loads: Arrays, hidden: tuple[str, ...]) -> str:
    figures = []
    for stem in ("force", "heat_flow", "torque"):
        for name, values in loads.items():
            if quantity(name)[0] == stem and not name.endswith(("_stderr", *hidden)):
                error = loads.get(f"{name}_stderr")
                spread = "" if error is None else f" +- {error.flat[-1]:.2g}"
                figures.append(f"{name} {values.flat[-1]:.5g}{spread}")
    return ", ".join(figures)
