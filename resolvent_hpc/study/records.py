"""What is stored for a point: the layout, and the record that fills it."""

import numpy as np

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.case import Resolvent as Settings
from resolvent_hpc.config.ranges import count_of
from resolvent_hpc.formats.layout import Layout, Status
from resolvent_hpc.formats.record import Record
from resolvent_hpc.methods import derived
from resolvent_hpc.methods.triplets import Triplets
from resolvent_hpc.parallel.rows import share
from resolvent_hpc.system.problem import Problem, System


class Records:
    def __init__(self, case: Case, settings: Settings, problem: Problem) -> None:
        self._case, modes, extras = case, settings.modes, problem.extras
        self._status = Status.APPROXIMATE if settings.is_sketched else Status.CONVERGED
        parameters = ("omega", "beta", "discount", *case.derivatives)
        names = ["gain", "residual", *(f"gradient/{name}" for name in parameters)]
        names += ["mixing"] * (case.derived.mixing is not None)
        self.layout = layout = Layout(dict.fromkeys(names, (modes,)))
        if modes > 1:
            layout.numbers |= {"rank_one/error": (), "rank_one/share": ()}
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

    def is_swept(self, name: str) -> bool:
        return count_of(getattr(self._case.resolvent, name)) > 1

    def record(self, system: System, triplets: Triplets) -> Record:
        resolvent, gain, state = system.resolvent, triplets.gain, triplets.state
        window = resolvent.response.window[:, None]
        numbers = {"gain": gain, "residual": triplets.residual}
        numbers |= _under("gradient", derived.gradients(system, triplets))
        if len(gain) > 1:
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
        if self._case.derived.wavemaker:
            vectors["wavemaker"] = derived.wavemaker(system, state, triplets.adjoint_state, gain)
        if stresses := derived.reynolds_stresses(system, state):
            vectors |= _under("reynolds_stress", stresses)
            if "mixing" in self.layout.numbers:
                numbers["mixing"] = derived.mixing(system, stresses, gain)
        pieces = {
            name: (
                share(size, system.pencil.comm).start,
                np.asarray(vectors[name][:, :count], kind),
            )
            for name, (count, size, kind) in self.layout.vectors.items()
        }
        return Record(self._status, numbers, pieces)


def _under(group: str, values: dict) -> dict:
    return {f"{group}/{name}": value for name, value in values.items()}
