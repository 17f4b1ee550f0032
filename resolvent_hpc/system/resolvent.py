"""The resolvent H = C A^-1 B between two energy spaces: what every SVD method works on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from resolvent_hpc.errors import InputError
from resolvent_hpc.parallel.blocks import Block, column_dots, dot, random_block
from resolvent_hpc.parallel.matrix import Matrix
from resolvent_hpc.system.layers import Mixed
from resolvent_hpc.system.pencil import Pencil
from resolvent_hpc.system.space import Space


@dataclass
class Resolvent:
    """Acts on blocks in the spaces' coordinates, at the shift that the pencil last factorized.

    `adjoint` is the adjoint in energy: H* = Wf^-1 B^H A^-H C^H Wy. A missing B or C is the
    identity. `input_is_weight` states that B = Wf, so that those two cancel.
    """

    pencil: Pencil
    forcing: Space
    response: Space
    input_matrix: Matrix | Mixed | None = None
    output_matrix: Matrix | Mixed | None = None
    input_is_weight: bool = False
    refine_always: bool = False
    solver: Callable[[Block, bool, bool], Block] | None = None  # in place of the pencil's `solve`

    def forward(self, forcing: Block) -> Block:
        return self.observe(self.state(forcing))

    def state(self, forcing: Block, refine: bool = False) -> Block:
        """A^-1 B f."""
        return self._solve(self.drive(forcing), False, refine)

    def adjoint(self, response: Block) -> Block:
        return self.drive_adjoint(self.adjoint_state(response))

    def adjoint_state(self, response: Block, refine: bool = False) -> Block:
        """A^-H C^H Wy y."""
        return self._solve(self.observe_adjoint(response), True, refine)

    def rounding(self, forcing: Block, driven: Block, adjoint_state: Block) -> np.ndarray:
        """The error of each gain that a forward and an adjoint solve share."""
        pencil = self.pencil
        # z^H (B f - A x) is the error of H f along the leading responses.
        defect = dot(adjoint_state, self.drive(forcing) - pencil.apply(driven), pencil.comm)
        # One rounding of the shift s moves a gain by eps |s| |z^H M x|, which explodes at a pole.
        slope = column_dots(adjoint_state, pencil.apply_mass(driven), pencil.comm)
        shifting = np.finfo(float).eps * abs(pencil.shift * slope)
        return np.maximum(np.linalg.norm(defect, axis=0), shifting)

    def drive(self, forcing: Block) -> Block:
        """B f."""
        vectors = self.forcing.vectors(forcing)
        return vectors if self.input_matrix is None else self.input_matrix.apply(vectors)

    def drive_adjoint(self, adjoint_state: Block) -> Block:
        """Wf^-1 B^H z."""
        if self.input_is_weight:
            return self.forcing.coordinates(adjoint_state)
        return self.forcing.unweigh(self._input_adjoint(adjoint_state))

    def output(self, state: Block) -> Block:
        """C x, in the user's unknowns."""
        return state if self.output_matrix is None else self.output_matrix.apply(state)

    def observe(self, state: Block) -> Block:
        """C x, in coordinates."""
        return self.response.coordinates(self.output(state))

    def observe_adjoint(self, response: Block) -> Block:
        """C^H Wy y."""
        vectors = self.response.coordinates_adjoint(self.response.weigh(response))
        return vectors if self.output_matrix is None else self.output_matrix.apply_adjoint(vectors)

    def require_finite_gain(self) -> None:
        """Refuse a forcing that costs no energy and still drives the state."""
        if self.input_is_weight or self.forcing.is_euclidean:
            return
        probe = self._input_adjoint(random_block(self.pencil.owned, 1, (0,)))
        if not self.forcing.has_energy_for(probe):
            raise InputError(
                f"{self.forcing.name}: the matrix is singular, so some combination of unknowns "
                "drives the system at no cost and the gain is unbounded. Use a forcing weight "
                "that is positive definite on the unknowns with a non-zero diagonal entry."
            )

    def _solve(self, source: Block, adjoint: bool, refine: bool) -> Block:
        return (self.solver or self.pencil.solve)(source, adjoint, refine or self.refine_always)

    def _input_adjoint(self, adjoint_state: Block) -> Block:
        if self.input_matrix is not None:
            adjoint_state = self.input_matrix.apply_adjoint(adjoint_state)
        return self.forcing.vectors_adjoint(adjoint_state)
