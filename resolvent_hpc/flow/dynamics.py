"""What the base-flow solvers need of a system M dq/dt = R(q), and their linear solver.

Every rank holds the whole state. Residuals, Jacobians and factorizations are shared out.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI

from resolvent_hpc.parallel.rows import Rows
from resolvent_hpc.system.pencil import LinearSolver, Pencil

Checkpoint = dict[str, Any]  # arrays and numbers from which a solver can go on
Monitor = Callable[[str, Checkpoint], None]


class Dynamics:
    comm: MPI.Comm
    mass: Rows | None = None
    linear_solver: LinearSolver | None = None
    has_reynolds_number = False

    def residual(self, state: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def jacobian(self, state: np.ndarray) -> Rows:
        raise NotImplementedError

    def scaled(self, vector: np.ndarray) -> np.ndarray:
        """In units in which the Euclidean norm is a fair measure."""
        return vector

    def norm(self, vector: np.ndarray) -> float:
        """Rank 0's, so that all ranks take the same branches."""
        return self.comm.bcast(float(np.linalg.norm(self.scaled(vector))))

    def fault(self, state: np.ndarray) -> str | None:
        """What makes the state unphysical, and where."""
        return None if np.isfinite(state).all() else "it is not finite"

    def gauged(self, state: np.ndarray) -> np.ndarray:
        """Fix what the steady equations leave free."""
        return state

    def thicken(self, factor: float) -> None:
        """Multiply the viscosity, for continuation in the Reynolds number."""

    def apply_mass(self, vector: np.ndarray) -> np.ndarray:
        return vector if self.mass is None else whole(self.mass.local @ vector, self.comm)


def whole(part: np.ndarray, comm: MPI.Comm) -> np.ndarray:
    return np.concatenate(comm.allgather(part))


class ShiftedSolver:
    """(shift M - J)^-1 for the J and the shift of the last `update`."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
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
        pencil = Pencil(
            [jacobian], self._dynamics.mass, self._dynamics.comm, self._dynamics.linear_solver
        )
        pencil.factorize(shift, 0)
        self._pencil = pencil

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        if (pencil := self._pencil) is None:
            raise RuntimeError("solve before the first update")
        solution = pencil.solve(vector[pencil.owned.start : pencil.owned.stop, None])[:, 0]
        return whole(solution if np.iscomplexobj(vector) else solution.real, pencil.comm)

    def _release(self) -> None:
        if self._pencil is not None:
            self._pencil.destroy()
            self._pencil = None
