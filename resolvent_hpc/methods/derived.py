"""Quantities that follow from the modes without another solve."""

from itertools import combinations_with_replacement

import numpy as np

from resolvent_hpc.methods.triplets import Triplets
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.problem import System


def gradients(system: System, triplets: Triplets) -> dict[str, np.ndarray]:
    """d gain = -Re(z^H dA x), with x = A^-1 B f, z = A^-H C^H Wy y and A = s M - L."""
    pencil = system.pencil

    def pairing(image: Block) -> np.ndarray:
        return blocks.column_dots(triplets.adjoint_state, image, pencil.comm) * triplets.gain

    by_shift = pairing(pencil.apply_mass(triplets.state))
    found = {"omega": -by_shift.imag, "discount": -by_shift.real, "beta": 0 * triplets.gain}
    for factor, term in zip((-1j, 2 * pencil.beta), pencil.terms[1:], strict=False):
        found["beta"] += (factor * pairing(term.apply(triplets.state))).real
    for name, matrix in system.matrices_under("derivative/").items():
        found[name] = pairing(matrix.apply(triplets.state)).real
    return found


def wavemaker(system: System, state: Block, adjoint_state: Block, scale: np.ndarray) -> np.ndarray:
    """|x| |M^H z| at each point, in variables of unit weight, per volume and over `scale`."""
    matrices = system.matrices

    def sizes(block: Block) -> np.ndarray:
        return np.sqrt(matrices["point_sum"].apply(abs(block) ** 2).real)

    direct = sizes(matrices["root"].apply(state))
    adjoint = sizes(matrices["dual_root"].apply(system.pencil.apply_mass(adjoint_state, True)))
    return direct * adjoint / (system.vectors["volumes"] * scale)


def stress_names(velocities: list[str]) -> list[str]:
    return ["".join(pair) for pair in combinations_with_replacement(velocities, 2)]


def reynolds_stresses(system: System, state: Block) -> dict[str, np.ndarray]:
    """R_ij = Re(conj(u_i) u_j) at each point."""
    velocity = {u: matrix.apply(state) for u, matrix in system.matrices_under("velocity/").items()}
    names = stress_names(list(velocity))
    return {name: (velocity[name[0]].conj() * velocity[name[1]]).real for name in names}


def mixing(system: System, stresses: dict[str, np.ndarray], gain: np.ndarray) -> np.ndarray:
    """The integral over the window of gain sqrt(R_uv^2 + R_vw^2 + R_uw^2)."""
    shear = np.sqrt(sum(field**2 for name, field in stresses.items() if name[0] != name[1]))
    integral = (system.vectors["mixing_volumes"] * shear).sum(axis=0)
    return gain * blocks.total(integral, system.pencil.comm)


def rank_one(gain: np.ndarray) -> dict[str, float]:
    """|H - gain_1 y_1 f_1*| / |H|, and the first mode's share of the computed energy."""
    return {"error": gain[1] / gain[0], "share": gain[0] ** 2 / np.sum(gain**2)}
