"""The verbs and their options."""

from __future__ import annotations

import argparse
import difflib
import re
from collections.abc import Callable
from typing import Any, NoReturn

from ..errors import InputError
from ..version import __version__

PROGRAM = "sdv-mpi"
VERBS = {
    "list": "name the built-in cases",
    "show": "print a case, or the case of a result, as TOML to edit and run",
    "plot": "draw a result, or the mesh and bodies of a case",
    "export": "write a result's surfaces or fields for ParaView, or as CSV",
    "compare": "error norms against another result or the exact solution",
    "merge": "join the results of shards",
    "slurm": "print a batch script for a case",
}
EPILOG = (
    "other verbs, each with its own --help:\n"
    + "".join(f"  {verb:9}{purpose}\n" for verb, purpose in VERBS.items())
    + "\nexit status: 0 done; 1 the computation failed; 2 bad input or launch;\n"
    "3 stopped early, resumable"
)


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # No abbreviations: a later option must not change what a job file means.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")

    def parse(self, words: list[str]) -> argparse.Namespace:
        arguments, unknown = self.parse_known_args(words)
        if unknown:
            word = unknown[0].partition("=")[0]
            nearest = difflib.get_close_matches(word, self._option_string_actions, n=1)
            if arguments.verb == "run" and not word.startswith("-"):
                nearest = difflib.get_close_matches(arguments.case, VERBS, n=1)
            hint = f"; did you mean {nearest[0]}?" if nearest else ""
            self.error(f"unknown argument {word}{hint}")
        return arguments


def parse_arguments(words: list[str]) -> argparse.Namespace:
    """The result's `verb` is one of VERBS, or "run"."""
    if words and words[0] in VERBS:
        verb, *words = words
        parser = Parser(prog=f"{PROGRAM} {verb}", description=VERBS[verb])
    else:
        verb = "run"
        parser = Parser(
            prog=PROGRAM,
            description="Run a rarefied gas flow as an ensemble, on one process or under mpirun.",
            epilog=EPILOG,
        )
        parser.add_argument("--version", action="version", version=f"sdv_mpi {__version__}")
    parser.set_defaults(verb=verb)
    for add_options in OPTIONS[verb]:
        add_options(parser.add_argument)
    return parser.parse(words)


def _case_options(add: Callable) -> None:
    add("case", metavar="CASE", help="a built-in name (see `list`) or a TOML case file")
    add("-M", "--realizations", type=count, metavar="N", help="ensemble size")
    add("--seed", type=int, metavar="S", help="ensemble seed (default 0)")
    add(
        "--sampling",
        type=str.lower,
        choices=("stratified", "lattice", "fixed"),
        help="the paper's sampler, shifted lattices, or plain DUGKS on one grid",
    )
    add("--kn", type=number, metavar="X", help="Knudsen number, or inf; replaces the viscosity")
    _set_option(add)


def _set_option(add: Callable) -> None:
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any case key, such as 'mesh.cells=[30,30]'; may be repeated",
    )


def _run_options(add: Callable) -> None:
    add("-o", "--output", metavar="FILE", help="the result file (default CASE.nc)")
    add("--force", action="store_true", help="replace an existing result")
    add("--resume", action="store_true", help="continue a stopped run, or extend a finished one")
    add("--shard", type=shard, metavar="I/N", help="run share I (from 0) of N, to merge later")
    add(
        "--target-error",
        type=number,
        metavar="E",
        help="stop once the estimated relative error is below E; M is then the cap",
    )
    add(
        "--ranks-per-realization",
        type=count,
        metavar="N",
        help="how many ranks share one realization (default: chosen by the run)",
    )
    add("-q", "--quiet", action="store_true", help="show no progress")


def _dry_run_option(add: Callable) -> None:
    add("--dry-run", action="store_true", help="check the case and estimate memory and time")


def _slurm_options(add: Callable) -> None:
    add("--tasks", type=count, metavar="N", help="ranks per job (default: by M and the memory)")
    add("--array", type=count, metavar="N", help="make it an array of N shards, then a merge")


def _plot_options(add: Callable) -> None:
    add("result", metavar="FILE", help="a result, a TOML case file or a built-in name")
    add("-o", "--output", metavar="FILE", help="the picture (default FILE.png)")
    add(
        "--scale",
        type=str.lower,
        choices=("auto", "linear", "log"),
        default="auto",
        help="for density, pressure and temperature (default: log where one spans decades)",
    )


def _export_options(add: Callable) -> None:
    add("result", metavar="FILE.nc")
    add(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help="by its extension: .vtp for the surfaces, .vtr for the fields, or .csv",
    )
    add("--surface", metavar="NAME", help="this wall, reservoir or body alone, as .vtp or .csv")


def _compare_options(add: Callable) -> None:
    add("result", metavar="FILE.nc")
    add("other", metavar="OTHER.nc", nargs="?", help="default: the exact solution")


def _merge_options(add: Callable) -> None:
    add("parts", metavar="PART.nc", nargs="+")
    add("-o", "--output", metavar="FILE", required=True, help="the merged result")
    add("--force", action="store_true", help="replace an existing result")


OPTIONS: dict[str, list[Callable[[Callable], None]]] = {
    "run": [_case_options, _run_options, _dry_run_option],
    "list": [],
    "show": [_case_options],
    "plot": [_plot_options, _set_option],
    "export": [_export_options],
    "compare": [_compare_options],
    "merge": [_merge_options],
    "slurm": [_case_options, _run_options, _slurm_options],
}


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, not {text!r}")
    return int(text)


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        cure = ": write a decimal point, not a comma" * ("," in text)
        raise argparse.ArgumentTypeError(f"must be a number, not {text!r}{cure}") from None


def shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or int(match[1]) >= int(match[2]):
        raise argparse.ArgumentTypeError(f"must be I/N with I from 0 to N - 1, not {text!r}")
    return int(match[1]), int(match[2])
