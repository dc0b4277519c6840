"""The CPU time, wall time and peak memory of a command, measured from outside it."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from typing import NamedTuple


class Usage(NamedTuple):
    cpu: float
    wall: float
    megabytes: float  # resident, in the largest of the command's processes


def measure(command: list[str], **environment: str) -> Usage:
    # A child's peak memory starts at its parent's, so a bare interpreter launches the command.
    launcher = subprocess.run(
        [sys.executable, "-I", "-S", __file__, *command],
        stdout=subprocess.PIPE,
        env=os.environ | environment,
    )
    if launcher.returncode:
        sys.exit(f"{' '.join(command)} ended with status {launcher.returncode}")
    return Usage(*json.loads(launcher.stdout))


def _launch(command: list[str]) -> int:
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([usage.ru_utime + usage.ru_stime, time.perf_counter() - start, peak / 1e6]))
    return child.returncode


if __name__ == "__main__":
    sys.exit(_launch(sys.argv[1:]))
