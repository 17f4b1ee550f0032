"""The resolvent H = C A^-1 B between two energy spaces: what every SVD method works on."""

from resolvent_hpc.errors import InputError
from resolvent_hpc.parallel.blocks import Block, random_block
from resolvent_hpc.parallel.matrix import Matrix
from resolvent_hpc.system.pencil import Pencil
from resolvent_hpc.system.space import Space


class Resolvent:
    """Acts on blocks in the spaces' coordinates, at the shift that the pencil last factorized.

    `adjoint` is the adjoint in energy: H* = Wf^-1 B^H A^-H C^H Wy. A missing B or C is the
    identity. `input_is_weight` states that B = Wf, so that those two cancel.
    """

    def __init__(
        self,
        pencil: Pencil,
        forcing: Space,
        response: Space,
        input_matrix: Matrix | None = None,
        output_matrix: Matrix | None = None,
        input_is_weight: bool = False,
    ) -> None:
        self.pencil, self.forcing, self.response = pencil, forcing, response
        self.input_matrix, self.output_matrix = input_matrix, output_matrix
        self.input_is_weight = input_is_weight
        self.refine_always = False

    def forward(self, forcing: Block) -> Block:
        return self.observe(self.state(forcing))

    def state(self, forcing: Block, refine: bool = False) -> Block:
        """A^-1 B f."""
        return self.pencil.solve(self.drive(forcing), refine=refine or self.refine_always)

    def adjoint(self, response: Block) -> Block:
        source = self.observe_adjoint(response)
        return self.drive_adjoint(self.pencil.solve(source, True, self.refine_always))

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

    def _input_adjoint(self, adjoint_state: Block) -> Block:
        if self.input_matrix is not None:
            adjoint_state = self.input_matrix.apply_adjoint(adjoint_state)
        return self.forcing.vectors_adjoint(adjoint_state)
