"""Checked mode: it catches a wrong index, and no kernel variant has one."""

import itertools
import os
import subprocess
import sys

import pytest
from commands import ROOT
from flows import OPEN, PERIODIC, WALL, box, finish

from sdv_mpi.kernels.layout import CHECKED

INF = float("inf")
WRONG_INDEX = """
import sys
from flows import box
from sdv_mpi.solver.realization import Problem, Realization
realization = Realization(Problem(box([8], float("inf"), time={"end": 0.1})), 0)
stepper = realization.stepper
realization.advance(0)
print("sound", flush=True)
exec(sys.argv[1])
realization.advance(0)
"""


@pytest.mark.parametrize(
    ("mistake", "kernel"),
    [
        (
            "stepper.boundaries.faces['maxwellian'][0] = len(stepper.boundaries.maxwellians)",
            "_returning_density",
        ),
        ("stepper.boundaries.faces['cell'][0] = -10**6", "_close"),
        (
            "stepper.boundaries = stepper.boundaries._replace(loads=stepper.loads[:1])",
            "record_loads",
        ),
    ],
    ids=["read past the end", "write before the start", "named entry past the end"],
)
def test_a_wrong_index_is_an_error_that_names_the_kernel(mistake, kernel):
    paths = os.pathsep.join([str(ROOT), str(ROOT / "tests")])
    environment = os.environ | {"SDV_MPI_CHECKED": "1", "PYTHONPATH": paths}
    command = [sys.executable, "-c", WRONG_INDEX, mistake]
    finished = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert finished.stdout == "sound\n"
    assert finished.stderr.endswith(f".{kernel} went outside an array\n")


def variants(axes, K, kn, sampling):
    """Small cases that between them reach every kernel compiled for this kind of velocity set."""
    cells = [5, 4, 3][:axes]
    jump = [{"rho": 1.0, "T": 1.0}, {"rho": 0.5, "T": 1.2, "x": [0.0, 0.4]}]
    reservoir = {"type": "reservoir", "rho": 0.8, "T": 1.0}
    plain = {"default": WALL | {"accommodation": 0.7}, "xmin": reservoir, "xmax": OPEN}
    rest = {"default": PERIODIC, "xmin": {"type": "symmetry"}, "xmax": WALL | {"T": 1.3}}
    block = [{"x": [0.4, 0.6], "y": [0.2, 0.5], "T": 1.1}][: axes - 1]
    layouts = [
        {"boundary": plain},
        {"boundary": {"default": OPEN}},
        {"boundary": rest, "solid": block},
        {"boundary": rest, "solid": block, "mesh": {"stretch": 1.5}},
    ]
    if axes > 1:
        tilted = dict.fromkeys("xyz"[:axes], (0.3, 0.7)) | {
            "rotate": 10.0 if axes == 2 else [0, 0, 10.0]
        }
        layouts.insert(2, {"boundary": plain, "solid": [tilted | {"T": 1.1, "accommodation": 0.5}]})
    layouts += [layout | {"initial": [jump[0], jump[1] | {"rho": 1e-3}]} for layout in layouts[:4]]
    times = [{"end": 0.03}, {"steady": True, "max_steps": 6}]
    for layout, time in itertools.product(layouts, times):
        tables = {"gas": {"K": K}, "initial": jump, "time": time} | layout
        yield box(cells, kn, sampling, 14, 4.5, **tables)


@pytest.mark.skipif(not CHECKED, reason="`make test-checked` runs it")
@pytest.mark.parametrize(
    ("kn", "sampling"), [(0.01, "lattice"), (0.01, "stratified"), (INF, "lattice")]
)
@pytest.mark.parametrize(("axes", "K"), [(3, 0), (3, 2), (2, 0), (1, 0)])
def test_every_kernel_variant_stays_inside_its_arrays(axes, K, kn, sampling):
    for case in variants(axes, K, kn, sampling):
        density = finish(case).moments[-1, 0]
        assert 0.2 < density.mean() < 1.2


@pytest.mark.skipif(not CHECKED, reason="`make test-checked` runs it")
@pytest.mark.parametrize(
    ("K", "kn", "sampling", "time"),
    [
        (0, 0.01, "lattice", {"steady": True, "max_steps": 6}),
        (2, 0.01, "stratified", {"end": 0.01}),
        (0, INF, "lattice", {"steady": True, "max_steps": 6}),
    ],
)
def test_turning_about_an_axis_stays_inside_its_arrays(K, kn, sampling, time):
    ball = {"shape": "sphere", "centre": [0.5, 0], "radius": 0.27, "T": 1.1, "accommodation": 0.5}
    sides = {"default": WALL | {"accommodation": 0.7}, "xmax": {"type": "symmetry"}}
    for radii, rho in itertools.product(([0.0, 1.0], [0.1, 1.0]), (0.5, 1e-3)):
        tables = {
            "gas": {"K": K},
            "mesh": {"axisymmetric": True, "y": radii, "stretch": 1.3},
            "initial": [{"rho": 1.0, "T": 1.0}, {"rho": rho, "T": 1.2, "x": [0.0, 0.4]}],
        }
        case = box([7, 6], kn, sampling, 14, 4.5, boundary=sides, solid=[ball], time=time, **tables)
        assert 0.2 < finish(case).moments[-1, 0].mean() < 1.2
