"""Running a case from the command line."""

from __future__ import annotations

import glob
import shlex
import time
from argparse import Namespace
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from ..ensemble.doubts import doubts
from ..ensemble.driver import Ensemble
from ..ensemble.memory import sum_bytes
from ..ensemble.sizing import Sizing, Teams
from ..ensemble.stop import Stop
from ..ensemble.world import World
from ..errors import ComputationError, InputError
from ..model import Case
from ..results.contents import extend_history
from ..results.result import Result
from ..results.tally import Tally
from .arguments import PROGRAM
from .dry_run import dry_run
from .output import Output
from .request import requested_case, requested_output, requested_realizations
from .resume import continued_case, earlier_work
from .status import DONE, FAILED, STOPPED
from .summary import summary
from .terminal import ProgressBar, ProgressLines, duration, plural, tell, warn, watched


def run_case(arguments: Namespace, comm: Any, stop: Stop) -> int:
    world = World(comm)
    case = world.on_root(lambda: _case_to_run(arguments))
    wanted = requested_realizations(arguments, case)
    if arguments.dry_run:
        dry_run(case, world, len(wanted), arguments.ranks_per_realization)
        return DONE
    sizing = Sizing.of(case, world, arguments.ranks_per_realization)
    sizing.teams(len(wanted))  # a refusal comes before any file is touched

    output = Output(requested_output(arguments, case), arguments.force)
    ensemble = Ensemble(
        world, Tally.empty(case), wanted, arguments.target_error, output.checkpoint, stop, warn=warn
    )
    ensemble.sizing = sizing
    job = Job(arguments, case, output, ensemble, time.monotonic())
    try:
        world.on_root(job.begin)
        with closing((ProgressBar if watched() else ProgressLines)(case.name)) as progress:
            if world.is_root and not arguments.quiet:
                ensemble.report = progress.update
                ensemble.announce = lambda teams: tell("note", _in_words(teams, world.size))
            complete = ensemble.run()
        return world.on_root(job.finish if complete else job.suspend)
    finally:
        output.release()


def _in_words(teams: Teams, ranks: int) -> str:
    left = ranks - teams.size * teams.number
    idle = f"; no team needs the last {plural(left, 'rank')}" * (left > 0)
    return f"{teams}{idle}"


def _case_to_run(arguments: Namespace) -> Case:
    case = requested_case(arguments)
    output = requested_output(arguments, case)
    earlier = [output] if arguments.resume else []
    if arguments.shard and not arguments.force:
        for stem in (output.name.partition(".shard-")[0], case.name):
            pattern = f"{glob.escape(stem)}.shard-*-of-{arguments.shard[1]}.nc"
            earlier += sorted(output.parent.glob(pattern))[:1]
    return continued_case(case, earlier)


@dataclass
class Job:
    """What the root does before and after the ensemble runs."""

    arguments: Namespace
    case: Case
    output: Output
    ensemble: Ensemble
    began: float
    published: int = 0  # pieces of work in the result that is being extended
    history: str = ""

    def begin(self) -> None:
        output, ensemble = self.output, self.ensemble
        try:
            overwrites_case = output.path.samefile(self.arguments.case)
        except OSError:
            overwrites_case = False
        if overwrites_case:
            raise InputError(f"the output {output.path} is the case file itself")
        # Fields and their errors take about as much room as two more groups, and the mesh's
        # errors and trials as three.
        more = 2 + 3 * self.case.error_estimate
        groups = min(ensemble.tally.groups, len(ensemble.wanted))
        output.claim((groups + more) * sum_bytes(self.case))
        if self.arguments.resume:
            found = earlier_work(output, self.case, ensemble.wanted)
            ensemble.tally, self.published, self.history = found
            half_done = len(output.checkpoint.states())
            if (ensemble.tally or half_done) and not self.arguments.quiet:
                finished = plural(len(ensemble.tally), "realization")
                tell("note", f"resuming with {finished} finished and {half_done} half done")
        else:
            output.require_unused(resumable=True)
            output.discard_work()

    def result(self) -> Result:
        history = extend_history(self.history, shlex.join([PROGRAM, *self.arguments.words]))
        run_time = time.monotonic() - self.began
        return Result.of(self.ensemble.tally, self.ensemble.world.size, run_time, history)

    def finish(self) -> int:
        output, result = self.output, self.result()
        size = plural(result.realizations, "realization")
        if result.tally.pieces == self.published:
            output.discard_work()
            headline = f"{output.path} is already complete, with {size}"
        else:
            try:
                output.publish(result)
            except Exception as error:  # whatever the cause, the work must not go with it
                cause = f"cannot write {output.path}: {getattr(error, 'strerror', None) or error}"
                if not self.ensemble.save():
                    raise output.rescue(result, cause) from error
                raise ComputationError(
                    f"{cause}. The finished work is safe in {output.checkpoint.folder}: mend "
                    "that, then run again with --resume"
                ) from error
            effort = f"on {plural(result.ranks, 'rank')} in {duration(result.run_time)}"
            headline = f"wrote {output.path}: {size} {effort}"
        print(headline, summary(result, self.arguments.target_error), sep="\n", flush=True)
        for doubt in doubts(result, self.arguments.target_error):
            warn(doubt)
        return DONE if result.converged else FAILED

    def suspend(self) -> int:
        output, ensemble = self.output, self.ensemble
        message = f"{len(ensemble.tally)} of {plural(len(ensemble.wanted), 'realization')} finished"
        if half_done := len(output.checkpoint.states()):
            message += f" and {half_done} saved half done"
        if ensemble.tally:
            result = self.result()
            if ensemble.saved < ensemble.tally.pieces:
                raise output.rescue(result, f"stopped, but cannot write {output.checkpoint.folder}")
            try:
                result.to_netcdf(output.partial)
                message += f"; the mean so far is in {output.partial}"
            except OSError as error:
                warn(f"cannot write {output.partial}: {error.strerror}")
        tell("stopped", f"{message}. To go on, run the same command with --resume")
        return STOPPED
