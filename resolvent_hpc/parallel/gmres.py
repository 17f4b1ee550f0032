"""GMRES with additive Schwarz, and MUMPS on the subdomains: in place of a Factorization."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from resolvent_hpc.errors import NotConverged
from resolvent_hpc.parallel.blocks import Block, empty_block
from resolvent_hpc.parallel.locality import Localized
from resolvent_hpc.parallel.matrix import Matrix
from resolvent_hpc.parallel.mumps import Factorization
from resolvent_hpc.parallel.options import PREFIX, blaming_options

OVERLAP_ALLOWANCE = 1.5  # of the subdomains' factors, over those without overlap


@dataclass(frozen=True)
class GmresSettings:
    subdomains: int
    overlap: int
    restart: int
    max_iterations: int
    tolerance: float
    incomplete: bool = False  # ILU(0) on the subdomains, which suffices for a large shift


class Gmres:
    pivoting, seconds = True, 0.0  # its MUMPS is not timed

    def __init__(self, matrix: Matrix, settings: GmresSettings) -> None:
        self._numbering, self._comm, self._settings = Localized(matrix), matrix.comm, settings
        self._solver: PETSc.KSP | None = None
        self._right, self._left = self._numbering.mat.createVecs()
        self._blocks = max(
            1, min(-(-settings.subdomains // matrix.comm.size), self._left.getLocalSize())
        )
        self.analyses = self.factorizations = self.solves = self.reported_bytes = 0

    def estimated_bytes(self) -> int:
        """From MUMPS's analysis of one subdomain, and the Krylov vectors."""
        rows = self._left.getLocalSize()
        if rows == 0:
            return 0
        first = PETSc.IS().createStride(rows // self._blocks, 0, 1, MPI.COMM_SELF)
        piece = Matrix(
            self._numbering.mat.getDiagonalBlock().createSubMatrix(first, first), MPI.COMM_SELF
        )
        trial = Factorization(piece, PREFIX + "sub_", {})
        factors = trial.estimated_bytes() * self._blocks * OVERLAP_ALLOWANCE
        for member in (trial, piece, first):
            member.destroy()
        return int(factors) + 16 * rows * self._settings.restart

    def factorize(self) -> None:
        self._numbering.refresh()
        if self._solver is None:
            self._solver = self._create()
        self._solver.getPC().setUp()
        self.factorizations += 1

    def start_pivoting(self) -> None: ...

    def solve(self, block: Block) -> Block:
        return self._solve(block, adjoint=False)

    def solve_adjoint(self, block: Block) -> Block:
        return self._solve(block.conj(), adjoint=True).conj()

    def destroy(self) -> None:
        for member in (self._solver, self._right, self._left, self._numbering):
            if member is not None:
                member.destroy()

    def _create(self) -> PETSc.KSP:
        given, database = self._settings, PETSc.Options(PREFIX)
        defaults = {
            "ksp_type": "gmres",
            "ksp_gmres_restart": given.restart,
            "ksp_gmres_cgs_refinement_type": "refine_ifneeded",
            "ksp_rtol": given.tolerance,
            "ksp_max_it": given.max_iterations,
            "ksp_pc_side": "right",  # so that the residual tested is the true one
            "pc_type": "asm",
            "pc_asm_overlap": given.overlap,
            "pc_asm_local_blocks": self._blocks,
        }
        complete = {"sub_pc_type": "lu", "sub_pc_factor_mat_solver_type": "mumps"}
        defaults |= {"sub_pc_type": "ilu"} if given.incomplete else complete
        added = [name for name in defaults if name not in database]  # the user's options win
        for name in added:
            database[name] = defaults[name]
        solver = PETSc.KSP().create(self._comm)
        solver.setOptionsPrefix(PREFIX)
        solver.setOperators(self._numbering.mat)
        try:
            with blaming_options():
                solver.setFromOptions()
                solver.setUp()
        finally:
            for name in added:
                del database[name]
        self.analyses += 1
        return solver

    def _solve(self, block: Block, adjoint: bool) -> Block:
        if (solver := self._solver) is None:
            raise RuntimeError("solve before the preconditioner is set up")
        block = self._numbering.renumbered(block)
        solution = empty_block(*block.shape)
        for column in range(block.shape[1]):
            self._left.array_w[:] = block[:, column]
            (solver.solveTranspose if adjoint else solver.solve)(self._left, self._right)
            if solver.getConvergedReason() < 0:
                reached = solver.getResidualNorm() / max(self._left.norm(), np.finfo(float).tiny)
                raise NotConverged(
                    f"GMRES stopped at a residual of {reached:.1e} after "
                    f"{solver.getIterationNumber()} iterations (PETSc's reason "
                    f"{solver.getConvergedReason()}). In solver.gmres use fewer subdomains, or "
                    "raise overlap, restart or max_iterations; a larger discount helps too."
                )
            solution[:, column] = self._right.array_r
        self.solves += 1
        return np.asfortranarray(self._numbering.restored(solution))
