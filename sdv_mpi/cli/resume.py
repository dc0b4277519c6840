"""Finding the work that a resumed run can build on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from ..case.velocity_space import with_stored_choices
from ..case.writer import first_difference
from ..errors import InputError
from ..model import Case
from ..results.checkpoint import Checkpoint, DamagedFile
from ..results.reading import opened_part, read
from ..results.tally import Tally, list_indices
from .output import Output
from .terminal import tell, warn


def continued_case(case: Case, outputs: list[Path]) -> Case:
    """The case with what it leaves open as earlier work on these outputs settled it."""
    is_open = case.velocity.chosen or case.time.tolerance_chosen or not case.estimate_stated
    for output in outputs if is_open else []:
        for stored in stored_cases(output):
            continued = with_stored_choices(case, stored)
            if replace(continued.velocity, shifts=case.velocity.shifts) != case.velocity:
                points = " x ".join(map(str, continued.velocity.points))
                tell("note", f"keeping instead the {points} velocities that {output} began with")
            if first_difference(continued, stored):
                continue
            if case.estimate_stated or stored.error_estimate:
                return continued
            tell("note", f"{output} began without mesh errors; mesh.error_estimate=true adds them")
            return replace(continued, error_estimate=False)
    return case


def stored_cases(output: Path) -> Iterator[Case]:
    """What cannot be read is left for `earlier_work` to report."""
    checkpoint = Checkpoint.beside(output)
    with suppress(InputError, OSError):
        with opened_part(output) as part:
            stored = part.case
        yield stored
    for path in (checkpoint.finished, *checkpoint.states().values(), *checkpoint.trial_states()):
        with suppress(InputError):
            yield checkpoint.case_in(path)


def earlier_work(output: Output, case: Case, wanted: range) -> tuple[Tally, int, str]:
    """The most that is already done; then the pieces and history of the result being extended.

    A checkpoint includes the result that its run was extending, so the two are never added.
    """
    checkpoint = output.checkpoint
    tally, published, history = Tally.empty(case), 0, ""
    damaged = []
    for path in output.work_files():
        with _unless_forced(output, path):
            try:
                if path == checkpoint.finished:
                    tally = _adopt(path, checkpoint.load_finished(), case, wanted)
                elif key := first_difference(case, checkpoint.case_in(path)):
                    raise InputError(f"{path} is from another case: `{key}` differs")
            except DamagedFile as error:
                damaged.append((path, error))
    if output.existed:
        with _unless_forced(output, None):
            old = read(output.path)
            finished = _adopt(output.path, old.tally, case, wanted)
            published, history = finished.pieces, old.history
            tally = max(finished, tally, key=lambda found: found.pieces)
    for path, damage in damaged:
        warn(f"{damage}; its work will be redone")
        path.unlink(missing_ok=True)
    output.partial.unlink(missing_ok=True)
    return tally, published, history


@contextmanager
def _unless_forced(output: Output, remove: Path | None) -> Iterator[None]:
    """Refuse a file that cannot be continued; with --force, do without it."""
    try:
        yield
    except InputError as error:
        if not output.force:
            raise InputError(
                f"cannot resume: {error}. Use another -o, or --force to replace it"
            ) from None
        if remove:
            remove.unlink(missing_ok=True)


def _adopt(path: Path, stored: Tally, case: Case, wanted: range) -> Tally:
    if reason := Tally.empty(case).difference(stored):
        raise InputError(f"{path} is from another case: {reason}")
    if surplus := sorted(index for index in stored.indices if index not in wanted):
        raise InputError(
            f"{path} holds realizations {list_indices(surplus)}, which this run does not include "
            f"(it was made with -M {stored.case.realizations}; check -M and --shard)"
        )
    return Tally(case, stored.groups, stored.sums, stored.rows, stored.trials)
