"""The forcing or response vectors, with their energy inner product."""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.linalg import eigvalsh_tridiagonal

from resolvent_hpc.errors import InputError, SingularMatrix
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.parallel.matrix import Matrix
from resolvent_hpc.parallel.mumps import NULL_PIVOTS, Factorization
from resolvent_hpc.parallel.rows import Rows

ASYMMETRY_LIMIT = 1e-6  # admits matrices that were assembled in single precision
DEFINITENESS_STEPS = 60


class Space:
    """Coordinates c = sqrt(diag W) v on the unknowns of the window that carry energy.

    The energy v^H W v is then c^H K c, where K has a unit diagonal. For diagonal weights K is
    the identity and is never formed.
    """

    def __init__(
        self, weights: Rows, name: str, comm: MPI.Comm, window: np.ndarray | None = None
    ) -> None:
        self.comm, self.name = comm, name
        self.unknowns, self.owned_unknowns = weights.shape[0], weights.owned
        self.window = np.ones(len(weights.owned), bool) if window is None else window
        diagonal = weights.diagonal()
        self._check_diagonal(diagonal)
        kept = np.flatnonzero(self.window & (diagonal.real > 0))
        self._kept = slice(None) if len(kept) == len(diagonal) else kept
        self._root = np.sqrt(diagonal.real[kept])[:, None]
        self._inverse_root = 1 / self._root
        counts = comm.allgather(len(kept))
        self.dimension = sum(counts)
        self.owned = range(sum(counts[: comm.rank]), sum(counts[: comm.rank + 1]))
        self.asymmetry = 0.0
        self._coupling: Matrix | None = None
        self._factors: Factorization | None = None
        if comm.allreduce(weights.local.count_nonzero() - np.count_nonzero(diagonal)):
            self._build_coupling(weights, diagonal.real, kept)

    @property
    def is_euclidean(self) -> bool:
        return self._coupling is None

    @property
    def kept_unknowns(self) -> np.ndarray:
        """The unknown of each of this rank's coordinates."""
        return np.array(self.owned_unknowns, int)[self._kept]

    def coordinates(self, vectors: Block) -> Block:
        return np.multiply(vectors[self._kept], self._root, order="F")

    def coordinates_adjoint(self, block: Block) -> Block:
        return self._spread(block * self._root)

    def vectors(self, block: Block) -> Block:
        return self._spread(block * self._inverse_root)

    def vectors_adjoint(self, vectors: Block) -> Block:
        return np.multiply(vectors[self._kept], self._inverse_root, order="F")

    def weigh(self, block: Block) -> Block:
        """K block."""
        return block if self._coupling is None else self._coupling.apply(block)

    def unweigh(self, block: Block) -> Block:
        """K^-1 block; where K is singular, one of the solutions."""
        if self._coupling is None:
            return block
        if self._factors is None:
            self._factors = Factorization(self._coupling, "energy_", {NULL_PIVOTS: 1})
            self._factors.factorize()
        return self._factors.solve(block)

    def inner(self, left: Block, right: Block) -> np.ndarray:
        return blocks.dot(left, self.weigh(right), self.comm)

    def norms(self, block: Block) -> np.ndarray:
        lengths = blocks.column_norms(block, self.comm)
        if self._coupling is None:
            return lengths
        weighed = self.weigh(block)
        norms = np.sqrt(np.abs(blocks.column_dots(block, weighed, self.comm)))
        # In K's null space the root turns rounding into 1e-8; |K c| still resolves the rest.
        return np.where(norms > 1e-7 * lengths, norms, blocks.column_norms(weighed, self.comm))

    def random(self, columns: int, *seed: int) -> Block:
        return blocks.random_block(self.owned, columns, seed)

    def has_energy_for(self, covector: Block) -> bool:
        """Whether K c = covector can be solved, that is, it ignores what has no energy."""
        try:
            misfit = self.weigh(self.unweigh(covector)) - covector
        except SingularMatrix:
            return False
        error, size = blocks.column_norms(np.hstack([misfit, covector]), self.comm)
        return bool(error <= 1e-7 * size)

    def estimated_bytes(self) -> int:
        """What `unweigh` will need on this rank."""
        if self._coupling is None:
            return 0
        trial = Factorization(self._coupling, "energy_", {})
        estimate = trial.estimated_bytes()
        trial.destroy()
        return estimate

    def destroy(self) -> None:
        for member in (self._factors, self._coupling):
            if member is not None:
                member.destroy()

    def _spread(self, block: Block) -> Block:
        if isinstance(self._kept, slice):
            return block
        vectors = blocks.zero_block(len(self.owned_unknowns), block.shape[1])
        vectors[self._kept] = block
        return vectors

    def _refusal(self, fault: str) -> InputError:
        return InputError(
            f"{self.name}: {fault}, so it is no energy. Set energy.weights to non-negative "
            "weights (such as cell volumes) or to a Hermitian positive semidefinite matrix."
        )

    def _check_diagonal(self, diagonal: np.ndarray) -> None:
        wrong = np.flatnonzero((diagonal.real < 0) | (abs(diagonal.imag) > 1e-9 * abs(diagonal)))
        mine = [(self.owned_unknowns.start + i, diagonal[i]) for i in wrong[:1]]
        for index, value in self.comm.allreduce(mine):
            kind = "negative" if value.real < 0 else "not real"
            raise self._refusal(f"the weight of unknown {index} (from 0) is {kind}: {value:.6g}")

    def _build_coupling(self, weights: Rows, diagonal: np.ndarray, kept: np.ndarray) -> None:
        whole = Matrix.from_rows(weights, self.comm)
        try:
            unweighted = (diagonal == 0)[:, None]
            noise = blocks.random_block(weights.owned, 1, (0,))
            stray = np.hstack([whole.apply(noise), whole.apply_adjoint(noise)]) * unweighted
            if blocks.largest(abs(stray).max(initial=0), self.comm) > 1e-14 * blocks.largest(
                diagonal.max(initial=0), self.comm
            ):
                raise self._refusal("a row or column has entries but a zero on the diagonal")
            if self.dimension == 0:
                return
            chosen = PETSc.IS().createGeneral(
                (kept + weights.start).astype(PETSc.IntType), self.comm
            )
            part = whole.mat.createSubMatrix(chosen, chosen)
            chosen.destroy()
        finally:
            whole.destroy()
        scale = part.createVecLeft()
        scale.array_w[:] = self._inverse_root[:, 0]
        part.diagonalScale(scale, scale)
        scale.destroy()
        skew = part.transpose(PETSc.Mat())
        skew.conjugate()
        skew.axpy(-1, part)
        self.asymmetry = skew.norm(PETSc.NormType.INFINITY)
        part.axpy(0.5, skew)
        skew.destroy()
        self._coupling = Matrix(part, self.comm)
        if self.asymmetry > ASYMMETRY_LIMIT:
            raise self._refusal(f"the matrix is not Hermitian (by {self.asymmetry:.1e}, relative)")
        if self._lowest_ritz_value() < -1e-9 - self.asymmetry:
            raise self._refusal("the matrix has a negative eigenvalue")

    def _lowest_ritz_value(self) -> float:
        """An upper bound on K's lowest eigenvalue, by plain Lanczos."""
        current = self.random(1, 0)
        current /= blocks.column_norms(current, self.comm)
        previous, alphas, betas = 0 * current, list[float](), [0.0]
        while len(alphas) < min(DEFINITENESS_STEPS, self.dimension):
            image = self.weigh(current) - betas[-1] * previous
            alphas.append(blocks.column_dots(current, image, self.comm)[0].real)
            image -= alphas[-1] * current
            betas.append(blocks.column_norms(image, self.comm)[0])
            if betas[-1] < 1e-10:
                break
            previous, current = current, image / betas[-1]
        return min(eigvalsh_tridiagonal(alphas, betas[1:-1]) if alphas[1:] else alphas)
