"""The shifted operator A = s M - L(beta), with L(beta) = L0 - i beta L1 + beta^2 L2."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from resolvent_hpc.errors import AccuracyLimit, SingularMatrix
from resolvent_hpc.parallel.blocks import Block, column_norms
from resolvent_hpc.parallel.gmres import Gmres, GmresSettings
from resolvent_hpc.parallel.interleaving import variables_per_point
from resolvent_hpc.parallel.matrix import Matrix, absolute_sums
from resolvent_hpc.parallel.mumps import BLOCK_ANALYSIS, OUT_OF_CORE, Factorization
from resolvent_hpc.parallel.options import PREFIX
from resolvent_hpc.parallel.polynomial import Polynomial, SparsePolynomial
from resolvent_hpc.parallel.rows import Rows, identity_rows

STABLE_BACKWARD_ERROR = 1e-14
USELESS_BACKWARD_ERROR = 1e-11
REFINEMENT_STEPS = 30


@dataclass(frozen=True)
class LinearSolver:
    gmres: GmresSettings | None = None
    out_of_core: bool = False
    low_rank: float | None = None


class Pencil:
    """One sparsity pattern, hence one symbolic analysis, serves every s and beta.

    With a full diagonal, factors are first made without the costly search for pivots. The first
    solve checks them, and if they are unstable this and all later factorizations pivot.
    """

    def __init__(
        self,
        terms: Sequence[Rows],
        mass: Rows | None,
        comm: MPI.Comm,
        solver: LinearSolver | None = None,
    ) -> None:
        self._solver = solver = solver or LinearSolver()
        self.comm, self.size, self.owned = comm, terms[0].shape[0], terms[0].owned
        self.before_solve: Callable[[], None] = lambda: None
        self.shift, self.beta = 0j, 0.0
        self._factorized = self._on_trial = False
        identity = identity_rows(self.size, comm)
        self.terms = [Matrix.from_rows(term, comm) for term in terms]
        self.mass = None if mass is None else Matrix.from_rows(mass, comm)
        parts = [mass or identity, *terms]
        self._sums = np.array([absolute_sums(part, comm) for part in parts])

        # Generic values, since MUMPS may look at them during its analysis.
        filled = sum((abs(part.local) for part in parts[1:]), abs(parts[0].local))
        pattern = Rows(filled + 1e-300 * identity.local, self.owned.start, identity.shape)
        self.matrix = Matrix.from_rows(pattern, comm)
        # Block analysis turns off the matching that zero diagonal entries need.
        zero_diagonal = comm.allreduce(int(np.any(pattern.diagonal() <= 1e-300)))
        block = comm.bcast(
            variables_per_point(pattern.local, pattern.start) if comm.rank == 0 else None
        )
        controls = {BLOCK_ANALYSIS: -block} if block > 1 and not zero_diagonal else {}
        controls |= {OUT_OF_CORE: 1} if solver.out_of_core else {}
        pivoting = bool(zero_diagonal or solver.low_rank)
        self.factors: Factorization | Gmres = (
            Gmres(self.matrix, solver.gmres)
            if solver.gmres
            else Factorization(self.matrix, PREFIX, controls, pivoting, solver.low_rank)
        )

    def assemble(self, shift: complex, beta: float) -> None:
        self.shift, self.beta, self._factorized = shift, beta, False
        mat, subset = self.matrix.mat, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN
        mat.zeroEntries()
        for factor, term in zip((1, -1j * beta, beta**2), self.terms, strict=False):
            mat.axpy(-factor, term.mat, subset)
        if self.mass is None:
            mat.shift(shift)
        else:
            mat.axpy(shift, self.mass.mat, subset)

    def factorize(self, shift: complex, beta: float) -> None:
        if not self._factorized or (shift, beta) != (self.shift, self.beta):
            self.before_solve()
            self.assemble(shift, beta)
            try:
                self.factors.factorize()
            except SingularMatrix:
                if self.factors.pivoting:
                    raise
                self._pivot()
            self._factorized, self._on_trial = True, not self.factors.pivoting

    def _pivot(self) -> None:
        self._factorized = self._on_trial = False
        self.factors.start_pivoting()
        self.factors.factorize()
        self._factorized = True

    def apply_mass(self, block: Block, adjoint: bool = False) -> Block:
        if self.mass is None:
            return block
        return self.mass.apply_adjoint(block) if adjoint else self.mass.apply(block)

    def apply(self, block: Block, adjoint: bool = False) -> Block:
        return self.matrix.apply_adjoint(block) if adjoint else self.matrix.apply(block)

    def polynomial(self, width: int, adjoint: bool) -> Polynomial:
        """Of A as it is assembled now."""
        return SparsePolynomial(self.matrix, width, adjoint)

    def polished(self, values: np.ndarray, modes: Block) -> np.ndarray:
        """The eigenvalues of these modes, where the solves give them only roughly."""
        return values

    def equation_scales(self, shift_size: float, adjoint: bool = False) -> np.ndarray:
        """Row sums of |s| |M| + |L(beta)|, or column sums for the adjoint, as a column."""
        factors = np.array([shift_size, 1, abs(self.beta), self.beta**2])[: len(self._sums)]
        scales = factors @ self._sums[:, int(adjoint)]
        return np.where(scales > 0, scales, 1)[:, None]

    def solve(self, block: Block, adjoint: bool = False, refine: bool = False) -> Block:
        """A^-1 block or A^-H block; `refine` checks the factors against A, and corrects."""
        solution = self._unrefined(block, adjoint)
        if self._on_trial:
            self._on_trial = False
            if (
                not self._defect(block[:, -1:], solution[:, -1:], adjoint)[1]
                <= STABLE_BACKWARD_ERROR
            ):
                self._pivot()
                return self.solve(block, adjoint, refine)
        return (
            self._refined(block, solution, adjoint) if refine or self._solver.low_rank else solution
        )

    def _unrefined(self, block: Block, adjoint: bool) -> Block:
        self.before_solve()
        return self.factors.solve_adjoint(block) if adjoint else self.factors.solve(block)

    def _defect(self, block: Block, solution: Block, adjoint: bool) -> tuple[Block, float]:
        """b - A x, and the largest backward error with the equations scaled alike."""
        defect = block - self.apply(solution, adjoint)
        scaled = defect * (1 / self.equation_scales(abs(self.shift), adjoint))
        sizes = np.maximum(column_norms(solution, self.comm), 1e-300)
        return defect, np.max(column_norms(scaled, self.comm) / sizes)

    def _refined(self, block: Block, solution: Block, adjoint: bool) -> Block:
        previous = np.inf
        for _ in range(REFINEMENT_STEPS):
            defect, error = self._defect(block, solution, adjoint)
            if error <= STABLE_BACKWARD_ERROR or not error < 0.7 * previous:
                break
            solution += self._unrefined(defect, adjoint)
            previous = error
        if not error <= USELESS_BACKWARD_ERROR:
            raise AccuracyLimit(
                f"the LU factors do not solve the system (backward error {error:.1e}). Remove "
                "options that approximate them, or raise the pivot threshold with "
                "solver.petsc_options: {mat_mumps_cntl_1: 0.1}."
            )
        return solution

    def destroy(self) -> None:
        for member in (self.factors, self.matrix, self.mass, *self.terms):
            if member is not None:
                member.destroy()
