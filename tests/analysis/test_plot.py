"""Figures from every kind of result. The fields are made up, so that no solver is needed."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.image import imread

from sdv_mpi.analysis.plot import draw, plot
from sdv_mpi.case.loader import load_case
from sdv_mpi.errors import InputError
from sdv_mpi.geometry.cells import cell_centres
from sdv_mpi.results.result import Result
from sdv_mpi.results.tally import Tally
from sdv_mpi.solver.outcome import Outcome, moment_names

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = {"mesh.cells": [8, 8]}
CUBE = {"mesh.z": [0, 1], "mesh.cells": [4, 4, 4], "boundary.ymax.u": [0.2, 0, 0]}
CUBE["initial"] = [{"rho": 1.0, "T": 1.0}]
PERIODIC_X = {"boundary.xmin": {"type": "periodic"}, "boundary.xmax": {"type": "periodic"}}


def made_up(name, overrides, *, slope=0.2, converged=True, count=2):
    """A result whose density and x momentum rise along every axis by `slope`."""
    case = load_case(name, {"ensemble.realizations": 2} | overrides)
    names = moment_names(case.mesh.dimensions)
    rise = slope * cell_centres(case.mesh).sum(axis=0).reshape(case.mesh.shape)
    tally = Tally.empty(case)
    for index in range(count):
        moments, fluxes = tally.split(tally.zeros())
        moments[:, names.index("mass")] = 1 + (1 + 0.1 * index) * rise
        moments[:, names.index("momentum_x")] = rise
        moments[:, names.index("energy")] = 2
        tally.add(index, Outcome(moments, fluxes, 1, 0.0, converged, 0.0), 0.0)
    return Result.of(tally)


def panels_of(figure):
    return [panel for panel in figure.axes if panel.get_label() != "<colorbar>"]


def key_of(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def test_a_profile_shows_the_field_its_band_and_the_exact_curve():
    result = made_up("sod", {"mesh.cells": [20], "time.snapshots": [0.1]})
    figure = draw(result)
    computed, _, exact = figure.axes[0].lines
    assert computed.get_ydata() == pytest.approx(result["density"][-1])
    assert exact.get_ydata()[[0, -1]] == pytest.approx([1, 0.125], abs=1e-3)
    band = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((result["density"] + 2 * result["density_stderr"]).max())
    assert key_of(figure) == ["computed", "± 2 standard errors", "earlier snapshots", "exact"]


def test_nothing_is_drawn_that_the_result_lacks():
    figure = draw(made_up("sod", {"gas.kn": 1.0, "velocity.sampling": "fixed"}, count=1))
    assert len(figure.axes[0].lines) == 1 and not key_of(figure)
    assert not any(isinstance(drawn, PolyCollection) for drawn in figure.axes[0].collections)


def test_a_plane_has_maps_streamlines_and_true_centre_lines():
    body = {"solid": [{"name": "b", "x": [0, 0.2], "y": [0, 0.2], "T": 1.0}]}
    result = made_up("cavity", SQUARE | body | {"mesh.stretch": [3.0, 2.0], "units": "SI"})
    density, speed, _, across, *_ = panels = panels_of(draw(result))
    assert len(panels) == 12 and len(density.patches) == 1
    assert any(isinstance(drawn, LineCollection) for drawn in speed.collections)
    x, values = across.lines[0].get_data()
    assert values == pytest.approx(1 + 0.21 * (x + 0.5))
    assert (density.get_xlabel(), across.get_ylabel()) == ("$x$ (m)", r"density $\rho$ (kg/m³)")


def test_a_one_cell_axis_is_left_out():
    panels = panels_of(draw(made_up("cavity", PERIODIC_X | {"mesh.cells": [1, 20]})))
    assert [panel.get_xlabel() for panel in panels] == 6 * ["$y$"]


def test_a_volume_shows_three_mid_planes():
    titles = [panel.get_title() for panel in panels_of(draw(made_up("cavity", CUBE)))]
    assert titles[::3] == ["$z$ = 0.5", "$y$ = 0.5", "$x$ = 0.5"]


def test_round_off_is_not_magnified():
    panels = panels_of(draw(made_up("riemann2d", SQUARE | {"gas.kn": 1.0}, slope=1e-14)))
    assert not any(isinstance(drawn, LineCollection) for drawn in panels[1].collections)
    assert panels[3].get_ylim() == pytest.approx((0.95, 1.05))


def test_a_doubtful_result_is_marked():
    small = {"mesh.cells": [8], "ensemble.realizations": 5}
    heading = draw(made_up("sod", small, converged=False)).get_suptitle()
    assert "NOT CONVERGED" in heading and "PARTIAL: 2 OF 5" in heading
    heading = draw(made_up("sod", small, count=5)).get_suptitle()
    assert "CONVERGED" not in heading and "PARTIAL" not in heading


@pytest.mark.parametrize(
    "name, overrides",
    [
        ("sod", {"mesh.cells": [1], "title": '$\\frac{ "流体" \t\n$ 100% ' * 30}),
        ("cavity", {"mesh.cells": [2, 2], "mesh.x": [0, 100]}),
        ("cavity", CUBE | {"solid": [{"name": "b", "x": [0.25, 0.75], "T": 1.0}]}),
    ],
    ids=["one cell and an odd title", "a thin channel", "a mid-plane inside a body"],
)
def test_awkward_results_give_a_picture(name, overrides, tmp_path):
    plot(made_up(name, overrides), tmp_path / "figure.png")
    assert imread(tmp_path / "figure.png").std() > 0.05


def test_a_vacuum_gives_a_picture(tmp_path):
    result = made_up("riemann2d", SQUARE)
    empty = replace(result, fields={name: 0 * values for name, values in result.fields.items()})
    plot(empty, tmp_path / "figure.PDF")
    assert (tmp_path / "figure.PDF").read_bytes().startswith(b"%PDF")
    assert np.isfinite(panels_of(draw(empty))[3].get_ylim()).all()


def test_a_bad_path_is_refused(tmp_path):
    result = made_up("sod", {"mesh.cells": [8]})
    with pytest.raises(InputError, match=r"end the name in \.png"):
        plot(result, tmp_path / "sod.nc")
    with pytest.raises(InputError, match="No such file"):
        plot(result, tmp_path / "absent" / "sod.png")


def with_a_wake(name, overrides):
    """Density 1 upstream and 4 behind a shock, then 100 at a wall, a deep wake and a vacuum."""
    result = made_up(name, overrides)
    along_x = np.array([1, 1, 1, 1, 1, 4, 4, 100, 100, 0.1, 1e-13, 0])
    density = np.broadcast_to(along_x, result["density"].shape)
    changed = {"density": density, "density_stderr": density, "pressure": density}
    return replace(result, fields=result.fields | changed)


def test_a_profile_that_spans_decades_is_logarithmic():
    result = with_a_wake("sod", {"mesh.cells": [12]})
    scales = [panel.get_yscale() for panel in draw(result).axes]
    assert scales == ["log", "linear", "linear", "log", "linear", "linear"]
    low, high = draw(result).axes[0].get_ylim()
    assert 1e-7 < low < 0.1 and 100 < high < 1000
    assert {panel.get_yscale() for panel in draw(result, "linear").axes} == {"linear"}


@pytest.mark.parametrize(
    "mesh", [{"mesh.cells": [12, 4]}, CUBE | {"mesh.cells": [12, 4, 4]}], ids=["2D", "3D"]
)
def test_a_map_shows_a_shock_between_a_dense_layer_and_a_deep_wake(mesh, tmp_path):
    figure = draw(with_a_wake("cavity", mesh))
    figure.savefig(tmp_path / "figure.png", dpi=30)
    density, _, temperature = (panel.collections[0] for panel in panels_of(figure)[:3])
    assert isinstance(density.norm, LogNorm) and not isinstance(temperature.norm, LogNorm)
    assert np.count_nonzero((density.levels > 1) & (density.levels < 4)) >= 1
    assert density.norm(4) - density.norm(1) > 0.09


@pytest.mark.parametrize("slope", [0, 0.2])
def test_a_logarithmic_scale_can_be_forced_on_a_narrow_field(slope, tmp_path):
    figure = draw(made_up("cavity", SQUARE, slope=slope), "log")
    figure.savefig(tmp_path / "figure.png", dpi=30)
    density, velocity, _ = panels_of(figure)[3:6]
    assert (density.get_yscale(), velocity.get_yscale()) == ("log", "linear")
    assert len(density.get_yticks()) >= 2
