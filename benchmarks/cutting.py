"""Processor time and peak memory of cutting a sphere of many triangles into a cubic mesh.

python benchmarks/cutting.py [--triangles 1000000] [--cells 64] [--shell]
"""

import argparse
import resource
import time

import numpy as np

from sdv_mpi.geometry.cutting import cut_of
from sdv_mpi.model import Boundary, Case, Gas, Mesh, Shape, Solid, State, Time, VelocitySpace


def sphere(triangles: int, radius: float) -> Shape:
    """Rings of latitude, and a vertex at each pole."""
    rings = round((triangles / 4) ** 0.5)
    around = 2 * rings
    polar, azimuth = np.meshgrid(
        np.pi * np.arange(1, rings + 1) / (rings + 1),
        2 * np.pi * np.arange(around) / around,
        indexing="ij",
    )
    points = [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)]
    vertices = np.vstack([np.stack(points, axis=-1).reshape(-1, 3), (0, 0, 1), (0, 0, -1)])
    here = np.arange(rings * around).reshape(rings, around)
    east = np.roll(here, -1, axis=1)
    strips = [
        (here[:-1], here[1:], east[1:]),
        (here[:-1], east[1:], east[:-1]),
        (np.full(around, here.size), here[0], east[0]),
        (np.full(around, here.size + 1), east[-1], here[-1]),
    ]
    facets = np.vstack([np.stack(strip, axis=-1).reshape(-1, 3) for strip in strips])
    return Shape(0.5 + radius * vertices, facets)


def shell(triangles: int, radius: float, thickness: float) -> Shape:
    outer, inner = sphere(triangles // 2, radius), sphere(triangles // 2, radius - thickness)
    facets = np.vstack([outer.facets, inner.facets[:, ::-1] + len(outer.vertices)])
    return Shape(np.vstack([outer.vertices, inner.vertices]), facets)


def case_around(shape: Shape, cells: int) -> Case:
    wall = Boundary("wall", State(1.0, 1.0, (0.0,) * 3))
    return Case(
        name="cutting",
        title="",
        units="none",
        gas=Gas(R=0.5, K=0.0, Pr=2 / 3, omega=0.5, mu_ref=1.0, T_ref=1.0),
        mesh=Mesh((tuple(np.linspace(0, 1, cells + 1)),) * 3),
        velocity=VelocitySpace(((-4.0, 4.0),) * 3, (4,) * 3, "fixed"),
        initial=(),
        boundaries=(wall,) * 6,
        solids=(Solid("sphere", ((0.1, 0.9),) * 3, wall, shape),),
        time=Time((), None, 0.5),
        realizations=1,
        seed=0,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--triangles", type=int, default=100_000)
    parser.add_argument("--cells", type=int, default=64, help="along each axis")
    parser.add_argument("--shell", action="store_true", help="a wall a tenth of a cell thick")
    options = parser.parse_args()
    if options.shell:
        shape = shell(options.triangles, 0.4, 0.1 / options.cells)
    else:
        shape = sphere(options.triangles, 0.4)
    case = case_around(shape, options.cells)
    start = time.process_time()
    cut = cut_of(case)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{len(shape.facets)} triangles, {options.cells}^3 cells: {seconds:.1f} s, {peak:.0f} MB,"
        f" {cut.irregular.sum()} irregular control volumes, {len(cut.pieces.area)} pieces"
    )


if __name__ == "__main__":
    main()
