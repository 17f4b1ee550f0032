"""Where a sparse forcing acts: its place, its variable, and the best direction at that place."""

import numpy as np
from scipy.linalg import eigh

from resolvent_hpc.parallel.blocks import total
from resolvent_hpc.system.gas import VELOCITIES, role_of
from resolvent_hpc.system.problem import Problem, System


class Actuators:
    def __init__(self, problem: Problem, modes: int) -> None:
        self._grid, names = problem.grid, problem.forcing.variables
        roles = [role_of(name).removeprefix("rho") for name in names]
        self._components = {VELOCITIES.index(r): i for i, r in enumerate(roles) if r in VELOCITIES}
        self._on_grid = bool(names)
        self.shapes: dict[str, tuple[int, ...]] = {"sparse/full_gain": ()}
        each = ["unknown", "kept", *["point", "variable"] * self._on_grid]
        self.shapes |= {f"sparse/{name}": (modes,) for name in each}
        if len(self._components) > 1:
            self.shapes |= {"sparse/direction": (modes, 3), "sparse/direction_gain": (modes,)}

    def describe(self, system: System, unknowns: np.ndarray) -> dict[str, np.ndarray]:
        if not self._on_grid:
            return {}
        grid = self._grid
        if grid.interleaved:
            points, variables = divmod(unknowns, len(grid.variables))
        else:
            variables, points = divmod(unknowns, grid.count)
        found = {"sparse/point": points, "sparse/variable": variables}
        if "sparse/direction" in self.shapes:
            directions, gains = zip(*(self._direction(system, p) for p in points), strict=True)
            found["sparse/direction"] = np.array(directions)
            found["sparse/direction_gain"] = np.array(gains)
        return found

    def _direction(self, system: System, point: float) -> tuple[np.ndarray, float]:
        """Of the force along one line with the most gain, among the components that are forced."""
        grid, resolvent, space = self._grid, system.resolvent, system.resolvent.forcing
        axes, variables = map(np.array, zip(*self._components.items(), strict=True))
        unknowns = (
            point * len(grid.variables) + variables
            if grid.interleaved
            else variables * grid.count + point
        )
        pushes = space.coordinates(np.array(space.owned_unknowns)[:, None] == unknowns) + 0j
        forced = total(abs(pushes).sum(axis=0), space.comm) > 0
        if not forced.any():
            return np.full(3, np.nan), np.nan
        pushes = pushes[:, forced]
        responses = resolvent.forward(pushes)
        energies = resolvent.response.inner(responses, responses), space.inner(pushes, pushes)
        squares, vectors = eigh(energies[0].real, energies[1].real)
        direction = np.zeros(3)
        direction[axes[forced]] = vectors[:, -1] / np.linalg.norm(vectors[:, -1])
        return direction * np.sign(direction[np.argmax(abs(direction))]) + 0, np.sqrt(squares[-1])
