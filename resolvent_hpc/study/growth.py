"""Compute and store the optimal transient growth, time by time, on every group."""

from itertools import product

import h5py
import numpy as np

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.extensions import Growth
from resolvent_hpc.config.ranges import expand
from resolvent_hpc.errors import NumericalFailure
from resolvent_hpc.formats.layout import Layout, Status, create_slots
from resolvent_hpc.formats.record import Record, whole_points
from resolvent_hpc.formats.results import Results
from resolvent_hpc.formats.writer import Writer
from resolvent_hpc.methods.growth import OptimalGrowth
from resolvent_hpc.methods.triplets import Triplets
from resolvent_hpc.parallel.mailbox import Mailbox
from resolvent_hpc.study.points import betas
from resolvent_hpc.study.records import pieces
from resolvent_hpc.system.problem import Problem, System


class GrowthSweep:
    def __init__(self, case: Case, settings: Growth, problem: Problem) -> None:
        self._settings, modes = settings, settings.modes
        self._implicit = settings.is_implicit(problem.mass is not None)
        self.points = list(product(betas(case).tolist(), expand(settings.time).tolist()))
        self.pending = list(range(len(self.points)))
        numbers = dict.fromkeys(("energy", "residual", "step_error"), (modes,))
        self.layout = Layout({**numbers, "steps": ()})
        if stored := {"all": modes, "leading": 1, "none": 0}[case.output.modes]:
            self.layout.vectors["initial"] = stored, problem.forcing.size, complex
            self.layout.vectors["final"] = stored, problem.response.size, complex

    def create_slots(self, file: h5py.File) -> None:
        coordinates = dict(zip(("beta", "time"), np.transpose(self.points), strict=True))
        create_slots(file.create_group("growth"), self.layout, coordinates)

    def unfinished(self, results: Results) -> list[int]:
        slots = range(len(self.points))
        return sorted(set(slots) - set(whole_points(results.file["growth"], slots)))

    def compute(self, system: System, mailbox: Mailbox, writer: Writer) -> None:
        given, resolvent = self._settings, system.resolvent
        method = OptimalGrowth(
            resolvent, given.modes, given.tolerance, given.time_step, self._implicit
        )
        with mailbox.phase():
            for slot in system.groups.deal(self.pending):
                beta, time = self.points[slot]
                where = f"time {time:.6g}" + f" beta {beta:.6g}" * bool(beta)
                try:
                    record = self._record(system, method(time, beta, slot))
                    mail = (
                        "step",
                        f"{where}: energy grows {np.max(record.numbers['energy']):.6g} times",
                    )
                except NumericalFailure as failure:
                    unknown = {
                        n: np.full(shape, np.nan) for n, shape in self.layout.numbers.items()
                    }
                    record = Record(Status.FAILED, {**unknown})
                    mail = "failure", f"{where} failed: {failure}"
                record.numbers |= {"beta": beta, "time": time}
                writer.store(slot, record)
                if system.groups.leads:
                    mailbox.post(*mail)

    def _record(self, system: System, triplets: Triplets) -> Record:
        resolvent = system.resolvent
        numbers = {"energy": triplets.gain**2, "residual": triplets.residual} | triplets.numbers
        vectors = {
            "initial": resolvent.forcing.vectors(triplets.forcing),
            "final": resolvent.output(triplets.state) * resolvent.response.window[:, None],
        }
        return Record(Status.CONVERGED, numbers, pieces(self.layout, vectors, system))
