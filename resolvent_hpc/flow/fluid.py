"""The perfect gas and its flux. The free stream has unit speed, density and temperature.

Conservative variables are q = (rho, rho u, rho e), and primitive ones w = (p, u, T), each along
the first axis. Everything is analytic, so a complex step differentiates it exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

SMOOTHING = 0.1  # |a| is sqrt(a^2 + SMOOTHING^2), so that the Jacobian is continuous
COMPLEX_STEP = 1e-30


@dataclass(frozen=True)
class Fluid:
    reynolds: float
    mach: float
    gamma: float = 1.4
    prandtl: float = 0.72
    turbulent_prandtl: float = 0.9
    sutherland: float | None = None  # its temperature; None for a constant viscosity

    @property
    def gas_constant(self) -> float:
        """Also the free stream's pressure."""
        return 1 / (self.gamma * self.mach**2)

    @property
    def heat_capacity(self) -> float:
        return self.gamma * self.gas_constant / (self.gamma - 1)

    def primitive(self, q: np.ndarray) -> np.ndarray:
        velocity = q[1:-1] / q[0]
        pressure = (self.gamma - 1) * (q[-1] - (q[1:-1] * velocity).sum(axis=0) / 2)
        return np.vstack([pressure, velocity, pressure / (self.gas_constant * q[0])])

    def conservative(self, w: np.ndarray) -> np.ndarray:
        density = w[0] / (self.gas_constant * w[-1])
        energy = w[0] / (self.gamma - 1) + density * (w[1:-1] ** 2).sum(axis=0) / 2
        return np.vstack([density, density * w[1:-1], energy])

    def flux(
        self,
        inputs: np.ndarray,
        normal: np.ndarray,
        eddy: np.ndarray,
        dissipation: np.ndarray,
        slips: np.ndarray | bool = False,
    ) -> np.ndarray:
        """Through unit area. `inputs` stacks w on the left, w on the right, and grad (u, T)."""
        size = len(normal) + 2
        left, right = inputs[:size], inputs[size : 2 * size]
        gradient = inputs[2 * size :].reshape(size - 1, size - 2, -1)
        w = (left + right) / 2
        return self._inviscid(w, right - left, normal, dissipation) - self._viscous(
            w, gradient, normal, eddy, slips
        )

    def _inviscid(
        self, w: np.ndarray, jump: np.ndarray, normal: np.ndarray, dissipation: np.ndarray
    ) -> np.ndarray:
        """The central flux, less a part of Roe's dissipation.

        The jump in normal velocity counts times the Mach number (Rieper's low-Mach fix), so that
        the dissipation scales with the flow's speed and not with that of sound.
        """
        p, u, t = w[0], w[1:-1], w[-1]
        rho, sound = p / (self.gas_constant * t), np.sqrt(self.gamma * self.gas_constant * t)
        speed, kinetic = (u * normal).sum(axis=0), (u * u).sum(axis=0) / 2
        enthalpy = self.heat_capacity * t + kinetic
        slow, middle, fast = (
            np.sqrt(a * a + SMOOTHING**2) for a in (speed - sound, speed, speed + sound)
        )
        even, odd = (fast + slow) / 2 - middle, (fast - slow) / (2 * sound)
        push = min(self.mach, 1) * rho * (jump[1:-1] * normal).sum(axis=0)
        half = dissipation / 2
        drag, density_jump = half * middle, rho * (jump[0] / p - jump[-1] / t)
        acoustic = rho * speed - half * (even * jump[0] / sound**2 + odd * push)
        mass = acoustic - drag * density_jump
        correction = half * (even * push + odd * jump[0])
        momentum = mass * u + (p - correction) * normal - drag * rho * jump[1:-1]
        energy_jump = (
            jump[0] / (self.gamma - 1) + kinetic * density_jump + rho * (u * jump[1:-1]).sum(axis=0)
        )
        return np.vstack(
            [mass, momentum, acoustic * enthalpy - correction * speed - drag * energy_jump]
        )

    def _viscous(
        self,
        w: np.ndarray,
        gradient: np.ndarray,
        normal: np.ndarray,
        eddy: np.ndarray,
        slips: np.ndarray | bool,
    ) -> np.ndarray:
        molecular = 1 / self.reynolds
        if self.sutherland is not None:
            molecular = (
                molecular
                * w[-1]
                * np.sqrt(w[-1])
                * (1 + self.sutherland)
                / (w[-1] + self.sutherland)
            )
        strain = gradient[:-1] + gradient[:-1].transpose(1, 0, 2)
        traction = (molecular + eddy) * (
            (strain * normal).sum(axis=1) - np.trace(strain) / 3 * normal
        )
        if np.any(slips):  # a plane of symmetry carries no shear
            traction = np.where(slips, (traction * normal).sum(axis=0) * normal, traction)
        conductivity = self.heat_capacity * (
            molecular / self.prandtl + eddy / self.turbulent_prandtl
        )
        heat = conductivity * (gradient[-1] * normal).sum(axis=0)
        return np.vstack([0 * heat, traction, (traction * w[1:-1]).sum(axis=0) + heat])


def pointwise_derivatives(
    function: Callable[[np.ndarray], np.ndarray], inputs: np.ndarray
) -> np.ndarray:
    """Outputs by inputs by points, by complex steps."""
    stepped, columns = inputs.astype(complex), []
    for row in stepped:
        row.imag = COMPLEX_STEP
        columns.append(function(stepped).imag / COMPLEX_STEP)
        row.imag = 0
    return np.stack(columns, axis=1)
