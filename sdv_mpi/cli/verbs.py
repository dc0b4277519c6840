"""The verbs that need neither MPI nor the solver."""

from __future__ import annotations

import os
import shlex
import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from ..case.loader import builtin_names, load_case, parse_case, parse_override
from ..case.writer import to_toml
from ..ensemble.doubts import doubts
from ..errors import ComputationError, InputError
from ..model import Case
from ..results.contents import extend_history
from ..results.reading import is_result, opened_part, read
from ..results.result import Result
from ..results.tally import Tally, list_indices, list_runs
from .arguments import PROGRAM
from .output import Output
from .request import output_path, overrides_of, requested_case
from .slurm import batch_script
from .status import DONE, FAILED
from .summary import summary
from .terminal import plural, tell, warn


def list_cases(_: Namespace) -> int:
    for name in builtin_names():
        print(f"{name:10} {load_case(name).title}")
    return DONE


def show(arguments: Namespace) -> int:
    path = Path(arguments.case)
    stored = path.suffix == ".nc" or (os.access(path, os.R_OK) and is_result(path))
    if stored and arguments.case not in builtin_names():
        case = read(path).case
        case = parse_case(to_toml(case), overrides_of(arguments), name=case.name)
    else:
        case = requested_case(arguments)
    print(to_toml(case), end="")
    return DONE


def plot(arguments: Namespace) -> int:
    subject = _result_or_case(arguments.result, arguments.set)
    from ..analysis.plot import plot as draw

    given = arguments.output
    picture = Path(arguments.result).with_suffix(".png") if given is None else output_path(given)
    draw(subject, picture, arguments.scale)
    print(f"wrote {picture}")
    return DONE


def _result_or_case(given: str, settings: list[str]) -> Result | Case:
    path = Path(given)
    named = path.suffix in (".nc", ".checkpoint")
    if named or (os.access(path, os.R_OK) and is_result(path)):
        if settings:
            raise InputError(f"--set changes a case, and {given} is a result")
        return _read_and_warn(given)
    case = load_case(given, dict(map(parse_override, settings)))
    for note in case.notes:
        tell("note", note)
    return case


def export(arguments: Namespace) -> int:
    from ..analysis.export import export as write

    output = output_path(arguments.output)
    result = _read_and_warn(arguments.result)
    if result.realizations < result.case.realizations:
        held = f"{result.realizations} of {result.case.realizations}"
        warn(f"{arguments.result} is partial: {held} realizations")
    opened, *series = write(result, output, arguments.surface)
    listed = f", which lists {series[0].name} to {series[-1].name}" if series else ""
    print(f"wrote {opened}{listed}")
    return DONE


def compare(arguments: Namespace) -> int:
    from ..analysis.compare import compare as norms_of
    from ..analysis.compare import format_norms

    result = _read_and_warn(arguments.result)
    other = None if arguments.other is None else _read_and_warn(arguments.other)
    print(format_norms(norms_of(result, other)))
    return DONE


def merge(arguments: Namespace) -> int:
    began = time.monotonic()
    output = Output(output_path(arguments.output), arguments.force)
    try:
        output.claim(0)
        output.require_unused(resumable=False)
        result = _merged(arguments.parts)
        history = extend_history(result.history, shlex.join([PROGRAM, *arguments.words]))
        run_time = result.run_time + time.monotonic() - began
        try:
            output.publish(replace(result, history=history, run_time=run_time))
        except OSError as error:
            cause = error.strerror or error
            raise ComputationError(f"cannot write {output.path}: {cause}") from error
    finally:
        output.release()

    size = plural(result.realizations, "realization")
    print(f"wrote {output.path}: {size} from {plural(len(arguments.parts), 'file')}")
    print(summary(result))
    held, planned = result.tally.indices, result.case.realizations
    if len(held) < planned:
        gaps = [(a + 1, b - 1) for a, b in pairwise([-1, *sorted(held), planned]) if b > a + 1]
        warn(
            f"{planned - len(held)} of {planned} realizations are missing ({list_runs(gaps)})"
            f"{_missing_shards(held, planned, len(arguments.parts))}. Merge the rest later, or "
            f"compute it with --resume -o {output.path}"
        )
    for doubt in doubts(result):
        warn(doubt)
    return DONE if result.converged else FAILED


def _merged(paths: list[str]) -> Result:
    tally, ranks, run_time, histories = None, 0, 0.0, []
    for path in paths:
        with opened_part(Path(path)) as part:
            if tally is None:
                tally = Tally(part.case, part.tally.groups)
            try:
                tally.absorb(part.tally)
            except InputError as error:
                raise InputError(f"cannot merge {path} with the files before it: {error}") from None
            if part.case.realizations > tally.case.realizations:
                tally.case = part.case
            ranks, run_time = ranks + part.ranks, max(run_time, part.run_time)
            histories.append(part.history)
        del part
    assert tally is not None
    return Result.of(tally, ranks, run_time, "\n".join(histories))


def _missing_shards(held: set[int], planned: int, given: int) -> str:
    """Name the missing shards, if what is held is exactly `given` whole ones."""
    for shards in range(given + 1, min(planned, 1000) + 1):
        present = {index % shards for index in held}
        size = sum(len(range(share, planned, shards)) for share in present)
        if len(present) == given and size == len(held):
            absent = sorted(set(range(shards)) - present)
            return f", which is shard{'s' * (len(absent) > 1)} {list_indices(absent)} of {shards}"
    return ""


def slurm(arguments: Namespace) -> int:
    print(batch_script(arguments), end="")
    return DONE


def _read_and_warn(path: str) -> Result:
    result = read(path)
    if not result.converged:
        warn(f"{path} did not converge")
    return result


ACTIONS: dict[str, Callable[[Namespace], int]] = {
    "list": list_cases,
    "show": show,
    "plot": plot,
    "export": export,
    "compare": compare,
    "merge": merge,
    "slurm": slurm,
}
