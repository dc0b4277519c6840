"""Input decks for SPARTA, and what its runs say about its noise and its cost."""

from __future__ import annotations

import math
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ..usage import measure
from .flows import DIAMETER, MASS, OMEGA, SIZE, T_REF, Body, Cavity

SEGMENTS = 40  # of the half circle, whose length is then 0.03% short
BLOCK = 4  # transients: long enough for blocks to be independent


@dataclass(frozen=True)
class Settings:
    across: int  # cells across the body or the cavity
    step: float
    particles: int
    transient: float  # seconds of flow that are not sampled

    def steps(self, transients: int = 1) -> int:
        return transients * math.ceil(self.transient / self.step)


@dataclass(frozen=True)
class Sample:
    """A run's averages over consecutive blocks, which are the first axis, and its CPU seconds."""

    blocks: np.ndarray
    cpu: float

    @property
    def mean(self) -> np.ndarray:
        return self.blocks.mean(axis=0)

    @property
    def stderr(self) -> np.ndarray:
        return self.blocks.std(axis=0, ddof=1) / math.sqrt(len(self.blocks))

    def seconds(self, noise: float, wanted: float) -> float:
        """The transient, and the sampling that would bring this run's `noise` to `wanted`."""
        sampled = BLOCK * len(self.blocks)
        return self.cpu * (1 + sampled * (noise / wanted) ** 2) / (1 + sampled)


def _gas(rho: float, T: float, speed: float, molecules_each: float) -> str:
    return f"""\
global nrho {rho / MASS} fnum {molecules_each}
species argon.species Ar
mixture gas Ar vstream {speed} 0 0 temp {T}
collide vss gas argon.vss
"""


def _half_circle() -> str:
    angles = np.linspace(math.pi, 0, SEGMENTS + 1)  # clockwise, so that normals face the gas
    points = np.round(SIZE / 2 * np.column_stack([np.cos(angles), np.sin(angles)]), 12)
    return "\n".join(
        [
            f"half circle\n\n{SEGMENTS + 1} points\n{SEGMENTS} lines\n\nPoints\n",
            *(f"{n} {x} {y}" for n, (x, y) in enumerate(points, 1)),
            "\nLines\n",
            *(f"{n} {n} {n + 1}" for n in range(1, SEGMENTS + 1)),
            "",
        ]
    )


def _body_deck(body: Body, settings: Settings, blocks: int) -> str:
    """Cells double twice away from the body. About an axis, weights go with the radius."""
    before, behind, beside = body.reach
    coarse, block = settings.across / 4, settings.steps(BLOCK)
    volume = (before + behind) * beside * SIZE**2 * (2 * math.pi if body.sphere else 1)
    return f"""\
boundary o {"ao" if body.sphere else "ro"} p
create_box {-before * SIZE} {behind * SIZE} 0 {beside * SIZE} -0.5 0.5
region near block {-1.99 * SIZE} {1.49 * SIZE} 0 {1.49 * SIZE} INF INF
region nearest block {-0.99 * SIZE} {0.74 * SIZE} 0 {0.74 * SIZE} INF INF
create_grid {round((before + behind) * coarse)} {round(beside * coarse)} 1 &
    levels 3 region 2 near 2 2 1 region 3 nearest 2 2 1 inside any
{"global weight cell radius/only" if body.sphere else ""}
{_gas(body.rho, body.T, body.speed, body.rho / MASS * volume / settings.particles)}
read_surf body.surf
surf_collide wall diffuse {body.wall} 1
surf_modify all collide wall
fix inflow emit/face gas xlo xhi yhi
create_particles gas n 0
run {settings.steps()}
reset_timestep 0
compute loads surf all all fx etot norm flow
fix loads ave/surf all 1 {block} {block} c_loads[*]
dump loads surf all {block} blocks.txt f_loads[*]
run {blocks * block}
"""


def _cavity_deck(cavity: Cavity, settings: Settings, blocks: int) -> str:
    block = settings.steps(BLOCK)
    return f"""\
boundary s s p
create_box 0 1 0 1 -0.5 0.5
create_grid {settings.across} {settings.across} 1
global optmove yes
{_gas(cavity.rho, T_REF, 0.0, cavity.rho / MASS / settings.particles)}
surf_collide wall diffuse {T_REF} 1
surf_collide lid diffuse {T_REF} 1 translate {cavity.lid} 0 0
bound_modify xlo xhi ylo collide wall
bound_modify yhi collide lid
create_particles gas n 0
run {settings.steps()}
reset_timestep 0
compute flow grid all all u v
fix flow ave/grid all 1 {block} {block} c_flow[*]
dump flow grid all {block} blocks.txt f_flow[*]
run {blocks * block}
"""


def _read_blocks(dump: str) -> np.ndarray:
    """Shape (blocks, segments or cells, 2). The first snapshot precedes all sampling."""
    snapshots = dump.split("ITEM: TIMESTEP")[2:]
    return np.array([np.loadtxt(text.split("ITEM:")[-1].splitlines()[1:]) for text in snapshots])


def run(
    executable: Path, flow: Body | Cavity, settings: Settings, blocks: int, seed: int = 12345
) -> Sample:
    """Blocks of a body's drag and heat, or of the cavity's velocity over (y, x, component)."""
    start = f"seed {seed}\ndimension 2\ntimestep {settings.step}\n"
    if isinstance(flow, Body):
        deck = _body_deck(flow, settings, blocks)
    else:
        deck = _cavity_deck(flow, settings, blocks)
    command = [str(executable.resolve()), "-in", "deck", "-log", "none"]
    with TemporaryDirectory() as folder, chdir(folder):
        for name, text in (
            ("deck", start + deck),
            ("argon.species", f"Ar 40 {MASS} 0 0 0 0 0 1 0\n"),
            ("argon.vss", f"Ar {DIAMETER} {OMEGA} {T_REF} 1\n"),
            ("body.surf", _half_circle()),
        ):
            Path(name).write_text(text)
        cpu = measure(command).cpu
        values = _read_blocks(Path("blocks.txt").read_text())
    if isinstance(flow, Body):
        return Sample(values.sum(axis=1), cpu)
    return Sample(values.reshape(blocks, settings.across, settings.across, 2), cpu)
