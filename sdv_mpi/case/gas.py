"""The [gas] table, the named gases and the Knudsen number."""

from __future__ import annotations

import difflib
import math
import reprlib
from dataclasses import replace

from ..model import LARGEST, SMALLEST, Case, Gas, Mesh, State
from .scales import streams
from .table import Table

GAS_KEYS = ("name", "R", "K", "gamma", "Pr", "omega", "kn", "mu_ref", "T_ref", "length")
MOLAR_GAS_CONSTANT = 8314.462618  # J / (kmol K)


def _named(molar_mass: float, K: float, mu_ref: float, omega: float) -> dict[str, float]:
    eucken_prandtl = 2 * (5 + K) / (15 + 2 * K)  # 4 gamma / (9 gamma - 5)
    R = MOLAR_GAS_CONSTANT / molar_mass
    return {"R": R, "K": K, "Pr": eucken_prandtl, "omega": omega, "mu_ref": mu_ref, "T_ref": 273.0}


# SI units. Viscosity laws: Bird, Molecular Gas Dynamics (1994), appendix A.
NAMED_GASES = {
    "argon": _named(39.948, 0.0, 2.117e-5, 0.81),
    "helium": _named(4.002602, 0.0, 1.865e-5, 0.66),
    "neon": _named(20.1797, 0.0, 2.975e-5, 0.66),
    "nitrogen": _named(28.0134, 2.0, 1.656e-5, 0.74),
    "air": _named(28.9647, 2.0, 1.719e-5, 0.77),
}
FORMULAS = {"ar": "argon", "he": "helium", "ne": "neon", "n2": "nitrogen"}


def knudsen(case: Case) -> float:
    """Bird's mean free path at the first initial state, over the reference length.

    If that is a vacuum, the densest gas stands in.
    """
    gas, state = case.gas, case.initial[0].state
    state = state if state.rho else max(streams(case), key=lambda other: other.rho)
    if not gas.collides:
        return math.inf
    viscosity = gas.mu_ref * (state.T / gas.T_ref) ** gas.omega
    return viscosity / _viscosity_at_unit_knudsen(gas, case.mesh, state)


def with_knudsen(gas: Gas, mesh: Mesh, state: State, kn: float) -> Gas:
    """The gas with the viscosity that gives `state` the Knudsen number `kn`."""
    mu_ref = kn * _viscosity_at_unit_knudsen(gas, mesh, state) if kn < math.inf else math.inf
    return replace(gas, mu_ref=mu_ref, T_ref=state.T)


def read_gas_constant(table: Table) -> float:
    """R alone, which the states need before the rest of the gas can refer to them."""
    if "R" not in table and "name" not in table:
        raise table.error("R", f"is missing; give it, or a name: {', '.join(NAMED_GASES)}")
    return table.positive("R", _defaults(table).get("R"))


def read_gas(table: Table, mesh: Mesh, first: State, notes: list[str]) -> Gas:
    """`first` is the first initial state, at which `kn` holds."""
    defaults = _defaults(table)
    table.refuse_both("kn", "mu_ref")
    if "kn" not in table and "mu_ref" not in table and "name" not in table:
        raise table.error("kn", "is missing; give kn (inf for no collisions), or mu_ref and T_ref")
    gas = Gas(
        R=read_gas_constant(table),
        K=_read_internal_degrees(table, defaults["K"]),
        Pr=table.number("Pr", defaults["Pr"], 0.01, 2),
        omega=table.number("omega", defaults["omega"], 0, 2),
        mu_ref=table.positive("mu_ref", defaults["mu_ref"], infinite=True),
        T_ref=table.positive("T_ref", defaults.get("T_ref", first.T)),
        length=table.positive("length") if "length" in table else None,
    )
    if "kn" not in table:
        if gas.collides and "T_ref" not in table and "name" not in table:
            notes.append(f"gas.T_ref is not given; mu_ref is taken to hold at T = {first.T:g}")
        return gas

    kn = table.positive("kn", infinite=True)
    if kn < math.inf and first.rho == 0:
        cause = "refers to the first [[initial]] state, which is a vacuum; give mu_ref instead"
        raise table.error("kn", cause)
    gas = with_knudsen(gas, mesh, first, kn)
    if kn < math.inf and not SMALLEST <= gas.mu_ref <= LARGEST:
        raise table.error("kn", f"gives a viscosity of {gas.mu_ref:g}; choose other units")
    return gas


def _defaults(table: Table) -> dict[str, float]:
    if "name" in table:
        return NAMED_GASES[_read_name(table)]
    return {"K": 0.0, "Pr": 2 / 3, "omega": 0.5, "mu_ref": math.inf}


def _read_name(table: Table) -> str:
    word = table.text("name").strip()
    name = word.lower()[:100]
    if name in NAMED_GASES:
        return name
    # Only a slip of the pen gets a guess: hydrogen and xenon resemble nitrogen and neon.
    slips = difflib.get_close_matches(name, NAMED_GASES, n=1, cutoff=0.8)
    if meant := FORMULAS.get(name) or next(iter(slips), None):
        cure = f"did you mean {meant}?"
    else:
        cure = (
            f"choose from {', '.join(NAMED_GASES)}, or describe the gas instead with R, gamma, "
            "Pr, omega, mu_ref and T_ref"
        )
    raise table.error("name", f"unknown value {reprlib.repr(word)}; {cure}")


def _read_internal_degrees(table: Table, default: float) -> float:
    table.refuse_both("K", "gamma")
    if "gamma" not in table:
        return table.number("K", default, 0, 1000)
    gamma = table.number("gamma", None, 1.002, 1.67)
    # 5/3 can only be typed rounded, and 1.4 should give K = 2 exactly.
    return 0.0 if gamma >= 1.666 else round(2 / (gamma - 1) - 3, 9)


def _viscosity_at_unit_knudsen(gas: Gas, mesh: Mesh, state: State) -> float:
    """From lambda = (2/15) (5 - 2 omega) (7 - 2 omega) mu / (rho sqrt(2 pi R T))."""
    length = gas.length or mesh.edges[0][-1] - mesh.edges[0][0]
    factor = 2 / 15 * (5 - 2 * gas.omega) * (7 - 2 * gas.omega)
    return length * state.rho * math.sqrt(2 * math.pi * gas.R * state.T) / factor
