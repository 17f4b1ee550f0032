"""From the case's energy, forcing and response sections to B, C, weights and windows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from resolvent_hpc.config import system as sections
from resolvent_hpc.config.fields import suggestion
from resolvent_hpc.errors import InputError
from resolvent_hpc.parallel.matrix import product
from resolvent_hpc.parallel.rows import Rows, column_rows, diagonal_rows, identity_rows, share
from resolvent_hpc.study.fields import points_in_box, read_mask, require_occupied
from resolvent_hpc.study.inputs import Inputs, dimensions, label
from resolvent_hpc.system.gas import Gas, role_of
from resolvent_hpc.system.grid import Grid
from resolvent_hpc.system.problem import Side, Weights


@dataclass(frozen=True)
class Builder:
    inputs: Inputs
    grid: Grid
    gas: Gas
    mass: Rows | None
    settings: sections.Energy
    supplied_weights: Rows | None

    @cached_property
    def primitive_weights(self) -> np.ndarray:
        if self.grid.volumes is None or self.settings.norm is None:
            raise InputError(
                "energy.norm needs grid.variables and grid.volumes; on a uniform grid write "
                "volumes: 1."
            )
        return self.gas.weights(self.settings.norm, self.grid.volumes)

    @cached_property
    def to_primitive(self) -> np.ndarray:
        return np.linalg.inv(self.gas.from_primitive())

    @cached_property
    def energy(self) -> Weights:
        """Of the whole state."""
        grid, world = self.grid, self.inputs.world
        if self.settings.weights is not None:
            return self._read_weights("energy.weights", self.settings.weights, grid.size)
        if self.settings.norm is not None:
            weights, g = self.primitive_weights, self.to_primitive
            blocks = np.einsum("pki,pk,pkj->pij", g, weights, g)
            return Weights(grid.block_diagonal(blocks), f"the {self.settings.norm} energy")
        if self.supplied_weights is not None:
            return Weights(self.supplied_weights, "the model's energy")
        if self.mass is not None:
            return Weights(self.mass, "operator.mass (the default energy)")
        return Weights(identity_rows(grid.size, world), "the identity")

    def side(self, key: str, given: sections.Side) -> Side:
        grid, is_forcing = self.grid, key == "forcing"
        if self._wants_primitives(given):
            return self._primitive_side(key, given)
        matrix, size = self.mass if is_forcing else None, grid.size
        if given.matrix is not None:
            matrix = self.inputs.side_matrix(f"{key}.matrix", given.matrix, size, is_forcing)
            size = matrix.shape[is_forcing]
            if matrix.shape[not is_forcing] != grid.size:
                raise InputError(
                    f"{label(f'{key}.matrix', given.matrix)} is {dimensions(matrix.shape)}, but "
                    f"needs {grid.size} {'rows' if is_forcing else 'columns'}, one for each "
                    "unknown. Is it transposed?"
                )
        variables = given.variables
        if given.weights is not None:
            weights = self._read_weights(f"{key}.weights", given.weights, size)
        elif size == grid.size and not (given.matrix and self.energy.matrix is self.mass):
            weights = self.energy
            if is_forcing and self.settings.norm == "kinetic" and self.gas.is_conservative:
                # Density could be forced at no kinetic energy, so only momentum is.
                momenta = [n for n in grid.variables if role_of(n) in ("rhou", "rhov", "rhow")]
                variables = variables or momenta
        else:
            weights = Weights(identity_rows(size, grid.comm), "the identity")
        names = grid.variables if size == grid.size else ()
        return Side(weights, matrix, self._window(key, given, variables, names, size), names)

    def _wants_primitives(self, given: sections.Side) -> bool:
        roles = set(map(role_of, given.variables or ()))
        return not roles <= set(self.gas.roles) and roles <= set(self.gas.primitives)

    def _primitive_side(self, key: str, given: sections.Side) -> Side:
        """Primitive names on an operator in other variables: B = M G^-1, or C = G."""
        grid, gas = self.grid, self.gas
        if given.matrix or given.weights or not self.settings.norm or "rhoe" in gas.primitives:
            raise InputError(
                f"{key}.variables: converting to primitive variables needs energy.norm and "
                f"base_flow.mach or gas_constant, and no {key}.matrix or weights. Otherwise "
                f"choose from {', '.join(grid.variables)}."
            )
        if key == "response":
            matrix = grid.block_diagonal(self.to_primitive)
        else:
            matrix = grid.block_diagonal(gas.from_primitive())
            matrix = matrix if self.mass is None else product(self.mass, matrix, grid.comm)
        diagonal = grid.to_unknowns(self.primitive_weights)
        rows = diagonal_rows(diagonal, share(grid.size, grid.comm).start, grid.size)
        weights = Weights(rows, f"the {self.settings.norm} energy, in primitive variables")
        window = self._window(key, given, given.variables, gas.primitives, grid.size)
        return Side(weights, matrix, window, gas.primitives)

    def _read_weights(self, key: str, given: str, size: int) -> Weights:
        rows = self.inputs.weights(key, given, size)
        if rows.shape[0] != size:
            raise InputError(
                f"{label(key, given)} has {rows.shape[0]} weights, but there are {size} unknowns "
                "to weigh. Give one for each, in the same ordering."
            )
        return Weights(rows, label(key, given))

    def _window(
        self,
        key: str,
        given: sections.Side,
        variables: list[str] | None,
        names: tuple[str, ...],
        size: int,
    ) -> Rows | None:
        if given.window is None and variables is None:
            return None
        grid, window = self.grid, given.window or sections.Window()
        inside = np.ones(len(share(size, grid.comm)), bool)
        points = points_in_box(f"{key}.window", window, grid)
        if window.mask is not None:
            sizes = (size, grid.count) if names else (size,)
            mask, length = read_mask(f"{key}.window.mask", window.mask, self.inputs, *sizes)
            inside, points = (mask, points) if length == size else (inside, points & mask)
        if names:
            chosen = _chosen(f"{key}.variables", variables or list(names), names)
            inside = inside & (grid.to_unknowns(np.outer(points, chosen)) == 1)
        elif variables or window.x or window.y or window.z or window.boundary:
            raise InputError(
                f"{key}: with this matrix its {size} unknowns are not the grid's, so they have no "
                "place or variable. Use window.mask."
            )
        require_occupied(f"{key}.window", inside, grid)
        return column_rows(inside, size, grid.comm)


def _chosen(key: str, wanted: list[str], names: tuple[str, ...]) -> np.ndarray:
    roles, chosen = list(map(role_of, names)), np.zeros(len(names), bool)
    for name in wanted:
        if name not in names and roles.count(role_of(name)) != 1:
            raise InputError(f"{key}: grid.variables has no '{name}'. {suggestion(name, names)}")
        chosen[names.index(name) if name in names else roles.index(role_of(name))] = True
    return chosen
