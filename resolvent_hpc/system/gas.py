"""Energy norms of a perfect gas, and the map G from the operator's variables to primitive ones.

Everything is a small matrix at each point. The primitive variables take the places of the
operator's own: rho that of the density, u that of rho u, and T that of rho e or p.
"""

import re
from dataclasses import dataclass

import numpy as np

from resolvent_hpc.errors import InputError

VELOCITIES = ("u", "v", "w")
SPELLINGS = {
    "rho": "rho density",
    "T": "t temperature",
    "p": "p pressure",
    "rhoe": "rhoe rhoet e energy",
    **{u: f"{u} u{x} v{x} velocity{x}" for u, x in zip("uvw", "xyz", strict=True)},
    **{f"rho{u}": f"rho{u} rhou{x} m{x} momentum{x}" for u, x in zip("uvw", "xyz", strict=True)},
}
ROLES = {word: role for role, words in SPELLINGS.items() for word in words.split()}


def role_of(name: str) -> str:
    """What a variable is, from its name; an unknown name stands for itself."""
    return ROLES.get(re.sub(r"[\s_*'-]", "", name.lower().replace("ρ", "rho")), name)  # noqa: RUF001


@dataclass(frozen=True)
class Gas:
    """A base flow at this rank's points, and the roles of the operator's variables."""

    roles: tuple[str, ...]
    density: np.ndarray
    velocity: np.ndarray | None  # points by three
    temperature: np.ndarray
    gamma: float
    gas_constant: float | None

    @classmethod
    def from_state(
        cls, roles: tuple[str, ...], state: np.ndarray, gamma: float, gas_constant: float | None
    ) -> "Gas":
        """`state` has the operator's variables in its columns."""
        fields, one = dict(zip(roles, state.T, strict=True)), np.ones(len(state))
        density, temperature = fields.get("rho", one), fields.get("T", one)
        with np.errstate(all="ignore"):  # the caller reports a density that is not positive
            if gas_constant and "rho" not in roles and {"p", "T"} <= set(roles):
                density = fields["p"] / (gas_constant * temperature)
            velocity = np.column_stack(
                [fields.get(u, fields.get(f"rho{u}", 0 * one) / density) for u in VELOCITIES]
            )
            if gas_constant and "rhoe" in roles:
                internal = fields["rhoe"] / density - (velocity**2).sum(axis=1) / 2
                temperature = internal * (gamma - 1) / gas_constant
            elif gas_constant and "T" not in roles and {"p", "rho"} <= set(roles):
                temperature = fields["p"] / (gas_constant * density)
        return cls(roles, density, velocity, temperature, gamma, gas_constant)

    @property
    def is_conservative(self) -> bool:
        return any(f"rho{u}" in self.roles for u in VELOCITIES)

    @property
    def primitives(self) -> tuple[str, ...]:
        renamed = {f"rho{u}": u for u in VELOCITIES}
        if self.gas_constant is not None:
            if "rho" in self.roles and "T" not in self.roles:
                renamed["rhoe" if "rhoe" in self.roles else "p"] = "T"
            elif "T" in self.roles and "rho" not in self.roles:
                renamed["p"] = "rho"
        return tuple(renamed.get(role, role) for role in self.roles)

    def from_primitive(self) -> np.ndarray:
        """G^-1: the derivative of each of the operator's variables by each primitive one."""
        primitives = self.primitives
        matrix = np.zeros((len(self.density), len(primitives), len(primitives)))
        for row, (role, primitive) in enumerate(zip(self.roles, primitives, strict=True)):
            derivatives = {role: 1} if role == primitive else self._derivatives(role)
            for name, value in derivatives.items():
                if name in primitives:
                    matrix[:, row, primitives.index(name)] = value
        return matrix

    def weights(self, norm: str, volumes: np.ndarray) -> np.ndarray:
        """The diagonal of W in primitive variables, as points by variables.

        kinetic: rho |u'|^2 / 2;  chu: that + R T rho'^2 / (2 rho) + rho cv T'^2 / (2 T).
        """
        rho, temperature, primitives = self.density, self.temperature, self.primitives
        if not set(VELOCITIES) & set(primitives):
            raise self._unnamed("a velocity")
        factors = dict.fromkeys(VELOCITIES, rho)
        if norm == "chu":
            if self.gas_constant is None:
                raise InputError("energy.norm: chu needs base_flow.mach or base_flow.gas_constant.")
            if not {"rho", "T"} <= set(primitives):
                raise self._unnamed("two thermodynamic variables")
            factors["rho"] = self.gas_constant * temperature / rho
            factors["T"] = rho * self.gas_constant / ((self.gamma - 1) * temperature)
        return np.column_stack([factors.get(name, 0 * rho) * volumes / 2 for name in primitives])

    def _derivatives(self, role: str) -> dict[str, np.ndarray]:
        rho, temperature, constant = self.density, self.temperature, self.gas_constant or 0
        if role == "p":
            return {"rho": constant * temperature, "T": constant * rho}
        if self.velocity is None:
            raise InputError(
                "base_flow: conservative variables need the base velocity. Give base_flow.state, "
                "or base_flow.u and its other components."
            )
        velocity = dict(zip(VELOCITIES, self.velocity.T, strict=True))
        if role != "rhoe":
            return {"rho": velocity[role[-1]], role[-1]: rho}
        heat_capacity = constant / (self.gamma - 1)
        total = heat_capacity * temperature + (self.velocity**2).sum(axis=1) / 2
        return {"rho": total, "T": rho * heat_capacity} | {u: rho * velocity[u] for u in velocity}

    def _unnamed(self, what: str) -> InputError:
        return InputError(
            f"grid.variables: the energy needs {what} among {', '.join(self.roles)}. Name them "
            "rho, u, v, w, T, p, or rho, rhou, rhov, rhow, rhoe."
        )
