"""Batch scripts. The templates in slurm/ are this module's output (`make templates`)."""

from __future__ import annotations

import os
import re
import shlex
import sys
from argparse import Namespace
from pathlib import Path

from ..case.loader import builtin_names
from ..errors import InputError
from ..solver.plan import Plan
from .request import SHORTHANDS, requested_case, requested_output, requested_realizations
from .resources import Resources
from .site import USUAL_LARGEST_ARRAY, largest_array
from .terminal import warn


def batch_script(arguments: Namespace) -> str:
    case = requested_case(arguments)
    if arguments.array and arguments.shard:
        raise InputError("--array makes the shards itself, so it cannot go with --shard")
    output = requested_output(arguments, case)
    first_job = Namespace(**vars(arguments) | {"shard": (0, arguments.array)})
    size = len(requested_realizations(first_job if arguments.array else arguments, case))
    if arguments.array:
        _check_array_size(arguments.array)
    resources = Resources.of(Plan.of(case), size, arguments.tasks, arguments.ranks_per_realization)
    minutes = resources.minutes

    options = _options(arguments)
    values = {
        "title": " ".join(f"sdv_mpi: {case.title}".split()),
        "name": re.sub(r"[^A-Za-z0-9_.-]", "_", case.name),
        "resources": "\n".join(resources.header()),
        "warning": resources.warning_seconds,
        "time": f"{minutes // 60}:{minutes % 60:02}:00",
        "python": shlex.quote(sys.executable),
    }
    if arguments.array:
        stem = str(output).removesuffix(".nc")
        array = {
            "shards": arguments.array,
            "stem": shlex.quote(f"./{stem}" if stem.startswith("-") else stem),
            "merge_options": shlex.join([f"--output={output}"] + ["--force"] * arguments.force),
        }
        values["array_header"] = f"#SBATCH --array=0-{arguments.array - 1}\n"
        values |= {"job_id": "%A_%a", "array_body": _fill("array.sbatch", array)}
    else:
        options.append(f"--output={output}")
        values |= {"job_id": "%j", "array_header": "", "array_body": ""}
    return _fill("job.sbatch", values | {"options": shlex.join(options)})


def _check_array_size(shards: int) -> None:
    cure = "use fewer shards, with more --tasks in each"
    limit = largest_array()
    if limit is None and shards > USUAL_LARGEST_ARRAY:
        warn(
            f"sbatch will refuse --array {shards} unless the cluster's MaxArraySize is above its "
            f"default of {USUAL_LARGEST_ARRAY}; otherwise {cure}"
        )
    if limit is not None and shards > limit:
        raise InputError(
            f"--array {shards} is more than the {limit} tasks that this cluster allows an array "
            f"(MaxArraySize or max_array_tasks): {cure if limit else 'leave it out'}"
        )


def _options(arguments: Namespace) -> list[str]:
    """The run's own options again, in a form that no value can be mistaken for an option in."""
    given = arguments.case
    is_file = given not in builtin_names() and os.path.exists(os.path.expanduser(given))
    options = [os.path.abspath(os.path.expanduser(given)) if is_file else given]
    for name in (*SHORTHANDS, "target_error", "ranks_per_realization"):
        if (value := getattr(arguments, name)) is not None:
            options.append(f"--{name.replace('_', '-')}={value}")
    options += [f"--set={setting}" for setting in arguments.set]
    if arguments.shard:
        options.append("--shard={}/{}".format(*arguments.shard))
    return options + [f"--{flag}" for flag in ("force", "quiet") if getattr(arguments, flag)]


def _fill(template: str, values: dict[str, object]) -> str:
    # One pass, so that a value is never taken for a placeholder.
    text = Path(__file__).with_name(template).read_text()
    return re.sub(r"@([a-z_]+)@", lambda match: str(values[match[1]]), text)
