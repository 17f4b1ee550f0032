"""What is stored for a point: the layout, and the record that fills it."""

import numpy as np

from resolvent_hpc.config.analyses import Resolvent as Settings
from resolvent_hpc.config.case import Case
from resolvent_hpc.config.ranges import count_of
from resolvent_hpc.formats.layout import Layout, Status
from resolvent_hpc.formats.record import Piece, Record
from resolvent_hpc.methods import derived
from resolvent_hpc.methods.cross_talk import amplification_map
from resolvent_hpc.methods.triplets import Triplets
from resolvent_hpc.parallel.rows import share
from resolvent_hpc.study.actuators import Actuators
from resolvent_hpc.study.layer_energies import LayerEnergies
from resolvent_hpc.study.points import Point, with_mirrors
from resolvent_hpc.system.problem import Problem, System


class Records:
    def __init__(self, case: Case, settings: Settings, problem: Problem) -> None:
        self.case, modes, extras = case, settings.modes, problem.extras
        self._status = Status.APPROXIMATE if settings.is_sketched else Status.CONVERGED
        # A record that needs further solves cannot be made from the conjugate triplets.
        is_plain = not (settings.is_sketched or settings.method == "sparse" or "given" in extras)
        self._mirrors = is_plain and not (case.harmonic or case.wavelet) and problem.is_real()
        parameters = ("omega", "beta", "discount", *case.derivatives)
        names = ["gain", "residual", *(f"gradient/{name}" for name in parameters)]
        names += ["mixing"] * (case.derived.mixing is not None)
        self.layout = layout = Layout(dict.fromkeys(names, (modes,)))
        self._actuators = Actuators(problem, modes) if settings.method == "sparse" else None
        self._layers, self._energies = problem.layers, LayerEnergies(case, problem)
        if self._actuators is not None:
            layout.numbers |= self._actuators.shapes
        elif modes > 1:
            layout.numbers |= {"rank_one/error": (), "rank_one/share": ()}
        layout.numbers |= self._energies.shapes(modes)
        if case.harmonic and case.harmonic.map:
            layout.numbers["amplification"] = problem.layers, problem.layers
        if case.neutral_modes:
            layout.numbers["neutral_distance"] = ()
        stored = {"all": modes, "leading": 1, "none": 0}[case.output.modes]
        if stored:
            layout.vectors["forcing"] = stored, problem.forcing.size, complex
            layout.vectors["response"] = stored, problem.response.size, complex
        stored = max(stored, 1)  # what was asked for by name is stored in any case
        if case.response.full_state:
            layout.vectors["state"] = stored, problem.size, complex
        if "given" in extras:
            count = extras["given"].shape[1]
            layout.numbers["given/gain"] = (count,)
            layout.vectors["given/response"] = count, problem.response.size, complex
        fields = ["wavemaker"] * case.derived.wavemaker
        if case.derived.reynolds_stress:
            velocities = [name[-1] for name in extras if name.startswith("velocity/")]
            fields += [f"reynolds_stress/{name}" for name in derived.stress_names(velocities)]
        layout.vectors |= dict.fromkeys(fields, (stored, problem.grid.count, float))

    def tasks(self, points: list[Point]) -> list[list[Point]]:
        """The points that follow from one factorization, the first being the one to solve at."""
        return with_mirrors(points) if self._mirrors else [[point] for point in points]

    def is_swept(self, name: str) -> bool:
        return count_of(getattr(self.case.resolvent, name)) > 1

    def record(self, system: System, triplets: Triplets) -> Record:
        resolvent, gain, state = system.resolvent, triplets.gain, triplets.state
        window = resolvent.response.window[:, None]
        numbers = {"gain": gain, "residual": triplets.residual}
        numbers |= _under("gradient", derived.gradients(system, triplets))
        numbers |= triplets.numbers | self._energies(system, triplets)
        if np.isfinite(numbers.get("neutral_distance", np.nan)):  # the projection moves with L
            moving = [*self.case.derivatives, *["beta"] * (len(system.pencil.terms) > 1)]
            numbers |= {f"gradient/{name}": np.nan * gain for name in moving}
        if "amplification" in self.layout.numbers:
            numbers["amplification"] = amplification_map(resolvent, self._layers, gain[0])
        if self._actuators is not None:
            numbers |= self._actuators.describe(system, numbers["sparse/unknown"])
        elif len(gain) > 1:
            numbers |= _under("rank_one", derived.rank_one(gain))
        vectors = {
            "forcing": resolvent.forcing.vectors(triplets.forcing),
            "response": resolvent.output(state) * window,
            "state": state,
        }
        if "given" in system.vectors:
            forcing = resolvent.forcing.coordinates(system.vectors["given"])
            driven = resolvent.state(forcing, refine=True)
            size = resolvent.response.norms(resolvent.observe(driven))
            numbers["given/gain"] = size / resolvent.forcing.norms(forcing)
            vectors["given/response"] = resolvent.output(driven) * window
        if self.case.derived.wavemaker:
            vectors["wavemaker"] = derived.wavemaker(system, state, triplets.adjoint_state, gain)
        if stresses := derived.reynolds_stresses(system, state):
            vectors |= _under("reynolds_stress", stresses)
            if "mixing" in self.layout.numbers:
                numbers["mixing"] = derived.mixing(system, stresses, gain)
        return Record(self._status, numbers, pieces(self.layout, vectors, system))


def pieces(layout: Layout, vectors: dict[str, np.ndarray], system: System) -> dict[str, Piece]:
    return {
        name: (share(size, system.pencil.comm).start, np.asarray(vectors[name][:, :count], kind))
        for name, (count, size, kind) in layout.vectors.items()
    }


def _under(group: str, values: dict) -> dict:
    return {f"{group}/{name}": value for name, value in values.items()}
