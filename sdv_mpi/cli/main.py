"""The entry point: arguments in, one message and an exit status out."""

from __future__ import annotations

import io
import os
import sys
import time
import traceback
from argparse import Namespace
from contextlib import redirect_stdout

from ..errors import ComputationError, InputError
from . import launch
from .arguments import parse_arguments
from .launchers import forget_outer_step, launched_rank, launched_size
from .status import BAD_INPUT, DONE, FAILED, INTERRUPTED
from .terminal import tell


def main(words: list[str] | None = None) -> int:
    launch.limit_threads()
    forget_outer_step()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")  # `show` prints TOML
    words = sys.argv[1:] if words is None else words
    speaks = launched_rank() == 0
    try:
        with redirect_stdout(sys.stdout if speaks else io.StringIO()):
            arguments = parse_arguments(words)
        arguments.words = words
        status = _dispatch(arguments, speaks)
        sys.stdout.flush()
        return status
    except (InputError, ComputationError) as error:
        if speaks:
            tell("error", error)
        else:
            time.sleep(1)  # a launcher that sees this rank fail may kill the one that speaks
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except BrokenPipeError:  # as in `show cavity | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        launch.abort_world()
        return FAILED
    except KeyboardInterrupt:
        launch.abort_world()
        return INTERRUPTED
    except Exception as error:
        if isinstance(error, MemoryError | OSError):
            tell("error", str(error) or "out of memory")
        else:
            traceback.print_exc()
        launch.abort_world()
        return FAILED


def _dispatch(arguments: Namespace, speaks: bool) -> int:
    if arguments.verb == "run":
        from ..ensemble.stop import Stop

        stop = Stop()
        with launch.joined(None if arguments.dry_run else stop.request) as comm:
            from .run import run_case

            return run_case(arguments, comm, stop)
    if not speaks:
        return DONE
    if launched_size() > 1:
        tell("note", f"`{arguments.verb}` is not parallel; only the first process runs it")
    from .verbs import ACTIONS

    return ACTIONS[arguments.verb](arguments)
