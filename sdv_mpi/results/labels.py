"""The long name and SI unit of each variable in a result file."""

from __future__ import annotations

from ..model import AXES, Case

FIELDS = {
    "density": ("mass density", "kg m-3"),
    "velocity": ("flow velocity", "m s-1"),
    "temperature": ("temperature", "K"),
    "pressure": ("pressure", "Pa"),
    "heat_flux": ("heat flux", "W m-2"),
    "stress": ("pressure tensor minus the pressure on its diagonal", "Pa"),
}
PER_FACE = {
    **{axis: (f"{axis} of the face's centre", "m") for axis in AXES},
    "normal": ("unit normal from the gas into the surface", "1"),
    "pressure": ("normal force on the surface per area", "Pa"),
    "shear": ("tangential force on the surface per area", "Pa"),
    "heat_flux": ("heat flux into the surface", "W m-2"),
    "temperature": ("temperature that the adiabatic wall takes", "K"),
    "mass_flux": ("mass flux out of the gas", "kg m-2 s-1"),
}
# These are per unit length in 2D and per unit area in 1D.
EXTENSIVE = {
    "area": ("area of the face", "m2"),
    "force": ("total force on the surface", "N"),
    "torque": ("total torque on the surface about the origin", "N m"),
    "heat_flow": ("total heat into the surface per time", "W"),
    "mass_flow": ("total mass out of the gas per time", "kg s-1"),
}
RECORDS = {
    "index": "number of the realization",
    "steps": "time steps or sweeps taken",
    "residual": "last residual of a steady run",
    "converged": "0 if the realization ran out of steps, else 1",
    "seconds": "wall-clock seconds spent on the realization",
    "edge_fraction": "largest share of a cell's mass on the outermost velocities",
    "revision": "revision of the scheme that computed the realization",
}
TRIALS = {
    "about": "the mesh's edges and the surfaces' totals, as the bytes of a JSON text",
    "moments": "raw moments",
    "gas": "volume of gas in each cell",
}
# The endings of the variables that give another one's error.
ERRORS = {"_stderr": "standard error of the", "_mesh_error": "estimated mesh error of the"}


def is_error(name: str) -> bool:
    return name.endswith(tuple(ERRORS))


def quantity(name: str) -> tuple[str, str]:
    """Split "stress_xy_stderr" into "stress" and "xy"."""
    name = name.removesuffix("_stderr").removesuffix("_mesh_error")
    stem, _, component = name.rpartition("_")
    return (stem, component) if stem and set(component) <= set(AXES) else (name, "")


def is_total(name: str) -> bool:
    """Whether a surface's variable is a sum over its faces."""
    return quantity(name)[0] in EXTENSIVE and name != "area"


def label(case: Case, name: str, table: dict[str, tuple[str, str]]) -> dict[str, str]:
    stem, component = quantity(name)
    long_name, units = table[stem]
    if stem in EXTENSIVE:
        units += {1: " m-2", 2: " m-1", 3: ""}[case.mesh.volume_power]
    if component:
        long_name += f", {component} component"
    for ending, words in ERRORS.items():
        if name.endswith(ending):
            long_name = f"{words} {long_name}"
    return {"long_name": long_name, "units": units if case.units == "SI" else "1"}
