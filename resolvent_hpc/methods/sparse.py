"""The forcing with the most gain for its L1 norm, after Skene et al.

In coordinates where each unknown alone has unit energy, |H c| / |c|_1 is largest at a single
unknown: the column of H with the largest norm. The problem is not convex, so the optimizer's answer
competes with the columns that a sketch of H suggests.
"""

from dataclasses import replace

import numpy as np

from resolvent_hpc.methods.basis import Basis
from resolvent_hpc.methods.block_lanczos import BlockLanczos
from resolvent_hpc.methods.triplets import Triplets, accuracy_failure, rank_failure
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.resolvent import Resolvent

TIGHTENING, MOST_STAGES, STAGE_STEPS, STALLED = 4, 8, 20, 1e-5
ANGLES = np.append(0, np.geomspace(1e-5, np.pi / 2, 12))
COLLAPSED = 0.99  # the largest entry of a unit vector
SKETCH, BATCH, MOST_BATCHES = 24, 16, 20
DOUBT = 2  # a column is tried if its estimate, with so many times the random part, would win


class Sparse:
    def __init__(self, resolvent: Resolvent, count: int, tolerance: float) -> None:
        self._resolvent, self._count, self._tolerance = resolvent, count, tolerance
        self._space, self._comm = resolvent.forcing, resolvent.forcing.comm
        self._svd = BlockLanczos(resolvent, 1, tolerance)

    def __call__(self, seed: int) -> Triplets:
        leading = self._svd(seed)
        optimum = self.optimize(leading.forcing)
        triplets = self._triplets(self._best_columns(optimum, leading, seed))
        if not np.all(triplets.residual <= self._tolerance):
            raise accuracy_failure(triplets, self._tolerance)
        numbers = {"sparse/full_gain": leading.gain[0], "sparse/kept": triplets.gain / leading.gain}
        return replace(triplets, numbers=triplets.numbers | numbers)

    def optimize(self, start: Block) -> Block:
        """From a smoothing as wide as the largest entry, tightened until one entry is left."""
        c = start / np.sqrt(self._real_dot(start, start))
        smoothing = self._largest(c)
        for _ in range(MOST_STAGES):
            if self._largest(c) > COLLAPSED:
                break
            c, smoothing = self._descend(c, smoothing), smoothing / TIGHTENING
        return c

    def _largest(self, c: Block) -> float:
        return blocks.largest(abs(c).max(initial=0), self._comm)

    def _real_dot(self, left: Block, right: Block) -> float:
        return blocks.column_dots(left, right, self._comm)[0].real

    def _huber(self, block: Block, smoothing: float) -> np.ndarray:
        """Of each column."""
        squares = abs(block) ** 2
        terms = squares / (np.sqrt(squares + smoothing**2) + smoothing)
        return blocks.total(terms.sum(axis=0), self._comm)

    def _descend(self, c: Block, smoothing: float) -> Block:
        """Riemannian conjugate gradients on log huber(c) - log |H c|, along great circles."""
        resolvent, dot = self._resolvent, self._real_dot
        y, direction, old = resolvent.forward(c), 0 * c, None
        for _ in range(STAGE_STEPS):
            pull = self._space.weigh(resolvent.adjoint(y)) / resolvent.response.norms(y) ** 2
            gradient = c / (np.sqrt(abs(c) ** 2 + smoothing**2) * self._huber(c, smoothing)) - pull
            gradient -= dot(c, gradient) * c
            if dot(gradient, gradient) < 1e-20:
                break
            memory = 0 if old is None else max(0, dot(gradient, gradient - old) / dot(old, old))
            direction, old = memory * (direction - dot(c, direction) * c) - gradient, gradient
            unit = direction / np.sqrt(dot(direction, direction))
            plane, images = np.hstack([c, unit]), np.hstack([y, resolvent.forward(unit)])
            turn, progress = self._line_search(plane, images, smoothing)
            c, y = plane @ turn, images @ turn
            if progress < STALLED:
                break
        return c

    def _line_search(
        self, plane: Block, images: Block, smoothing: float
    ) -> tuple[np.ndarray, float]:
        """H is linear, so the whole circle costs no further solve."""
        energy = self._resolvent.response.inner(images, images).real

        def scan(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            turns = np.array([np.cos(angles), np.sin(angles)])
            gains = np.sqrt(np.maximum(np.sum(turns * (energy @ turns), axis=0), 1e-300))
            return turns, np.log(self._huber(plane @ turns, smoothing) / gains)

        # The cost has a kink wherever an entry passes zero, so it is scanned, and then more finely.
        _, coarse = scan(ANGLES)
        low, middle, high = ANGLES.take(np.argmin(coarse) + np.arange(-1, 2), mode="clip")
        turns, fine = scan(np.append(middle, np.linspace(low, high, 2 * len(ANGLES))))
        return turns[:, [np.argmin(fine)]], coarse[0] - fine.min()

    def _best_columns(self, optimum: Block, leading: Triplets, seed: int) -> list[int]:
        resolvent, space = self._resolvent, self._space
        known, guessed = self._column_energies(leading, seed)
        energies: dict[int, float] = {}
        batch = self._top(abs(optimum[:, 0]), max(BATCH, self._count), 0)
        for _ in range(MOST_BATCHES):
            gains = resolvent.response.norms(resolvent.forward(self._units(batch)))
            energies |= dict(zip(batch, gains**2, strict=True))
            best = sorted(energies, key=lambda column: -energies[column])[: self._count]
            untried = ~np.isin(space.owned, list(energies))
            bar = energies[best[-1]] if len(best) == self._count else 0
            if not (batch := self._top((known + DOUBT * guessed) * untried, BATCH, bar)):
                break
        if len(best) < self._count or energies[best[-1]] == 0:
            raise rank_failure(self._count)
        return best

    def _column_energies(self, leading: Triplets, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """|H e_j|^2 for all j: exactly along a sketch of the range, and estimated for the rest."""
        resolvent, space = self._resolvent, self._space
        probes = np.hstack([leading.forcing, space.random(SKETCH - 1, seed, 1)])
        basis = Basis(resolvent.response, SKETCH)
        basis.extend(resolvent.forward(probes))
        noise = resolvent.response.random(SKETCH, seed, 2)
        noise -= blocks.combine(basis.vectors, resolvent.response.inner(basis.vectors, noise))
        squares = abs(space.weigh(resolvent.adjoint(np.hstack([basis.vectors, noise])))) ** 2
        return squares[:, : basis.size].sum(axis=1), squares[:, basis.size :].mean(axis=1)

    def _top(self, scores: np.ndarray, count: int, bar: float) -> list[int]:
        mine = [(-scores[i], self._space.owned[i]) for i in np.argsort(-scores)[:count]]
        return [int(at) for score, at in sorted(self._comm.allreduce(mine))[:count] if -score > bar]

    def _units(self, columns: list[int]) -> Block:
        return np.asfortranarray(np.array(self._space.owned)[:, None] == columns, complex)

    def _triplets(self, columns: list[int]) -> Triplets:
        """Each is exact for a forcing that is confined to its unknown."""
        resolvent, forcing = self._resolvent, self._units(columns)
        driven = resolvent.state(forcing, refine=True)
        gain = resolvent.response.norms(resolvent.observe(driven))
        adjoint_state = resolvent.adjoint_state(resolvent.observe(driven / gain), refine=True)
        pulled = self._space.weigh(resolvent.drive_adjoint(adjoint_state))
        misfit = abs(blocks.column_dots(forcing, pulled, self._comm) - gain)
        rounding = resolvent.rounding(forcing, driven, adjoint_state) / gain
        unknowns = blocks.total(self._space.kept_unknowns @ forcing.real, self._comm)
        return Triplets(
            gain,
            np.maximum(misfit / gain, rounding),
            rounding,
            forcing,
            driven / gain,
            adjoint_state,
            {"sparse/unknown": unknowns},
        )
