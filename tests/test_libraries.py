"""One flow through every library that we depend on. .ci/lowest runs it on their oldest versions."""

import numpy as np
import pytest
from commands import launch, succeeds
from matplotlib.image import imread

import sdv_mpi

CHAMBERS = """
gas = {R = 0.5, kn = 0.1}
mesh = {x = [0.0, 1.0], y = [0.0, 0.6], cells = [10, 6]}
velocity = {range = [-6.0, 6.0], points = 24, sampling = "stratified"}
initial = [{rho = 1.0, T = 1.0}, {x = [0.5, 1.0], rho = 3.0, T = 1.0}]
solid = [{name = "partition", x = [0.4, 0.6], T = 1.0}]
boundary = {default = {type = "wall", T = 1.0}, xmin = {type = "wall", T = 1.5}}
time = {steady = true}
ensemble = {realizations = 2}
"""


def test_sealed_chambers_keep_their_gas_from_the_case_file_to_the_picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "chambers.toml").write_text(CHAMBERS)
    finished = launch("chambers.toml", ranks=2)
    assert finished.status == 0, finished.err
    result = sdv_mpi.read("chambers.nc")
    density = np.ma.filled(result["density"], np.nan)
    assert [density[:, :4].mean(), density[:, 6:].mean()] == pytest.approx([1, 3], rel=1e-6)
    assert (
        result.boundaries["partition"]["force_x"] < 0 < result.boundaries["partition"]["heat_flow"]
    )
    for scale in ("linear", "log"):
        succeeds("plot", "chambers.nc", "--scale", scale, "-o", f"{scale}.png")
    assert not np.array_equal(imread("linear.png"), imread("log.png"))
