"""A linear model from snapshots: weighted dynamic mode decomposition (Herrmann et al.).

The model lives on a basis that is orthonormal in energy, so its resolvent needs no further weight,
and no eigenvectors, which would be ill-conditioned.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular, svd

from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.sampled import Sampled
from resolvent_hpc.system.space import Space

ROUNDING = 1e-11  # singular values below this, relative to the first, are dropped
HELD_OUT_EVERY, MOST_TRIAL_RANKS = 5, 200
GOOD_ENOUGH, NEAR_THE_BEST = 1e-8, 1.05  # of the error in held-out predictions


class Fit(NamedTuple):
    subspace: np.ndarray  # orthonormal columns, in the coordinates of the data
    small: Sampled
    singular_values: np.ndarray
    error: float  # relative, in predicting held-out snapshots from the ones before


def compress(space: Space, snapshots: Block) -> tuple[Block, np.ndarray]:
    """snapshots = basis coordinates, up to rounding, with a basis that is orthonormal in energy."""

    def triangle(*parts: np.ndarray) -> np.ndarray:
        stacked = np.vstack(parts)
        return qr(stacked, mode="raw", overwrite_a=True)[1] if len(stacked) else stacked

    # A tree of QR factorizations keeps the small singular values that a Gram matrix would lose.
    summary = space.comm.reduce(triangle(space.coordinates(snapshots)), triangle)
    mixture = None
    if space.comm.rank == 0:
        _, values, right = svd(summary, full_matrices=False)
        kept = values > ROUNDING * values[0]
        mixture = right[kept].conj().T / values[kept]
    basis = blocks.combine(snapshots, space.comm.bcast(mixture))
    for _ in range(2 if basis.shape[1] else 0):
        block = space.coordinates(basis)
        energies, rotation = np.linalg.eigh(space.inner(block, block))
        kept = energies > 1e-12 * energies[-1]
        basis = blocks.combine(basis, rotation[:, kept] / np.sqrt(energies[kept]))
    return basis, blocks.dot(weighted(space, basis), snapshots, space.comm)


def weighted(space: Space, vectors: Block) -> Block:
    return space.coordinates_adjoint(space.weigh(space.coordinates(vectors)))


def fit(trajectories: list[np.ndarray], time_step: float, rank: int | None) -> Fit:
    """The rank is lowered to what the data have."""
    before = np.hstack([snapshots[:, :-1] for snapshots in trajectories])
    after = np.hstack([snapshots[:, 1:] for snapshots in trajectories])
    left, values, right = svd(before, full_matrices=False)
    errors = _held_out_errors(left.conj().T @ before, left.conj().T @ after, values, rank)
    scale = np.linalg.norm(after[:, _held_out(after)])
    outside = np.linalg.norm((after - left @ (left.conj().T @ after))[:, _held_out(after)])
    errors = {r: np.hypot(error, outside) / max(scale, 1e-300) for r, error in errors.items()}
    bar = max(GOOD_ENOUGH, NEAR_THE_BEST * min(errors.values()))
    tried = min(r for r, error in errors.items() if error <= bar)
    chosen = min(rank or tried, int(np.sum(values > ROUNDING * values[0])))
    step = left[:, :chosen].conj().T @ after @ right[:chosen].conj().T / values[:chosen]
    return Fit(left[:, :chosen], Sampled(step, time_step), values, float(errors[tried]))


def _held_out(snapshots: np.ndarray) -> np.ndarray:
    """Drawn at random, so that no place in the trajectories is always left out."""
    count = snapshots.shape[1]
    return np.random.default_rng(0).permutation(count) < -(-count // HELD_OUT_EVERY)


def _held_out_errors(
    before: np.ndarray, after: np.ndarray, values: np.ndarray, rank: int | None
) -> dict[int, float]:
    """For each rank. One QR factorization holds the least-squares fits of them all."""
    test = _held_out(before)
    most = min(int(np.sum(values > ROUNDING * values[0])), int(np.sum(~test)))
    orthogonal, triangular = qr(before[:most, ~test].conj().T, mode="economic")
    # The tiny addition keeps a direction that only held-out snapshots have from dividing by zero.
    inputs = solve_triangular(triangular + 1e-100 * np.eye(most), before[:most, test], trans="C")
    outputs = after[:most, ~test] @ orthogonal
    trials = np.geomspace(1, most, MOST_TRIAL_RANKS).round() if rank is None else [min(rank, most)]
    errors = {}
    for r in map(int, np.unique(trials)):
        misfit = after[:, test]
        with np.errstate(all="ignore"):
            misfit[:r] -= outputs[:r, :r] @ inputs[:r]
            errors[r] = float(np.nan_to_num(np.linalg.norm(misfit), nan=np.inf))
    return errors
