"""The page's sections on pumps, feeds, adiabatic walls and formulas."""

from __future__ import annotations

import math

from . import devices
from .study import Study, job, panels, settings, sweeps, table


def pumps(study: Study) -> str:
    ducts = []
    for tube in (False, True):
        for sticking in (0.02, 0.2, 1.0):
            result = study.run(devices.sticky_duct(tube, sticking, 24, 8 if tube else 32))
            ours, exact = devices.duct_shares(result), devices.view_factor_shares(tube, sticking)
            worst = max((a / b - 1 for a, b in zip(ours, exact, strict=True)), key=abs)
            figures = [f"{share:.4f}" for pair in zip(ours, exact, strict=True) for share in pair]
            name = "tube" if tube else "slot"
            ducts.append([name, f"{sticking:g}", *figures, *study.check(worst, 0.01, percent=True)])
    chambers = []
    for sticking, limit in ((0.3, 0.03), (0.01, 0.01)):
        changes = {"gas.kn": math.inf, "patch.pump.sticking": sticking, "ensemble.realizations": 8}
        chamber = study.run(job("pumped_chamber", changes))
        balance, pressure = devices.chamber_errors(chamber)
        checks = study.check(abs(balance), 1e-6) + study.check(pressure, limit, percent=True)
        chambers.append([f"{sticking:g}", str(sweeps(chamber)), *checks])
    shares = ["passes", "view factors", "sticks", "view factors"]
    return f"""\
Collisionless gas runs from a vessel into a vacuum through a duct whose walls stick: a slot 4 gaps
long, or an axisymmetric tube 4 radii long, on 72 x 24 cells with M = 32 and 8. The shares are of
the molecules that enter, beside the view-factor solution on 800 strips. Where all stick, only a
beam passes, which needs that mesh: half as many cells each way pass 1.3% too much.

{table(["duct", "sticking", *shares, "worse error", "limit", "met"], ducts)}

`jobs/pumped_chamber.toml` without collisions, with M = 8. The balance is the pumped flow against
the fed one. The pressure is the chamber's mean against throughput over speed, which is exact only
for a weak pump: a strong one leaves the gas uneven.

{table(["sticking", "sweeps", "balance", "limit", "met", "pressure", "limit", "met"], chambers)}
"""


def adiabatic(study: Study) -> str:
    rows = []
    for speed, kn, K in ((1, math.inf, 0), (5, math.inf, 0), (3, math.inf, 2), (3, 0.1, 0)):
        result = study.run(devices.adiabatic_plate(speed, kn, K, 16 if kn == math.inf else 2))
        recovery = [""] * 3
        if kn == math.inf:
            recovery = study.check(devices.recovery_error(result), 0.005, percent=True)
        leak = study.check(devices.heat_leak(result), 1e-6)
        rows.append([f"{speed:g}", f"{kn:g}", f"{K:g}", *leak, *recovery])
    header = ["speed", "Kn", "K", "heat flux", "limit", "met", "temperature", "limit", "met"]
    return f"""\
An adiabatic plate at 10 degrees to a stream, whose speed is in sqrt(RT), on 16 x 8 cells. The heat
flux is the largest on any face, over rho (RT)^(3/2). The temperature is the worst on the front and
the two sides against the free-molecular recovery temperature, with M = 16.

{table(header, rows)}
"""


def formulas(study: Study) -> str:
    drums = []
    for kn in (0.01, 1.0, math.inf):
        result = study.run(devices.drum(kn, 32, 8 if kn > 0.1 else 2))
        rate, worst = devices.rotation_errors(result)
        checked = study.check(worst, 0.005, percent=True)
        drums.append([f"{kn:g}", str(result.realizations), f"{100 * rate:+.2f}%", *checked])

    figure, two = panels(1, 2, height=3.0)
    rows, free = [], job("shaken_plate", {"gas.kn": math.inf, "mesh.x": [0, 4]})
    plates = {"omega tau = 5e-5": devices.dense_plate(5e-5, 48), "no collisions": free}
    for axes, (name, case) in zip(two, plates.items(), strict=True):
        result, x = study.run(case), case.mesh.centres(0)
        error = study.check(devices.shaken_error(result), 0.02, percent=True)
        rows.append([f"shaken plate, {name}", settings(case), *error])
        axes.plot(x, devices.shaken_profiles(case).T / devices.SHAKE, "k", lw=0.8)
        axes.plot(x, result["velocity_y"][:, 0].T / devices.SHAKE, "o", mfc="none", ms=3)
        axes.set(title=name, xlabel="x", ylabel="velocity over the plate's amplitude")
    vortex = study.run(devices.taylor_green(100, 32, 50.0))
    error = study.check(devices.viscosity_error(vortex), 0.05, percent=True)
    rows.append(["Taylor-Green vortex, Re 100", settings(vortex.case), *error])
    return f"""\
Gas in a drum of radius 1 whose rim turns at 0.3 sqrt(RT), on 32 x 32 cells. At any Kn it should
turn as a rigid body. The errors are those of its rate of turning, and the largest of its velocity
over the rim's speed, in the cells that the wall leaves whole.

{table(["Kn", "M", "rate", "velocity", "limit", "met"], drums)}

A plate starts to shake in a gas at rest. Its error is the largest over one period, as a share of
the highest velocity: against Stokes's layer with its start and without slip, or against free
flight. The vortex has Re = U / (k nu) and U = 0.1 sqrt(RT); its error is that of the viscosity
which its decay shows.

{table(["flow", "settings", "error", "limit", "met"], rows)}

{study.picture(figure, "shaken", "The shaken plate at four times, beside the closed forms")}
"""
