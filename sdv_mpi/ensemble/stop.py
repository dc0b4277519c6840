"""Requests to stop early."""

from __future__ import annotations

import _thread
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

RETRY_SECONDS = 0.02
# An exception inside an import, or inside LLVM's calls back to Python, is printed or does harm.
FRAGILE_MODULES = ("importlib._bootstrap", "_frozen_importlib", "llvmlite.binding")


class Abandoned(BaseException):
    """Unwinds work that has nothing worth saving. No `except Exception` may swallow it."""


class Stop:
    """Remembers a signal, so that the run can stop at a point where its state is whole."""

    def __init__(self) -> None:
        self.requested = False
        self._at_once = False
        self._number = signal.SIGTERM

    def request(self, number: int, frame: FrameType | None) -> None:
        """The signal handler."""
        self.requested, self._number = True, signal.Signals(number)
        if not self._at_once:
            return
        callers = (caller for caller, _ in traceback.walk_stack(frame)) if frame else ()
        if any(c.f_globals.get("__name__", "").startswith(FRAGILE_MODULES) for c in callers):
            self._retry()
        else:
            self._at_once = False
            raise Abandoned

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Within this a request raises Abandoned: compiling takes too long to wait for."""

        def report(unraisable: Any) -> None:
            if isinstance(unraisable.exc_value, Abandoned):  # it struck a finalizer, and was lost
                self._retry()
                self._at_once = True
            elif not self.requested:  # else it comes of an object that was left half built
                usual_report(unraisable)

        usual_report, sys.unraisablehook = sys.unraisablehook, report
        try:
            self._at_once = True
            if self.requested:
                raise Abandoned
            yield
        except Exception as error:
            if self.requested:  # an interrupted compiler may dress it up
                raise Abandoned from error
            raise
        finally:
            self._at_once = False
            if not self.requested:  # half-built objects may live until the process ends
                sys.unraisablehook = usual_report

    def _retry(self) -> None:
        def signal_again() -> None:
            if self._at_once:
                _thread.interrupt_main(self._number)

        threading.Timer(RETRY_SECONDS, signal_again).start()
