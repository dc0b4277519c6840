"""Requests to stop early."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager


class Abandoned(BaseException):
    """Unwinds work that has nothing worth saving. No `except Exception` may swallow it."""


class Stop:
    """Remembers a signal, so that the run can stop at a point where its state is whole."""

    def __init__(self) -> None:
        self.requested = False
        self._at_once = False

    def request(self, *_: object) -> None:
        """The signal handler."""
        self.requested = True
        if self._at_once:
            self._at_once = False
            raise Abandoned

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Within this a request raises Abandoned: compiling takes too long to wait for."""
        try:
            self._at_once = True
            if self.requested:
                raise Abandoned
            yield
        except Exception as error:
            if self.requested:  # an interrupted import or compiler may dress it up
                raise Abandoned from error
            raise
        finally:
            self._at_once = False
