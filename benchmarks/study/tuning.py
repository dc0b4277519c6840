"""Lattice sampling beside its rivals, with exact transport: python -m benchmarks.study.tuning

Each model sums a density over one lattice with no mesh, so that only sampling error is left. The
table gives each design's RMS error at M = 32 over that of the design in use.
"""

import math

import numpy as np
from scipy.stats import qmc

from sdv_mpi.case.offsets import graded, group_count, lattice_offset

SIZE, SEEDS, PROBES = 32, 40, 100
X, Y = np.random.default_rng(0).random((2, PROBES))


def axis(offset, reach, points, core, grade):
    """Nodes, and a function that gives a Maxwellian's share on each."""
    even = reach * (2 * (np.arange(points) + offset) / points - 1)
    nodes, factors = graded(even, (-reach, reach), core) if grade else (even, 1)

    def shares(u, RT):
        mass = factors * np.exp(-((nodes - u) ** 2) / (2 * RT))
        return mass / mass.sum()

    return nodes, shares


def slower(nodes, shares, speed):
    return np.r_[0, np.cumsum(shares)][np.searchsorted(nodes, speed)]


def sod(offset, grade):
    nodes, shares = axis(offset[0], 10, 40, (-1, 1), grade)
    return slower(nodes, 0.125 * shares(0, 0.8) - shares(0, 1), (X - 0.5) / 0.15)


def riemann2d(offset, grade):
    xi, along_x = axis(offset[0], 15, 40, (-1.75, 1.75), grade)
    eta, along_y = axis(offset[1], 15, 40, (-1.5, 1.5), grade)
    density = 0
    quadrants = (1, 0.75, -0.5, 0, 0), (2, 0.75, 0.5, 1, 0), (1, -0.75, 0.5, 1, 1)
    for rho, u, v, left, low in (*quadrants, (3, -0.75, -0.5, 0, 1)):
        from_x = np.abs(left - slower(xi, along_x(u, 1 / rho), (X - 0.5) / 0.3))
        from_y = np.abs(low - slower(eta, along_y(v, 1 / rho), (Y - 0.5) / 0.3))
        density = density + rho * from_x * from_y
    return density


def cavity(offset, grade):
    """What the lid's motion adds to the density, all walls emitting alike."""
    xi, along_x = axis(offset[0], 6, 32, (-0.74, 1.02), grade)
    eta, along_y = axis(offset[1], 6, 32, (-0.74, 0.74), grade)
    flight = (1 - Y[:, None]) / -eta[eta < 0]
    excess = along_x(0.274, 0.55) - along_x(0, 0.55)
    first, last = (slower(xi, excess, (X[:, None] - end) / flight) for end in (0, 1))
    return (first - last) @ along_y(0, 0.55)[eta < 0]


def in_use(random, count):
    seed, step = random.integers(2**32), group_count("lattice")
    return np.array([lattice_offset(seed, step * point, 2) for point in range(count)])


def antithetic(random, count):
    half = in_use(random, count // 2)
    return np.vstack([half, 1 - half])


def kronecker(random, count):
    return (random.random(2) + np.arange(count)[:, None] * [0.7548777, 0.5698403]) % 1


# The offsets of one group, the number of groups, and whether the strata are graded.
DESIGNS = {
    "in use": (in_use, 4, True),
    "even strata": (in_use, 4, False),
    "independent offsets": (in_use, SIZE, True),
    "8 groups": (in_use, 8, True),
    "2 groups": (in_use, 2, True),
    "antithetic pairs": (antithetic, 4, True),
    "scrambled Sobol offsets": (lambda random, n: qmc.Sobol(2, seed=random).random(n), 4, True),
    "Kronecker offsets": (kronecker, 4, True),
}


def error(model, offsets, groups, grade):
    random = np.random.default_rng(1)
    means = [
        np.mean([model(offset, grade) for offset in offsets(random, SIZE // groups)], axis=0)
        for _ in range(SEEDS * groups)
    ]
    return math.sqrt(np.var(means, axis=0, ddof=1).mean() / groups)


def main():
    models = (sod, riemann2d, cavity)
    print("| design |", *(f"`{model.__name__}` |" for model in models))
    print("|---" * 4 + "|")
    best = [error(model, *DESIGNS["in use"]) for model in models]
    for name, design in list(DESIGNS.items())[1:]:
        ratios = (error(model, *design) / unit for model, unit in zip(models, best, strict=True))
        print(f"| {name} |", *(f"{ratio:.1f} |" for ratio in ratios))


if __name__ == "__main__":
    main()
