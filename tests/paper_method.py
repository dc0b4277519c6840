"""A plain numpy transcription of the paper's DUGKS with MicroC, for the kernels to equal.

It works in the case's own units on a uniform mesh with walls, open or periodic sides, and shares
nothing with the solver but the velocity nodes. Arrays are indexed [x, y, z, (g, h), velocity].
"""

import numpy as np


class PaperMethod:
    def __init__(self, case, velocity, weight):
        self.case, self.gas, self.xi, self.w = case, case.gas, velocity, weight
        self.D = case.mesh.dimensions

    def macroscopic(self, phi, about=None):
        """rho, rho u, 2 rho E and q, the last about `about` or else about u."""
        g, h = phi[..., 0, :] * self.w, phi[..., 1, :] * self.w
        rho, momentum = g.sum(-1, keepdims=True), g @ self.xi
        energy = ((self.xi**2).sum(-1) * g + h).sum(-1, keepdims=True)
        c = self.xi - (momentum / rho if about is None else about)[..., None, :]
        q = (c * ((c**2).sum(-1) * g + h)[..., None]).sum(-2) / 2
        return rho, momentum, energy, q

    def shakhov(self, A):
        D, K, Pr = self.D, self.gas.K, self.gas.Pr
        rho, u, RT, q = A[..., :1], A[..., 1 : D + 1], A[..., D + 1 : D + 2], A[..., D + 2 :]
        c = self.xi - u[..., None, :]
        c2 = (c**2).sum(-1)
        g_eq = rho * (2 * np.pi * RT) ** (-D / 2) * np.exp(-c2 / (2 * RT))
        skew = (1 - Pr) * (c * q[..., None, :]).sum(-1) / (5 * rho * RT * RT)
        g = g_eq * (1 + skew * (c2 / RT - D - 2))
        h = RT * g_eq * (3 - D + K + skew * ((c2 / RT - D) * (3 - D + K) - 2 * K))
        return np.stack([g, h], axis=-2)

    def corrected(self, rho, u, RT, q):
        """MicroC by Newton's method, with a Jacobian by complex steps."""
        energy = rho * ((u**2).sum(-1, keepdims=True) + (3 + self.gas.K) * RT)
        target = np.concatenate([rho, rho * u, energy, (1 - self.gas.Pr) * q], axis=-1)

        def residual(A):
            return np.concatenate(self.macroscopic(self.shakhov(A), about=u), axis=-1) - target

        A = np.concatenate([rho, u, RT, q], axis=-1)
        for _ in range(12):
            if np.abs(residual(A)).max() < 1e-14:
                break
            columns = [residual(A + 1e-30j * step).imag * 1e30 for step in np.eye(A.shape[-1])]
            A = A - np.linalg.solve(np.stack(columns, axis=-1), residual(A)[..., None])[..., 0]
        return self.shakhov(A)

    def maxwellian(self, state):
        rho, RT = np.array([state.rho]), np.array([self.gas.R * state.T])
        return self.corrected(rho, np.array(state.u), RT, np.zeros(self.D))

    def collision(self, phi, step):
        """Omega, from the auxiliary distribution phi - (step / 2) Omega."""
        gas = self.gas
        if not gas.collides:
            return np.zeros_like(phi)
        rho, momentum, energy, q = self.macroscopic(phi)
        u = momentum / rho
        RT = (energy / rho - (u**2).sum(-1, keepdims=True)) / (3 + gas.K)
        tau = gas.mu_ref * (RT / gas.R / gas.T_ref) ** gas.omega / (rho * RT)
        equilibrium = self.corrected(rho, u, RT, q * 2 * tau / (2 * tau + step * gas.Pr))
        return (equilibrium - phi) / (tau + step / 2)[..., None]

    def slope(self, phi, axis):
        """Van Leer's slope times the cell width. At a wall the line goes on, while positive."""
        phi = np.moveaxis(phi, axis, 0)
        ghosts = []
        for side, (own, inner, far) in enumerate([(0, 1, -1), (-1, -2, 0)]):
            ghosts.append(
                {
                    "periodic": phi[far],
                    "open": phi[own],
                    "wall": phi[own] - np.minimum(phi[inner] - phi[own], np.abs(phi[own])),
                }[self.case.boundaries[2 * axis + side].type]
            )
        steps = np.diff(np.concatenate([[ghosts[0]], phi, [ghosts[1]]]), axis=0)
        a, b = steps[:-1], steps[1:]
        slope = (np.sign(a) + np.sign(b)) * np.abs(a * b) / (np.abs(a) + np.abs(b) + 1e-300)
        return np.moveaxis(slope, 0, axis)

    def face_values(self, traced, slope, axis, dt):
        low, high = (np.moveaxis(traced + half * slope, axis, 0) for half in (-0.5, 0.5))
        sides, normal = self.case.boundaries[2 * axis : 2 * axis + 2], self.xi[:, axis]
        wraps = sides[0].type == "periodic"
        from_below = np.concatenate([high[-1:] if wraps else low[:1], high])
        from_above = np.concatenate([low, low[:1] if wraps else high[-1:]])
        bar = np.where(normal > 0, from_below, from_above)
        phi = bar + dt / 4 * self.collision(bar, dt / 2)
        for end, side, entering in zip((0, -1), sides, (normal > 0, normal < 0), strict=True):
            if side.type == "wall":
                emitted = self.maxwellian(side.state)
                arriving = phi[end][..., 0, :] @ (self.w * normal * ~entering)
                density = -arriving / (emitted[0] @ (self.w * normal * entering))
                phi[end] = np.where(entering, density[..., None, None] * emitted, phi[end])
        return np.moveaxis(phi, 0, axis)

    def run(self, dt, steps):
        """rho, rho u, 2 rho E and q of the true distribution, indexed [x, y, z, moment]."""
        mesh = self.case.mesh
        centres = np.stack(np.meshgrid(*map(mesh.centres, range(self.D)), indexing="ij"), axis=-1)
        tilde = np.zeros((*mesh.cells, 2, self.w.size))
        for region in self.case.initial:
            low, high = np.array(region.box).T
            tilde[((centres >= low) & (centres <= high)).all(-1)] = self.maxwellian(region.state)
        courant = [self.xi[:, a] * dt / mesh.widths(a)[0] for a in range(self.D)]
        for _ in range(steps):
            omega = self.collision(tilde, dt)
            bar_plus = tilde + 3 * dt / 4 * omega
            slopes = [self.slope(bar_plus, a) for a in range(self.D)]
            traced = bar_plus - sum(c / 2 * slope for c, slope in zip(courant, slopes, strict=True))
            tilde = tilde + dt * omega
            for a in range(self.D):
                tilde -= courant[a] * np.diff(self.face_values(traced, slopes[a], a, dt), axis=a)
        true = tilde + dt / 2 * self.collision(tilde, dt)
        return np.concatenate(self.macroscopic(true), axis=-1)
