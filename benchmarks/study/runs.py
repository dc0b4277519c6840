"""Which runs the study needs, and running each once through the command line."""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..usage import measure

JOBS = Path(__file__).parents[2] / "jobs" / "paper"


@dataclass(frozen=True)
class Flow:
    """One of the paper's cases: its M and peak memory there, and the ensembles that we run."""

    name: str
    paper_size: int
    paper_megabytes: tuple[float, float]  # the ensemble and the fine grid
    sizes: dict[str, tuple[int, ...]]
    seeds: int


SHORT = (1, 2, 4, 8, 16, 32)
FLOWS = {
    flow.name: flow
    for flow in (
        Flow("sod", 10, (8.9, 28), {"stratified": (1, 2, 4, 10, 32), "lattice": SHORT}, 4),
        Flow("riemann1d", 20, (10, 28), {"stratified": (1, 2, 4, 8, 20), "lattice": SHORT}, 4),
        Flow("cavity", 200, (558, 30525), {"stratified": (*SHORT, 64, 200), "lattice": SHORT}, 1),
        Flow(
            "riemann2d", 200, (2305, 361010), {"stratified": (*SHORT, 64, 200), "lattice": SHORT}, 1
        ),
    )
}


@dataclass(frozen=True)
class Run:
    """A result file, the CPU seconds of the process that made it, and its largest rank's peak."""

    path: Path
    seconds: float
    megabytes: float


@dataclass(frozen=True)
class Study:
    """A flow's runs. `ensembles[sampling][M]` has one run per seed; `cold` had to compile."""

    flow: Flow
    cold: Run
    coarse: Run
    fine: Run
    ensembles: dict[str, dict[int, list[Run]]]


@dataclass(frozen=True)
class Runner:
    folder: Path
    launcher: Sequence[str] = ()
    jobs: Path = JOBS
    compile_afresh: bool = True

    def study(self, flow: Flow) -> Study:
        self.folder.mkdir(parents=True, exist_ok=True)
        cold = self._run(flow, "ensemble", "cold", ["-M", "1"])
        coarse = self._run(flow, "coarse", "coarse")
        ensembles: dict[str, dict[int, list[Run]]] = {}
        for sampling, sizes in flow.sizes.items():
            ensembles[sampling] = {size: [] for size in sizes}
            for seed in range(flow.seeds):
                run = None
                for size in sizes:
                    options = ["--sampling", sampling, "--seed", str(seed), "-M", str(size)]
                    options += ["--set", "velocity.shifts=independent"]
                    run = self._run(flow, "ensemble", f"{sampling}-{seed}-M{size}", options, run)
                    ensembles[sampling][size].append(run)
        return Study(flow, cold, coarse, self._run(flow, "fine", "fine"), ensembles)

    def _run(
        self, flow: Flow, job: str, tag: str, options: Sequence[str] = (), start: Run | None = None
    ) -> Run:
        """Run a job unless that is done already, extending `start` if given."""
        path = self.folder / f"{flow.name}-{tag}.nc"
        receipt = path.with_suffix(".json")
        if not (receipt.exists() and path.exists()):
            print(f"running {path.stem}", file=sys.stderr, flush=True)
            if start and not path.exists():
                shutil.copyfile(start.path, path)
            environment = {}
            if self.compile_afresh:
                kernels = self.folder.resolve() / f"{flow.name}-kernels"
                environment["NUMBA_CACHE_DIR"] = str(kernels)
                if tag == "cold":
                    shutil.rmtree(kernels, ignore_errors=True)
            command = [*self.launcher] if start else []
            command += [sys.executable, "-m", "sdv_mpi", str(self.jobs / f"{flow.name}-{job}.toml")]
            command += [*options, "-o", str(path), "--resume", "--quiet"]
            usage = measure(command, **environment)
            receipt.write_text(json.dumps([usage.cpu, usage.megabytes]))
        return Run(path, *json.loads(receipt.read_text()))
