"""What the base-flow solvers need of a system M dq/dt = R(q), and their linear solver.

Each rank holds its even share of every vector.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI

from resolvent_hpc.errors import NotConverged
from resolvent_hpc.parallel.blocks import column_norms, total
from resolvent_hpc.parallel.matrix import Matrix
from resolvent_hpc.parallel.rows import Rows
from resolvent_hpc.system.pencil import LinearSolver, Pencil

Checkpoint = dict[str, Any]  # arrays and numbers from which a solver can go on
Monitor = Callable[[str, Checkpoint], None]
VECTORS = ("state", "anchor", "filtered", "sum", "past")  # its shared arrays, along the last axis
CHEAP_ITERATIONS = 60


class Dynamics:
    comm: MPI.Comm
    mass: Rows | None = None
    linear_solver: LinearSolver | None = None
    has_reynolds_number = False
    _mass: Matrix | None = None

    def residual(self, state: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def jacobian(self, state: np.ndarray) -> Rows:
        raise NotImplementedError

    def scaled(self, vector: np.ndarray) -> np.ndarray:
        """In units in which the Euclidean norm is a fair measure."""
        return vector

    def norm(self, vector: np.ndarray) -> float:
        return float(column_norms(self.scaled(vector)[:, None], self.comm)[0])

    def fault(self, state: np.ndarray) -> str | None:
        """What makes the state unphysical, and where."""
        return next(filter(None, self.comm.allgather(self.own_fault(state))), None)

    def own_fault(self, state: np.ndarray) -> str | None:
        return None if np.isfinite(state).all() else "it is not finite"

    def gauged(self, state: np.ndarray) -> np.ndarray:
        """Fix what the steady equations leave free."""
        return state

    def thicken(self, factor: float) -> None:
        """Multiply the viscosity, for continuation in the Reynolds number."""

    def apply_mass(self, vector: np.ndarray) -> np.ndarray:
        if self.mass is None:
            return vector
        self._mass = self._mass or Matrix.from_rows(self.mass, self.comm)
        return _times(self._mass, vector)

    @contextmanager
    def shifted(self, jacobian: Rows, shift: float) -> Iterator[Callable]:
        """The product with shift M - J."""
        matrix = Matrix.from_rows(jacobian, self.comm)
        yield lambda vector: shift * self.apply_mass(vector) - _times(matrix, vector)
        matrix.destroy()

    def best_combination(self, vectors: list[np.ndarray], target: np.ndarray) -> np.ndarray:
        """The least-squares weights."""
        basis = np.array([self.scaled(vector) for vector in (*vectors, target)])
        products = total(basis[:-1].conj() @ basis.T, self.comm)
        sizes = np.maximum(np.sqrt(products.diagonal().real), 1e-150)
        gram = products[:, :-1] / np.outer(sizes, sizes)
        return self.comm.bcast(np.linalg.lstsq(gram, products[:, -1] / sizes, 1e-13)[0] / sizes)


def _times(matrix: Matrix, vector: np.ndarray) -> np.ndarray:
    image = matrix.apply(vector[:, None])[:, 0]
    return image if np.iscomplexobj(vector) else image.real


class ShiftedSolver:
    """(shift M - J)^-1 for the J and the shift of the last `update`.

    GMRES stops at `tolerance`, since the outer iteration corrects the rest. Its subdomains have
    incomplete factors until those no longer serve.
    """

    def __init__(self, dynamics: Dynamics, tolerance: float = 1e-4) -> None:
        self._dynamics, self._solvers = dynamics, [dynamics.linear_solver]
        if dynamics.linear_solver and (gmres := dynamics.linear_solver.gmres):
            gmres = replace(gmres, tolerance=tolerance)
            cheap = replace(gmres, subdomains=1, max_iterations=CHEAP_ITERATIONS, incomplete=True)
            self._solvers = [LinearSolver(cheap), LinearSolver(gmres)]
        self._pencil: Pencil | None = None

    def __enter__(self) -> "ShiftedSolver":
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if kind is None:  # destroying is collective, and after an error this rank may be alone
            self._release()

    @property
    def is_ready(self) -> bool:
        return self._pencil is not None

    def update(self, jacobian: Rows, shift: float) -> None:
        self._release()
        self._last = jacobian, shift
        pencil = Pencil([jacobian], self._dynamics.mass, self._dynamics.comm, self._solvers[0])
        pencil.factorize(shift, 0)
        self._pencil = pencil

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        if (pencil := self._pencil) is None:
            raise RuntimeError("solve before the first update")
        try:
            solution = pencil.solve(vector[:, None])[:, 0]
        except NotConverged:
            if len(self._solvers) == 1:
                raise
            del self._solvers[0]
            self.update(*self._last)
            return self(vector)
        return solution if np.iscomplexobj(vector) else solution.real

    def _release(self) -> None:
        if self._pencil is not None:
            self._pencil.destroy()
            self._pencil = None
