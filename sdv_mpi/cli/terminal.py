"""Messages and progress, on standard error."""

from __future__ import annotations

import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

LAUNCHERS = ("hydra_pmi_proxy", "mpiexec", "mpirun", "orterun", "prterun")


def tell(kind: str, message: object) -> None:
    _write(f"{kind}: {message}")


def warn(message: str) -> None:
    tell("warning", message)


def _write(line: str) -> None:
    with suppress(OSError):  # a log on a full disk must not end the run
        sys.stderr.write(f"{line}\n")
        sys.stderr.flush()


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def duration(seconds: float) -> str:
    if seconds < 10:
        return f"{seconds:.2g} s"
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def watched() -> bool:
    """Whether standard error ends up on a terminal. Under mpirun, that is mpirun's own."""
    on_terminal, process = sys.stderr.isatty(), Path("/proc", str(os.getppid()))
    with suppress(OSError):
        while (process / "comm").read_text().startswith(LAUNCHERS):
            on_terminal = os.readlink(process / "fd/2").startswith(("/dev/pts/", "/dev/tty"))
            parent = (process / "stat").read_text().rpartition(")")[2].split()[1]
            process = Path("/proc", parent)
    return on_terminal


class ProgressLines:
    """Progress for a batch log: plain lines, further apart as the run gets longer."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.began = time.monotonic()
        self.next_line = 2.0
        self.initial: float | None = None
        self.first_work: tuple[float, float] | None = None
        self.last_done = 0.0

    def update(self, done: float, total: int) -> None:
        elapsed = time.monotonic() - self.began
        if self.initial is None:
            self.initial = done
        if self.first_work is None and done > self.initial:
            self.first_work = (elapsed, done)  # the rate leaves out compiling
        # The mesh's trials go on after the last realization.
        ends, self.last_done = self.last_done < total <= done, done
        if self.first_work and (elapsed >= self.next_line or ends):
            self.next_line = elapsed + min(max(5, elapsed / 4), 300)
            line = f"{self.name}: {done / total:4.0%} of {plural(total, 'realization')}"
            since, done_then = self.first_work
            rate = (done - done_then) / (elapsed - since) if elapsed > since else 0
            left = f", {duration((total - done) / rate)} left" if rate > 0 and done < total else ""
            _write(f"{line} after {duration(elapsed)}{left}")

    def close(self) -> None:
        """Lines need no ending."""


class ProgressBar:
    """Progress for a terminal: one bar for the whole ensemble."""

    LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {n:.1f}/{total} [{elapsed}, {remaining} left]"

    def __init__(self, name: str) -> None:
        self.name = name
        self.bar: Any = None

    def update(self, done: float, total: int) -> None:
        if self.bar is None:
            from tqdm import tqdm

            self.bar = tqdm(
                desc=self.name,
                total=total,
                initial=done,
                bar_format=self.LAYOUT,
                ncols=79,
                miniters=0,
                smoothing=0.05,
            )
        self.bar.total = total
        self.bar.update(min(done, total) - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
