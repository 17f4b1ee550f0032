"""The dominant invariant subspace of an operator, by SLEPc's Krylov-Schur on a shell matrix."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc

from resolvent_hpc.errors import NotConverged, NumericalFailure, SingularMatrix, Stopped
from resolvent_hpc.methods.screening import STARTS, nothing_above
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.parallel.options import PREFIX, blaming_options

ATTEMPTS = (
    (1, 25),
    (5, 60),
)  # multiples of the basis size, and restarts: clusters need a large one
SCREENING_TOLERANCE = 1e-4
ROUNDING = 1e-14


def krylov_size(count: int) -> int:
    return max(2 * count, count + 17)


@dataclass(frozen=True)
class Operator:
    apply: Callable[[Block], Block]
    size: int
    owned: range
    comm: object
    hermitian: bool = False


def dominant_subspace(
    operator: Operator,
    count: int,
    tolerance: float,
    seed: int,
    spread: float = 0.0,
    tie: float = 0.0,
    guess: Block | None = None,
) -> tuple[Block, Block]:
    """Orthonormal Schur vectors for at least the `count` largest eigenvalues, and their images.

    One Krylov sequence sees a repeated eigenvalue once, so the search is repeated from a new
    random vector with the known subspace deflated, until nothing larger is left. Eigenvalues
    below `spread` times the largest of a search are left to the next one, which resolves them
    better. Fewer vectors come back if the rest of the operator is zero. One more eigenvalue within
    `tie` of the smallest wanted, relatively, would serve as well as that, and is not resolved.
    The first search starts from `guess` plus noise, so that nothing stays hidden from it.
    """
    vectors = images = blocks.empty_block(len(operator.owned), 0)
    sizes = np.zeros(0)
    while len(sizes) < operator.size:
        missing = count - len(sizes)
        start = blocks.random_block(operator.owned, 1, (seed, len(sizes)))
        if guess is not None and not len(sizes):
            start = guess + np.sqrt(tolerance) * start
        if missing <= 0:
            if count == 1:
                break
            bar = np.sort(sizes)[-count]
            starts = blocks.random_block(operator.owned, STARTS, (seed, len(sizes), 1))
            if operator.hermitian and nothing_above(
                bar, operator.apply, vectors, starts, operator.comm
            ):
                break
            try:
                rough, largest = _search(operator, vectors, start, 1, SCREENING_TOLERANCE)
            except NotConverged:
                if not tie:
                    raise
                rough, largest = _search(operator, vectors, start, 1, tie)
            if largest * (1 + 10 * SCREENING_TOLERANCE) < bar:
                break
            start = rough[:, :1]
            if abs(largest / bar - 1) <= tie:
                break
        found, largest = _search(operator, vectors, start, max(missing, 1), tolerance)
        if missing <= 0 and largest <= bar * (1 + 10 * tolerance):
            break
        if largest <= ROUNDING**2 * sizes.max(initial=0):
            break
        found_images = operator.apply(found)
        found_sizes = abs(blocks.column_dots(found, found_images, operator.comm))
        kept = max(1, np.logical_and.accumulate(found_sizes >= spread * largest).sum())
        vectors = np.asfortranarray(np.hstack([vectors, found[:, :kept]]))
        images = np.asfortranarray(np.hstack([images, found_images[:, :kept]]))
        sizes = np.append(sizes, found_sizes[:kept])
    return vectors, images


class _Shell:
    """Keeps an exception of ours out of SLEPc: it is raised again once the solver returns."""

    def __init__(self, operator: Operator, deflated: Block) -> None:
        self._operator, self._deflated = operator, deflated
        self.error: Exception | None = None

    def mult(self, _: PETSc.Mat, source: PETSc.Vec, target: PETSc.Vec) -> None:
        comm = self._operator.comm
        result = source.array_r[:, None]  # after an error, the identity ends the iteration
        if self.error is None:
            try:
                image = self._operator.apply(np.array(result, order="F"))
                if not np.isfinite(blocks.column_norms(image, comm)[0]):
                    raise SingularMatrix("the solution overflows: the shift is an eigenvalue.")
                overlap = blocks.dot(self._deflated, image, comm)
                result = blocks.subtract_combination(image, self._deflated, overlap)
            except (NumericalFailure, Stopped) as error:
                self.error = error
        target.array_w[:] = result[:, 0]

    def stop(self, solver: SLEPc.EPS, steps: int, most: int, converged: int, wanted: int) -> int:
        reasons = SLEPc.EPS.ConvergedReason
        if self.error is not None or converged >= wanted:
            return reasons.CONVERGED_USER
        return reasons.DIVERGED_ITS if steps >= most else reasons.ITERATING


def _search(
    operator: Operator, deflated: Block, start: Block, count: int, tolerance: float
) -> tuple[Block, float]:
    """Converged Schur vectors orthogonal to `deflated`, and the largest |eigenvalue|."""
    for effort in ATTEMPTS[:-1]:
        with suppress(NotConverged):
            return _attempt(operator, deflated, start, count, tolerance, *effort)
    return _attempt(operator, deflated, start, count, tolerance, *ATTEMPTS[-1])


def _attempt(
    operator: Operator,
    deflated: Block,
    start: Block,
    count: int,
    tolerance: float,
    scale: int,
    restarts: int,
) -> tuple[Block, float]:
    room = operator.size - deflated.shape[1]
    count = min(count, room)
    shell = _Shell(operator, deflated)
    with ExitStack() as cleanup:
        layout = (len(operator.owned), operator.size)
        matrix = PETSc.Mat().createPython((layout, layout), shell, operator.comm)
        cleanup.callback(matrix.destroy)
        matrix.setUp()

        def as_vectors(block: Block) -> list[PETSc.Vec]:
            vectors = [matrix.createVecRight() for _ in block.T]
            for vector, column in zip(vectors, block.T, strict=True):
                vector.array_w[:] = column
                cleanup.callback(vector.destroy)
            return vectors

        solver = SLEPc.EPS().create(operator.comm)
        cleanup.callback(solver.destroy)
        solver.setOptionsPrefix(PREFIX)
        solver.setOperators(matrix)
        solver.setDimensions(
            count, min(scale * krylov_size(count), max(room, count + 1), operator.size)
        )
        solver.setTolerances(max(tolerance, ROUNDING), restarts)
        with blaming_options():
            solver.setFromOptions()
        solver.setType(SLEPc.EPS.Type.KRYLOVSCHUR)
        kinds = SLEPc.EPS.ProblemType
        solver.setProblemType(kinds.HEP if operator.hermitian else kinds.NHEP)
        solver.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_MAGNITUDE)
        solver.setStoppingTest(shell.stop)
        solver.setDeflationSpace(as_vectors(deflated))
        solver.setInitialSpace(as_vectors(start))
        solver.solve()
        if shell.error is not None:
            raise shell.error
        if solver.getConverged() < count:
            raise NotConverged(
                f"Krylov-Schur converged {solver.getConverged()} of {count} values in "
                f"{solver.getIterationNumber()} restarts. Ask for fewer, raise the "
                "tolerance, or enlarge its basis with solver.petsc_options: {eps_ncv: 300}."
            )
        subspace = solver.getInvariantSubspace()
        found = blocks.empty_block(len(operator.owned), len(subspace))
        for column, vector in enumerate(subspace):
            found[:, column] = vector.array_r
            vector.destroy()
        return found, abs(solver.getEigenvalue(0))
