"""A MUMPS LU factorization: analysed once, refactorized in place, solved in blocks."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from petsc4py import PETSc

from resolvent_hpc.errors import NumericalFailure, OutOfMemory, SingularMatrix
from resolvent_hpc.parallel import native
from resolvent_hpc.parallel.blocks import Block, empty_block
from resolvent_hpc.parallel.matrix import Matrix
from resolvent_hpc.parallel.options import blaming_options

# Numbers of MUMPS's controls (ICNTL) and of its error codes (INFOG(1)).
SOLVE_DIRECT, EXTRA_WORKSPACE, BLOCK_ANALYSIS, OUT_OF_CORE, MEMORY_CAP = 9, 14, 15, 22, 23
SCALING, NULL_PIVOTS, LOW_RANK = 8, 24, 35
PIVOT_THRESHOLD, NULL_PIVOT_SIZE, LOW_RANK_ACCURACY = 1, 3, 7  # of the real controls, CNTL
WORKSPACE_ERRORS = (-8, -9, -11, -12, -14, -15, -17, -20)
MEMORY_ERRORS = (-5, -7, -13, -19)
SINGULAR_ERRORS = (-6, -10)
WORKSPACE_RETRIES = 8
MEMORY_REMEDY = (
    "Use more nodes or a smaller solver.groups; or solver.out_of_core: true, solver.linear: gmres, "
    "or resolvent.method: time-stepping, each of which needs less than the one before."
)


class Factorization:
    """LU factors of a matrix whose values may change, but not its pattern."""

    def __init__(
        self,
        matrix: Matrix,
        prefix: str,
        controls: dict[int, int],
        pivoting: bool = True,
        low_rank: float | None = None,
    ) -> None:
        self.pivoting, self._low_rank = pivoting, low_rank
        self._matrix, self._prefix, self._controls = matrix, prefix, controls
        self._owner: PETSc.PC | None = None
        self._extra_workspace: int | None = None
        self.analyses = self.factorizations = self.solves = 0
        self.reported_bytes, self.seconds = 0, 0.0

    def analyse(self) -> None:
        if self._owner is not None:
            return
        self._owner = PETSc.PC().create(self._matrix.comm)
        self._owner.setOperators(self._matrix.mat)
        self._owner.setType("lu")
        self._owner.setFactorSolverType("mumps")
        self._owner.setFactorSetUpSolverType()
        self._factor = self._owner.getFactorMatrix()
        self._factor.setOptionsPrefix(self._prefix)
        for control, value in self._controls.items():
            self._factor.setMumpsIcntl(control, value)
        if self._low_rank:
            self._factor.setMumpsIcntl(LOW_RANK, 2)
            self._factor.setMumpsCntl(LOW_RANK_ACCURACY, self._low_rank)
        if NULL_PIVOTS in self._controls:
            self._factor.setMumpsCntl(NULL_PIVOT_SIZE, 1e-12)
        if not self.pivoting:
            self._factor.setMumpsCntl(PIVOT_THRESHOLD, 0)
            self._factor.setMumpsIcntl(SCALING, 0)
        with blaming_options(), self._clocked():
            native.lu_symbolic(self._factor, self._matrix.mat)
        self.analyses += 1
        if self._factor.getMumpsInfog(1) < 0:
            raise self._failure()
        if self._extra_workspace is not None:
            self._factor.setMumpsIcntl(EXTRA_WORKSPACE, self._extra_workspace)

    def start_pivoting(self) -> None:
        self.pivoting = True
        if self._owner is not None and self._factor.getMumpsCntl(PIVOT_THRESHOLD) == 0:
            self._factor.setMumpsCntl(PIVOT_THRESHOLD, 0.01)  # MUMPS's defaults
            self._factor.setMumpsIcntl(SCALING, 77)

    def estimated_bytes(self) -> int:
        """MUMPS's estimate of what this rank needs to factorize."""
        self.analyse()
        on_disk = self._factor.getMumpsIcntl(OUT_OF_CORE) == 1
        entries = (30, 31) if self._low_rank else (15, 17)
        return 10**6 * self._factor.getMumpsInfo(entries[on_disk])

    def estimated_operations(self) -> float:
        """Of one factorization."""
        self.analyse()
        return self._factor.getMumpsRinfog(1)

    def factorize(self) -> None:
        for retries_left in range(WORKSPACE_RETRIES, -1, -1):
            self.analyse()
            with self._clocked():
                native.lu_numeric(self._factor, self._matrix.mat)
            self.factorizations += 1
            code = self._factor.getMumpsInfog(1)
            if code >= 0:
                self.reported_bytes = max(
                    self.reported_bytes, 10**6 * self._factor.getMumpsInfo(22)
                )
                return
            capped = self._factor.getMumpsIcntl(MEMORY_CAP) > 0
            if code not in WORKSPACE_ERRORS or capped or not retries_left:
                raise self._failure()
            self._extra_workspace = max(40, 3 * self._factor.getMumpsIcntl(EXTRA_WORKSPACE))
            self.destroy()

    def solve(self, block: Block) -> Block:
        """A^-1 block."""
        return self._solve(np.asfortranarray(block, complex), direct=True)

    def solve_adjoint(self, block: Block) -> Block:
        """A^-H block = conj(A^-T conj(block))."""
        solution = self._solve(np.conjugate(block, order="F", dtype=complex), direct=False)
        return np.conjugate(solution, out=solution)

    def _solve(self, block: Block, direct: bool) -> Block:
        solution = empty_block(*block.shape)
        sizes = self._matrix.mat.getSizes()[0], (PETSc.DECIDE, block.shape[1])
        views = [
            PETSc.Mat().createDense(sizes, array=array, comm=self._matrix.comm)
            for array in (block, solution)
        ]
        self._factor.setMumpsIcntl(SOLVE_DIRECT, int(direct))
        try:
            with self._clocked():
                self._factor.matSolve(*views)
        except PETSc.Error:
            if self._factor.getMumpsInfog(1) < 0:
                raise self._failure() from None
            raise
        finally:
            for view in views:
                view.destroy()
        self.solves += 1
        return solution

    @contextmanager
    def _clocked(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.seconds += time.perf_counter() - began

    def _failure(self) -> NumericalFailure:
        """Translate MUMPS's error, and discard the factor: PETSc cannot use it again."""
        code, detail, needed = (self._factor.getMumpsInfog(index) for index in (1, 2, 17))
        self.destroy()
        if code in SINGULAR_ERRORS:
            return SingularMatrix(
                "the shifted operator is singular: this frequency lies on an eigenvalue. "
                "Move the frequency, or set a discount."
            )
        if code in MEMORY_ERRORS + WORKSPACE_ERRORS:
            return OutOfMemory(
                f"MUMPS ran out of memory (error {code}); it needs about {max(needed, 1)} MB for "
                f"one factorization. {MEMORY_REMEDY}"
            )
        return NumericalFailure(
            f"MUMPS failed with INFOG(1) = {code}, INFOG(2) = {detail}. Its manual explains "
            "these; check solver.petsc_options first."
        )

    def destroy(self) -> None:
        if self._owner is not None:
            self._factor.destroy()
            self._owner.destroy()
            self._owner = None
