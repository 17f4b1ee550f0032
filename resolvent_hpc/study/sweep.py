"""Compute and store the resolvent's triplets, point by point, on every group."""

from collections.abc import Callable

import numpy as np

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.case import Resolvent as Settings
from resolvent_hpc.errors import AccuracyLimit, NumericalFailure
from resolvent_hpc.formats.layout import Layout, Status
from resolvent_hpc.formats.record import Record
from resolvent_hpc.formats.writer import Writer
from resolvent_hpc.methods.block_lanczos import BlockLanczos
from resolvent_hpc.methods.krylov_schur import KrylovSchur
from resolvent_hpc.methods.triplets import Triplets
from resolvent_hpc.parallel.mailbox import Mailbox
from resolvent_hpc.study.points import Point
from resolvent_hpc.system.problem import Problem, System
from resolvent_hpc.system.resolvent import Resolvent

Method = Callable[[int], Triplets]
METHODS: dict[str, Callable[..., Method]] = {
    "block-lanczos": BlockLanczos,
    "krylov-schur": KrylovSchur,
}


def method_name(settings: Settings) -> str:
    return "block-lanczos" if settings.method == "auto" else settings.method


def stored_modes(case: Case, settings: Settings) -> int:
    return {"all": settings.modes, "leading": 1, "none": 0}[case.output.modes]


def sweep_layout(case: Case, settings: Settings, problem: Problem, points: list[Point]) -> Layout:
    names = ("omega", "beta", "discount")
    layout = Layout({name: np.array([getattr(point, name) for point in points]) for name in names})
    layout.numbers = dict.fromkeys(("gain", "residual"), (settings.modes,))
    if stored := stored_modes(case, settings):
        for name, side in (("forcing", problem.forcing), ("response", problem.response)):
            layout.vectors[name] = (stored, side.weights.matrix.shape[0])
    return layout


class Sweep:
    def __init__(self, case: Case, settings: Settings, system: System, mailbox: Mailbox) -> None:
        self._system, self._mailbox = system, mailbox
        self._stored = stored_modes(case, settings)
        method = METHODS[method_name(settings)]
        self._method: Method = method(system.resolvent, settings.modes, settings.tolerance)

    def compute(self, points: list[Point], writer: Writer) -> None:
        groups = self._system.groups
        with self._mailbox.phase():
            for point in groups.deal(points):
                coordinates = {"omega": point.omega, "beta": point.beta, "discount": point.discount}
                where = f"omega {point.omega:<10.6g}"
                try:
                    triplets = self._triplets(point)
                    record = self._record(triplets)
                    gains = " ".join(f"{gain:<12.8g}" for gain in triplets.gain[:3])
                    mail = "step", f"{where} gains {gains} residual {triplets.residual.max():.0e}"
                except NumericalFailure as failure:
                    record = Record(Status.FAILED, {})
                    mail = "failure", f"{where.strip()} failed: {failure}"
                record.numbers |= coordinates
                writer.store(point.slot, record)
                if groups.leads:
                    self._mailbox.post(*mail)

    def _triplets(self, point: Point) -> Triplets:
        resolvent = self._system.resolvent
        resolvent.pencil.factorize(point.shift, point.beta)
        try:
            return self._method(point.slot)
        except AccuracyLimit:  # the factors may be at fault: try again, refining every solve
            resolvent.refine_always = True
            return self._method(point.slot)
        finally:
            resolvent.refine_always = False

    def _record(self, triplets: Triplets) -> Record:
        record = Record(Status.CONVERGED, {"gain": triplets.gain, "residual": triplets.residual})
        if self._stored:
            record.vectors = _modes(self._system.resolvent, triplets, self._stored)
        return record


def _modes(resolvent: Resolvent, triplets: Triplets, count: int) -> dict:
    forcing = resolvent.forcing.vectors(triplets.forcing[:, :count])
    response = resolvent.output(triplets.state[:, :count]) * resolvent.response.window[:, None]
    return {
        "forcing": (resolvent.forcing.owned_unknowns.start, forcing),
        "response": (resolvent.response.owned_unknowns.start, response),
    }
