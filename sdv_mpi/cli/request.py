"""What the options ask for: the case, the realizations and the output."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..case.loader import load_case, parse_override
from ..ensemble.target import check_target
from ..errors import InputError
from ..model import Case
from .resume import stored_cases
from .terminal import tell

SHORTHANDS = {
    "realizations": "ensemble.realizations",
    "seed": "ensemble.seed",
    "sampling": "velocity.sampling",
    "kn": "gas.kn",
}


def overrides_of(arguments: Namespace) -> dict[str, Any]:
    overrides = dict(parse_override(setting) for setting in arguments.set)
    for option, key in SHORTHANDS.items():
        if (value := getattr(arguments, option)) is not None:
            if key in overrides and overrides[key] != value:
                raise InputError(f"--{option} and --set {key} disagree; give only one of them")
            overrides[key] = value
    return overrides


def requested_case(arguments: Namespace) -> Case:
    case = load_case(arguments.case, overrides_of(arguments), earlier=lambda: _resumed(arguments))
    for note in case.notes:
        tell("note", note)
    if case.velocity.sampling == "fixed" and (arguments.realizations or 1) > 1:
        tell("note", "a fixed grid has nothing to sample, so there is one realization")
    return case


def requested_realizations(arguments: Namespace, case: Case) -> range:
    if arguments.target_error is not None:
        check_target(case, arguments.target_error)
        if arguments.shard:
            raise InputError("--target-error needs the whole ensemble, so it cannot go with shards")
    share, shards = arguments.shard or (0, 1)
    if shards > case.realizations:
        raise InputError(
            f"{shards} shards are more than the {case.realizations} realizations to share out"
        )
    return range(share, case.realizations, shards)


def requested_output(arguments: Namespace, case: Case) -> Path:
    return _output_for(arguments, case.name)


def _output_for(arguments: Namespace, name: str) -> Path:
    if arguments.output is None:
        share = ".shard-{}-of-{}".format(*arguments.shard) if arguments.shard else ""
        return Path(f"{name}{share}.nc")
    return output_path(arguments.output)


def _resumed(arguments: Namespace) -> Iterable[Case]:
    if not getattr(arguments, "resume", False):
        return ()
    return stored_cases(_output_for(arguments, Path(arguments.case).stem))


def output_path(text: str) -> Path:
    if os.path.basename(text) in ("", ".", ".."):
        raise InputError(f"the output must be the name of a file, not {text!r}")
    return Path(os.path.expanduser(text))
