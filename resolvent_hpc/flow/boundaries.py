"""Boundary conditions, each as affine maps of the primitive state w = (p, u, T) inside a face."""

from dataclasses import dataclass, field

import numpy as np

from resolvent_hpc.flow.fluid import Fluid
from resolvent_hpc.flow.geometry import Geometry

OPEN = ("far-field", "inflow", "outflow")


@dataclass(frozen=True)
class Condition:
    """Values have a last axis over the boundary's faces, or of length one."""

    kind: str
    velocity: np.ndarray = field(default_factory=lambda: np.zeros((3, 1)))
    temperature: np.ndarray | None = None  # None: an adiabatic wall, or the free stream's
    pressure: np.ndarray | None = None

    def on(self, faces: np.ndarray) -> "Condition":
        """For those of the boundary's faces that a mask chooses."""

        def chosen(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, (*values.shape[:-1], len(faces)))[..., faces]

        scalars = (v if v is None else chosen(v) for v in (self.temperature, self.pressure))
        return Condition(self.kind, chosen(self.velocity), *scalars)


def faces_of_kind(geometry: Geometry, conditions: dict[str, Condition], *kinds: str) -> np.ndarray:
    patches = [geometry.patches[name] for name, given in conditions.items() if given.kind in kinds]
    return np.concatenate([np.zeros(0, int), *patches])


class Boundaries:
    """Maps are arrays of faces by variables by (variables and a constant), over all boundary faces.

    `left` and `right` give the flux its two states from the state extrapolated to the face.
    `ghost` gives gradients a neighbour from the cell's own state: on the face where `given`, and
    elsewhere at the cell's mirror image. Least squares heeds that neighbour where `known`.
    """

    def __init__(
        self, geometry: Geometry, fluid: Fluid, conditions: dict[str, Condition], velocities: int
    ) -> None:
        count, size = len(geometry.left) - geometry.interior, velocities + 2
        self._fluid, self._velocities = fluid, velocities
        self.left, self.right, self.ghost = (
            np.tile(np.eye(size, size + 1), (count, 1, 1)) for _ in range(3)
        )
        self.given, self.known = np.zeros((2, count, size), bool)
        self.upwind = np.zeros(count, bool)
        for name, faces in geometry.patches.items():
            normal = np.pad(geometry.normals[faces], ((0, 0), (0, velocities - geometry.dimension)))
            condition = conditions[name]
            impose = getattr(self, f"_{condition.kind.replace('-', '_')}")
            impose(faces - geometry.interior, normal, condition)

    def _outside(self, condition: Condition, count: int) -> np.ndarray:
        """The condition's values, as faces by variables."""
        state = np.empty((self._velocities + 2, count))
        state[0] = self._fluid.gas_constant if condition.pressure is None else condition.pressure
        state[1:-1] = condition.velocity[: self._velocities]
        state[-1] = 1 if condition.temperature is None else condition.temperature
        return state.T

    def _fix(self, faces: np.ndarray, variables: slice, values: np.ndarray) -> None:
        for states in (self.left, self.right, self.ghost):
            states[faces, variables] = 0
            states[faces, variables, -1] = values[:, variables]
        self.given[faces, variables] = self.known[faces, variables] = True

    def _wall(self, faces: np.ndarray, normal: np.ndarray, condition: Condition) -> None:
        outside = self._outside(condition, len(faces))
        # The wall slides along itself; a faceted circle must not pump.
        outside[:, 1:-1] -= normal * np.einsum("fi,fi->f", outside[:, 1:-1], normal)[:, None]
        self._fix(faces, slice(1, -1 if condition.temperature is None else None), outside)
        self.known[faces, -1] = True
        across = normal[:, :, None] * normal[:, None]
        self.left[faces, 1:-1, 1:-2], self.right[faces, 1:-1, 1:-2] = across, -across

    def _symmetry(self, faces: np.ndarray, normal: np.ndarray, _: Condition) -> None:
        for states in (self.right, self.ghost):
            states[faces, 1:-1, 1:-2] -= 2 * normal[:, :, None] * normal[:, None]
        self.known[faces] = True

    def _inflow(self, faces: np.ndarray, normal: np.ndarray, condition: Condition) -> None:
        outside = self._outside(condition, len(faces))
        self._fix(faces, slice(1, None), outside)
        self._acoustic(faces, normal, outside, 0, np.ones(len(faces)))

    def _outflow(self, faces: np.ndarray, normal: np.ndarray, condition: Condition) -> None:
        self._acoustic(faces, normal, self._outside(condition, len(faces)), 1, np.zeros(len(faces)))

    def _far_field(self, faces: np.ndarray, normal: np.ndarray, condition: Condition) -> None:
        """Sound leaves freely, except where the wake does: there the pressure is nearly held."""
        outside = self._outside(condition, len(faces))
        leaving = np.clip(np.einsum("fi,fi->f", outside[:, 1:-1], normal) / 0.7, 0, 1)
        self.right[faces, 1:] = 0
        self.right[faces, 1:, -1] = outside[:, 1:]
        impedance = min(self._fluid.mach, 1) ** (leaving**2 * (3 - 2 * leaving))
        self._acoustic(faces, normal, outside, 1, impedance)
        self.upwind[faces] = True  # chooses between the two sides' temperature and shear

    def _acoustic(
        self, faces: np.ndarray, normal: np.ndarray, outside: np.ndarray, a: float, b: np.ndarray
    ) -> None:
        """Set p and u.n from the outgoing wave p + Z u.n, and a dp = b Z du.n against `outside`."""
        fluid, size = self._fluid, self._velocities + 2
        sound = np.sqrt(outside[:, -1]) / fluid.mach
        impedance = (fluid.gamma * outside[:, 0] / sound)[:, None]
        pressure, speed = np.zeros((2, 2, len(faces), size + 1))  # inside, then outside
        pressure[0, :, 0], speed[0, :, 1:-2] = 1, normal
        pressure[1, :, -1], speed[1, :, -1] = (
            outside[:, 0],
            np.einsum("fi,fi->f", outside[:, 1:-1], normal),
        )
        wave = (pressure[0] - pressure[1] + impedance * (speed[0] - speed[1])) / (a + b[:, None])
        mach = (speed[1, :, -1] / sound)[:, None]
        subsonic = pressure[1] + b[:, None] * wave, speed[1] + a * wave / impedance
        p, un = (
            np.where(mach >= 1, both[0], np.where(mach <= -1, both[1], mixed))
            for both, mixed in zip((pressure, speed), subsonic, strict=True)
        )
        for states in (self.left, self.right):
            old = np.einsum("fi,fij->fj", normal, states[faces, 1:-1])
            states[faces, 0] = p
            states[faces, 1:-1] += normal[:, :, None] * (un - old)[:, None]
