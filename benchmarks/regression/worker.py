"""Answers requests with whichever sdv_mpi is on the path: pickles in, pickles out.

It runs as a script beside older revisions, so it uses only what they have too.
"""

from __future__ import annotations

import os
import pickle
import sys
import time
import warnings
from typing import Any

import numpy as np

import sdv_mpi
from sdv_mpi.solver.realization import Problem, Realization

TOLERANCE = 1e-6  # where a case gives none


def load(source: str, overrides: dict[str, Any]) -> Any:
    """The case with the velocity sets and the work that every revision has."""
    case = sdv_mpi.load_case(source, overrides)
    if hasattr(case.velocity, "shifts"):
        overrides = overrides | {"velocity.shifts": "independent", "mesh.error_estimate": False}
    if hasattr(case.velocity, "focus") and case.velocity.sampling == "lattice":
        overrides = overrides | {"velocity.focus": [], "velocity.folded": False}
    if case.time.steady and getattr(case.time, "tolerance_chosen", False):
        overrides = overrides | {"time.tolerance": TOLERANCE}
    return sdv_mpi.load_case(source, overrides)


class Worker:
    def location(self) -> str:
        return sdv_mpi.__file__

    def run(self, source: str, overrides: dict[str, Any]) -> dict[str, Any]:
        """A case's fields and loads as plain arrays, and its tolerance if it is steady."""
        case = load(source, overrides)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            result = sdv_mpi.run(case)
        return {
            "fields": {name: np.ma.filled(values, 0) for name, values in result.fields.items()},
            "boundaries": result.boundaries,
            "tolerance": case.time.tolerance if case.time.steady else None,
        }

    def start(self, source: str, overrides: dict[str, Any]) -> None:
        self.problem = Problem(load(source, overrides))
        self._restart()

    def turn(self, seconds: float) -> float:
        """Work for about that long; returns the CPU seconds of a step."""
        if self.realization.finished:
            self._restart()
        began, before = time.process_time(), self.realization.run.steps
        self.realization.advance(seconds)
        return (time.process_time() - began) / (self.realization.run.steps - before)

    def _restart(self) -> None:
        vars(self).pop("realization", None)  # never two distributions in memory
        self.realization = Realization(self.problem, 0)
        self.realization.advance(0)  # compiles, and touches the memory


def serve() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed gets among the replies
    worker = Worker()
    while sys.stdin.buffer.peek(1):
        method, arguments = pickle.load(sys.stdin.buffer)
        try:
            reply = getattr(worker, method)(*arguments), None
        except (sdv_mpi.InputError, sdv_mpi.ComputationError) as error:
            reply = None, str(error)
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    serve()
