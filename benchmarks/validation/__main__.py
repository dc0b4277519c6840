"""Write docs/validation.md and its pictures. Exits with 1 if a check is missed.

python -m benchmarks.validation [REFERENCE_FOLDER] [--only SECTION...] [--cache FOLDER]
"""

from __future__ import annotations

import argparse
import platform
import re
import sys
from pathlib import Path

from . import (
    axisymmetry,
    bodies,
    cavities,
    cube,
    dense,
    dimensions,
    ducts,
    hypersonic,
    invariance,
    plates,
    shapes,
    shock,
    surfaces,
    weak,
)
from .study import REFERENCE, ROOT, Study

SECTIONS = {
    "plates": ("Couette and Fourier flow", plates.section),
    "cavities": ("The cavity against UGKS2D and DSMC", cavities.section),
    "dense": ("Dense, slow flow", dense.section),
    "ducts": ("Long channels and ducts", ducts.section),
    "weak": ("Weak drives", weak.section),
    "shock": ("The Mach 8 shock", shock.section),
    "bodies": ("Bodies and the slit", bodies.section),
    "hypersonic": ("The Mach 5 square against DSMC", hypersonic.section),
    "shapes": ("Shaped bodies against closed forms", shapes.closed_forms),
    "cylinders": ("Round cylinders against DSMC", shapes.cylinders),
    "pumps": ("Pumps and feeds", surfaces.pumps),
    "adiabatic": ("Adiabatic walls", surfaces.adiabatic),
    "formulas": ("Turning and shaken walls, and a vortex", surfaces.formulas),
    "axis": ("Axisymmetry: invariants", axisymmetry.invariants),
    "round-free": (
        "Axisymmetry: tubes, a sphere and a plume without collisions",
        axisymmetry.without_collisions,
    ),
    "round": ("Axisymmetry: tubes and a sphere with collisions", axisymmetry.with_collisions),
    "angles": ("Axisymmetry: the bias of the angles", axisymmetry.angle_bias),
    "invariance": ("Units, symmetry and conservation", invariance.section),
    "dimensions": ("1D and 2D flows on a 3D mesh", dimensions.section),
    "cube": ("The 3D cavity", cube.section),
}
NEED_REFERENCE = {"cavities", "cylinders", "ducts", "round", "shock"}

INTRODUCTION = """\
# Validation

The solver against closed forms, other codes and its own symmetries, from near-continuum to
free-molecular flow. {verdict} One command writes this page and its pictures:

    python -m benchmarks.validation

The other codes' profiles are in `benchmarks/validation/reference/`, with their sources. Name
another folder after the command to use your own. `--only plates bodies` remakes single sections.
`--cache FOLDER` keeps finished runs and reuses them, so empty it after changing the solver.

Runs use shifted lattices unless they say otherwise; times are for one core of {processor}.
How time and memory grow with size, and the steady solver's speed, are in
[performance.md](performance.md). `tests/examples/` holds small versions of these checks.

"""


def processor() -> str:
    information = Path("/proc/cpuinfo")
    name = information.exists() and re.search(r"model name\s*: (.*)", information.read_text())
    return name[1] if name else platform.machine()


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validation")
    parser.add_argument(
        "reference", type=Path, nargs="?", default=REFERENCE, help="other reference profiles"
    )
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--cache", type=Path, help="keep finished runs here, and reuse them")
    parser.add_argument("--page", type=Path, default=ROOT / "docs" / "validation.md")
    options = parser.parse_args()
    if NEED_REFERENCE & set(options.only) and not any(options.reference.glob("ugks*.csv")):
        parser.error(f"{options.reference} lacks the profiles that {REFERENCE} has")

    study = Study(options.reference, options.page.parent / "images", options.cache)
    for folder in filter(None, (study.pictures, study.cache)):
        folder.mkdir(parents=True, exist_ok=True)
    for name in options.only:
        title, make = SECTIONS[name]
        text = make(study)
        print(f"## {title}\n\n{text}", flush=True)
        update_page(options.page, title, text)
    return int(study.missed > 0)


def update_page(page: Path, title: str, text: str) -> None:
    """Put one section into the page and keep the others."""
    old = page.read_text(encoding="utf-8") if page.exists() else ""
    texts = dict(part.split("\n\n", 1) for part in old.split("\n## ")[1:]) | {title: text}
    body = "\n".join(
        f"## {head}\n\n{texts[head]}" for head, _ in SECTIONS.values() if head in texts
    )
    missed = body.count("**no**")
    verdict = f"Checks that miss their limit: {missed}." if missed else "Every check is met."
    introduction = INTRODUCTION.format(verdict=verdict, processor=processor())
    page.write_text(introduction + body, encoding="utf-8")


if __name__ == "__main__":
    sys.exit(main())
