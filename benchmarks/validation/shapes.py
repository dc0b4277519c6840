"""The page's sections on shaped bodies."""

from __future__ import annotations

import math

import numpy as np

from . import curved
from .study import Study, panels, sweeps, table

# Cells across, realizations and the limit, by the dimensions.
EFFORT = {2: (24, 4, 0.005), 3: (12, 2, 0.01)}
# Molecules per m^3, the spacing in diameters, then Lofthouse's drag and peak heat flux.
LOFTHOUSE = {
    0.25: (1.699e19, 1 / 32, 2.092, 5926.0),
    0.05: (8.494e19, 1 / 64, 8.866, 15850.0),
    0.01: (4.247e20, 1 / 32, 40.02, 39130.0),
}


def closed_forms(study: Study) -> str:
    rows = []
    for body in curved.BODIES:
        across, realizations, limit = EFFORT[len(curved.axes_of(body))]
        for accommodation in (1.0, 0.5):
            result = study.run(curved.free_stream(body, across, accommodation, realizations))
            force, heat = curved.load_errors(result)
            worst = study.check(max(force, abs(heat)), limit, percent=True)[1:]
            figures = [f"{100 * force:.2f}%", f"{100 * heat:+.2f}%"]
            rows.append([body, f"{accommodation:g}", str(across), *figures, *worst])
    orders = []
    for kn in (math.inf, 0.1):
        results = [study.run(curved.annulus(cells, kn, 2)) for cells in (12, 24, 48)]
        heat = [-float(result.boundaries["inner"]["heat_flow"]) for result in results]
        order = math.log2(abs((heat[1] - heat[0]) / (heat[2] - heat[1])))
        met = study.check(min(order - 1.5, 0), 0)[-1]
        orders.append([f"{kn:g}", *(f"{value:.6f}" for value in heat), f"{order:.2f}", met])
    return f"""\
Convex bodies in a collisionless stream at 2 sqrt(RT), against Schaaf and Chambre's formulas summed
over their facets. The plate is at 25 degrees and a quarter of a cell thick. The force's error is
that of the vector. M is 4 in 2D and 2 in 3D.

{table(["body", "accommodation", "cells across", "force", "heat", "limit", "met"], rows)}

The heat from a circle of radius 0.4 at T = 1.1 to one of radius 1 at T = 1, with M = 2. The order
comes from the two differences, and should be at least 1.5.

{table(["Kn", "12 x 12 cells", "24 x 24", "48 x 48", "order", "met"], orders)}
"""


def cylinders(study: Study) -> str:
    result = study.run(curved.sparta_cylinder())
    loads, theirs = result.boundaries["body"], study.columns("dsmc_cylinder_Ar_M5_Kn0.25")
    found = [
        ("Mach 5, Kn 0.25", "drag, N/m", 2 * loads["force_x"], 0.4925, 0.02, result),
        ("Mach 5, Kn 0.25", "heat, W/m", 2 * loads["heat_flow"], 167.18, 0.04, result),
    ]
    for kn, (molecules, spacing, drag, peak) in LOFTHOUSE.items():
        fast = study.run(curved.lofthouse_cylinder(molecules, spacing))
        ours, name = fast.boundaries["body"], f"Mach 10, Kn {kn:g}"
        limits = (0.03, 0.06) if kn > 0.01 else (None, None)
        found.append((name, "drag, N/m", 2 * ours["force_x"], drag, limits[0], fast))
        found.append(
            (name, "peak heat flux, W/m^2", ours["heat_flux"].max(), peak, limits[1], fast)
        )
    rows = []
    for name, load, value, expected, limit, run in found:
        error = float(value) / expected - 1
        check = (
            study.check(error, limit, percent=True) if limit else [f"{100 * error:+.2f}%", "", ""]
        )
        rows.append([name, load, str(sweeps(run)), f"{float(value):.5g}", f"{expected:g}", *check])

    angle = np.degrees(np.arctan2(loads["y"], -loads["x"]))
    order, shear = np.argsort(angle), np.hypot(loads["shear_x"], loads["shear_y"])
    figure, three = panels(1, 3, height=2.8)
    for axes, values, column, label in (
        (three[0], loads["pressure"], "p_Pa", "pressure, Pa"),
        (three[1], shear, "shear_Pa", "shear, Pa"),
        (three[2], loads["heat_flux"], "q_W_m2", "heat flux, W/m$^2$"),
    ):
        axes.plot(angle[order], values[order], label="sdv_mpi")
        axes.plot(theirs["theta_deg"], theirs[column], "ko", mfc="none", ms=4, label="SPARTA")
        axes.set(xlabel="degrees from the nose", ylabel=label)
    three[0].legend(frameon=False)
    return f"""\
Argon past a round cylinder with a diffuse wall at 500 K, over a symmetry plane, with M = 2 at
Mach 5 and one realization at Mach 10. The Mach 5 values are SPARTA's, in the square's stream and
domain; our cells are D / 24 at the body. The Mach 10 values are the DSMC of A. Lofthouse (PhD
thesis, University of Michigan, 2008), from a public transcription; our cells are D / 64 at
Kn = 0.05, and else D / 32. At Kn = 0.01 that does not resolve the layer at the wall, and the heat
flux is far too high: resolve the mean free path there.

{table(["flow", "load", "sweeps", "sdv_mpi", "DSMC", "difference", "limit", "met"], rows)}

{study.picture(figure, "cylinder", "Loads around the Mach 5 cylinder beside SPARTA")}
"""
