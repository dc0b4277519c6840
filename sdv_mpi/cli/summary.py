"""The closing summary of a run or a merge."""

from __future__ import annotations

from ..ensemble.advice import advice, percent
from ..ensemble.ladder import TRIED
from ..ensemble.velocity_doubts import angle_bias
from ..geometry.surfaces import body_surfaces
from ..results.accuracy import Accuracy, accuracies, estimated_error
from ..results.contents import Arrays
from ..results.labels import is_error, quantity
from ..results.loads import imbalances
from ..results.main_loads import Load, main_loads
from ..results.result import Result
from .flows import flow_lines


def summary(result: Result, target_error: float | None = None) -> str:
    lines = _errors(result) + _angles(result) + _balances(result) + _loads(result)
    lines += flow_lines(result)
    if target_error is not None and (error := estimated_error(result)) < target_error:
        lines.append(f"the estimated error, {error:.2g}, meets the target of {target_error:g}")
    return "\n".join(filter(None, [*lines, advice(result) or _why_no_mesh_error(result)]))


def _errors(result: Result) -> list[str]:
    sampling, mesh = accuracies(result), accuracies(result, "_mesh_error")
    if sampling and mesh:
        lines = ["RMS standard error from sampling, then mesh error, with shares of the variation:"]
        return lines + [f"  {n:12} {_figures(sampling[n]):37}{_figures(mesh[n])}" for n in mesh]
    if sampling:
        lines = ["RMS standard error from sampling, and its share of the field's variation:"]
    elif result.case.velocity.sampling == "fixed":
        lines = ["no standard errors: a fixed grid is a single realization"]
    else:
        lines = ["no standard errors: too few realizations (they need at least two groups)"]
    lines += ["RMS mesh error, and its share of the field's variation:"] * bool(mesh)
    return lines + [f"  {name:12} {_figures(each)}" for name, each in (sampling or mesh).items()]


def _figures(accuracy: Accuracy) -> str:
    share = "uniform within its error" if accuracy.uniform else percent(accuracy.relative)
    return f"{accuracy.error:8.1e}   {share}"


def _why_no_mesh_error(result: Result) -> str:
    if "density_mesh_error" in result or not result.case.error_estimate:
        return ""
    if TRIED not in result.tally.indices:
        return f"no mesh error: it comes with realization {TRIED}"
    if any(max(factors) > 1 for factors in result.tally.trials):
        return "no mesh error: see the warning"
    return ""


def _angles(result: Result) -> list[str]:
    """Every realization has the same angles, so their error is in no standard error."""
    case = result.case
    if not case.mesh.axisymmetric:
        return []
    share = float(f"{100 * angle_bias(case):.1g}")
    return [
        f"in no error bar: velocity.angles = {case.velocity.angles} can shift flow rates and loads "
        f"by about {share:g}%"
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


def _loads(result: Result) -> list[str]:
    """All of the bodies' and, where both errors can be given, the other surfaces' main ones."""
    bodies = [name for name in body_surfaces(result.case) if name in result.boundaries]
    # Around a whole revolution, radial forces and all torques cancel.
    hidden = ("force_y", "torque_z") if result.case.mesh.axisymmetric else ()
    rows = {f"on {name}": _totals(name, result.boundaries[name], hidden) for name in bodies}
    if len(bodies) > 1:
        rows["net, on all bodies"] = _totals("", result.all_bodies, hidden)
    if "density_mesh_error" not in result:
        return [f"{where}: {', '.join(map(_with_errors, loads))}" for where, loads in rows.items()]
    main = main_loads(result.case, result.boundaries)
    for load in main:
        if load not in (listed := rows.setdefault(f"on {load.surface}", [])):
            listed.append(load)
    return [
        f"{where}: {_with_errors(load)}{_verdict(load) if load in main else ''}"
        for where, loads in rows.items()
        for load in loads
    ]


def _totals(surface: str, totals: Arrays, hidden: tuple[str, ...]) -> list[Load]:
    return [
        Load.of(surface, totals, name)
        for stem in ("force", "heat_flow", "torque")
        for name in totals
        if quantity(name)[0] == stem and not is_error(name) and name not in hidden
    ]


def _with_errors(load: Load) -> str:
    text = f"{load.name} {load.value:.5g}"
    if load.stderr is not None:
        text += f" +- {load.stderr:.2g}" + " (sampling)" * (load.mesh_error is not None)
    return text if load.mesh_error is None else f"{text} +- {load.mesh_error:.2g} (mesh)"


def _verdict(load: Load) -> str:
    if load.stderr is None or load.mesh_error is None:
        return f"; {percent(load.share(load.mesh_error))}"
    larger = "the mesh" if load.mesh_error >= load.stderr else "sampling"
    return f"; {larger} dominates, {percent(load.share(max(load.mesh_error, load.stderr)))}"
