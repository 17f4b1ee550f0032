"""The linear system as shared-out data, and as PETSc objects on one group of ranks."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp

from resolvent_hpc.errors import InputError
from resolvent_hpc.parallel.groups import Groups
from resolvent_hpc.parallel.matrix import Matrix
from resolvent_hpc.parallel.rows import Rows, identity_rows, redistribute, share
from resolvent_hpc.system.grid import Grid
from resolvent_hpc.system.layers import Layers, Mixed
from resolvent_hpc.system.matrix_free import Action, MatrixFreePencil
from resolvent_hpc.system.pencil import LinearSolver, Pencil
from resolvent_hpc.system.reduced import Reduced, ReducedPencil
from resolvent_hpc.system.resolvent import Resolvent
from resolvent_hpc.system.space import Space


@dataclass(frozen=True)
class Weights:
    matrix: Rows
    name: str  # where they come from, for messages


@dataclass(frozen=True)
class Side:
    """The forcing with B, or the response with C; no matrix means the identity."""

    weights: Weights
    matrix: Rows | None = None
    window: Rows | None = None  # one boolean column
    variables: tuple[str, ...] = ()  # none if its unknowns are not the grid's
    mixing: np.ndarray | None = None  # of the layers, besides the matrix

    @property
    def size(self) -> int:
        return self.weights.matrix.shape[0]


@dataclass(frozen=True)
class Problem:
    """All rows are shared evenly among the ranks of the whole job."""

    terms: list[Rows]
    mass: Rows | None
    energy: Weights
    forcing: Side
    response: Side
    grid: Grid
    extras: dict[str, Rows] = field(default_factory=dict)  # for the optional results
    action: Action | None = None  # of a matrix-free L; its term is then zero
    reduced: Reduced | None = None  # likewise, of an L that was fitted to data
    layers: int = 1  # harmonics or times, each with all of the grid's unknowns
    notes: dict[str, Any] = field(default_factory=dict)  # datasets for the results file

    @property
    def size(self) -> int:
        return self.terms[0].shape[0]

    def is_real(self) -> bool:
        """Whether H(-omega) is the conjugate of H(omega) at beta = 0. Collective."""
        sides = self.forcing, self.response
        parts = [
            self.terms[0],
            self.mass,
            *(m for s in sides for m in (s.matrix, s.weights.matrix)),
        ]
        is_complex = any(rows.local.data.imag.any() for rows in parts if rows is not None)
        return not (self.grid.comm.allreduce(is_complex) or self.action or self.reduced)


class System:
    """Each group holds its own copy of the problem, distributed over its ranks."""

    def __init__(
        self,
        problem: Problem,
        groups: Groups,
        with_resolvent: bool,
        solver: LinearSolver | None = None,
    ) -> None:
        self.groups, self._copies = groups, dict[int, Rows]()
        self._spaces: dict[tuple[int, int], Space] = {}
        self._matrices: list[Matrix] = []
        mass = None if problem.mass is None else self.local(problem.mass)
        terms = [self.local(term) for term in problem.terms]
        self.pencil: Pencil
        if problem.action is not None:
            self.pencil = MatrixFreePencil(terms[0], problem.action, groups.comm)
        elif (model := problem.reduced) is not None:
            model = Reduced(self.local(model.basis), self.local(model.dual), model.small)
            self.pencil = ReducedPencil(terms[0], model, groups.comm)
        else:
            self.pencil = Pencil(terms, mass, groups.comm, solver)
        self.energy = self._state_space(problem)
        if with_resolvent:
            self.resolvent = self._resolvent(problem)
        extras = {name: self.local(rows) for name, rows in problem.extras.items()}
        self.vectors = {name: r.local for name, r in extras.items() if not sp.issparse(r.local)}
        self.matrices = {
            name: Matrix.from_rows(rows, groups.comm)
            for name, rows in extras.items()
            if name not in self.vectors
        }
        self._matrices += self.matrices.values()
        self._copies.clear()

    def matrices_under(self, prefix: str) -> dict[str, Matrix]:
        found = self.matrices.items()
        return {
            name.removeprefix(prefix): matrix for name, matrix in found if name.startswith(prefix)
        }

    def local(self, rows: Rows) -> Rows:
        """This rank's rows in its group's copy. Collective over the whole job."""
        if id(rows) not in self._copies:
            wanted = share(rows.shape[0], self.groups.comm)
            self._copies[id(rows)] = redistribute(rows, wanted, self.groups.world)
        return self._copies[id(rows)]

    def destroy(self) -> None:
        self.pencil.destroy()
        for space in self._spaces.values():
            space.destroy()
        for matrix in self._matrices:
            matrix.destroy()

    def _space(self, side: Side) -> Space:
        key = id(side.weights.matrix), id(side.window)
        if key not in self._spaces:
            window = None if side.window is None else self.local(side.window).local[:, 0]
            weights = self.local(side.weights.matrix)
            self._spaces[key] = Space(weights, side.weights.name, self.groups.comm, window)
        return self._spaces[key]

    def _state_space(self, problem: Problem) -> Space:
        """The norm of eigenmodes. They need no energy, so any mass matrix will do for them."""
        if problem.energy.matrix is not problem.mass:
            return self._space(Side(problem.energy))
        with suppress(InputError):
            return self._space(Side(problem.energy))
        return Space(
            identity_rows(problem.size, self.groups.comm), "the identity", self.groups.comm
        )

    def _matrix(self, rows: Rows | None, problem: Problem) -> Matrix | None:
        if rows is None:
            return None
        if rows is problem.mass:
            return self.pencil.mass
        self._matrices.append(Matrix.from_rows(self.local(rows), self.groups.comm))
        return self._matrices[-1]

    def _map(self, side: Side, image_size: int, problem: Problem) -> Matrix | Mixed | None:
        matrix = self._matrix(side.matrix, problem)
        if side.mixing is None:
            return matrix
        return Mixed(matrix, side.mixing, Layers(problem.layers, image_size, self.groups.comm))

    def _resolvent(self, problem: Problem) -> Resolvent:
        side = problem.forcing
        forcing, response = self._space(side), self._space(problem.response)
        cancel = side.matrix is side.weights.matrix and side.window is None and side.mixing is None
        return Resolvent(
            self.pencil,
            forcing,
            response,
            self._map(side, problem.size, problem),
            self._map(problem.response, problem.response.size, problem),
            input_is_weight=cancel and forcing.asymmetry < 1e-13,
        )
