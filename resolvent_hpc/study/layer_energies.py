"""How a mode's energy is shared among its harmonics, or its times and wavelets."""

import numpy as np

from resolvent_hpc.config.case import Case
from resolvent_hpc.methods.triplets import Triplets
from resolvent_hpc.study.lifting import to_harmonics
from resolvent_hpc.system.layers import Layers
from resolvent_hpc.system.problem import Problem, System

SIDES = ("forcing", "response")


class LayerEnergies:
    def __init__(self, case: Case, problem: Problem) -> None:
        self._count = count = problem.layers
        # For each kind of vector, the bases in whose rows its energy is measured.
        self._bases: dict[str, dict[str, np.ndarray]] = {}
        if case.harmonic:
            self._bases = {side: {"harmonic": np.eye(count)} for side in SIDES}
        elif case.wavelet:
            bases = {"time": np.eye(count), "wavelet": problem.notes["wavelet/functions"]}
            self._bases = dict.fromkeys(SIDES, bases)
            self._bases["state"] = {"time": to_harmonics(count).conj().T}

    def shapes(self, modes: int) -> dict[str, tuple[int, ...]]:
        names = [f"energy_by_{name}/{kind}" for kind, each in self._bases.items() for name in each]
        truncation = {"truncation": (modes,)} if self._count > 1 else {}
        return {**dict.fromkeys(names, (modes, self._count)), **truncation}

    def __call__(self, system: System, triplets: Triplets) -> dict[str, np.ndarray]:
        if not self._bases:
            return {}
        resolvent, found = system.resolvent, {}
        for kind, space, block in (
            ("forcing", resolvent.forcing, triplets.forcing),
            ("response", resolvent.response, resolvent.observe(triplets.state)),
            ("state", system.energy, system.energy.coordinates(triplets.state)),
        ):
            products = Layers(self._count, space.unknowns, space.comm).covariances(space, block)
            products /= np.maximum(np.einsum("kii->k", products).real, 1e-300)[:, None, None]
            for name, basis in self._bases.get(kind, {}).items():
                found[f"energy_by_{name}/{kind}"] = abs(
                    (basis @ products * basis.conj()).sum(axis=2)
                )
        if self._count > 1:  # the state, which came last, is in harmonics for wavelets too
            found["truncation"] = abs(products[:, 0, 0] + products[:, -1, -1])
        return found
