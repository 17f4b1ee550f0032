"""Compute and store the resolvent's triplets, point by point, on every group."""

from collections.abc import Callable
from dataclasses import replace
from math import pi

from resolvent_hpc.config.analyses import Resolvent as Settings
from resolvent_hpc.errors import AccuracyLimit, NumericalFailure
from resolvent_hpc.formats.layout import Status
from resolvent_hpc.formats.record import Record
from resolvent_hpc.formats.writer import Writer
from resolvent_hpc.methods.block_lanczos import BlockLanczos
from resolvent_hpc.methods.krylov_schur import KrylovSchur
from resolvent_hpc.methods.neutral import NeutralProjection
from resolvent_hpc.methods.randomized import Randomized
from resolvent_hpc.methods.sparse import Sparse
from resolvent_hpc.methods.triplets import Triplets
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.parallel.mailbox import Mailbox
from resolvent_hpc.study.points import Point
from resolvent_hpc.study.records import Records
from resolvent_hpc.system.problem import System


def method_name(settings: Settings) -> str:
    return "block-lanczos" if settings.method == "auto" else settings.method


def _method(settings: Settings, system: System) -> Callable[[int], Triplets]:
    resolvent = system.resolvent
    if settings.method == "krylov-schur":
        return KrylovSchur(resolvent, settings.modes, settings.tolerance)
    if settings.method == "sparse":
        return Sparse(resolvent, settings.modes, settings.tolerance)
    if settings.method != "randomized":
        return BlockLanczos(resolvent, settings.modes, settings.tolerance)
    given, sketch = settings.randomized, sketch_vectors(settings, system)
    return Randomized(resolvent, settings.modes, sketch, given.power_iterations, given.variant)


def sketch_vectors(settings: Settings, system: System) -> Block:
    space = system.resolvent.forcing
    sketch = space.random(min(settings.test_vectors, space.dimension), settings.randomized.seed)
    if "sketch_weights" in system.vectors:
        sketch = space.coordinates(space.vectors(sketch) * system.vectors["sketch_weights"])
    return sketch


class Sweep:
    def __init__(
        self, settings: Settings, records: Records, system: System, mailbox: Mailbox
    ) -> None:
        self._records, self._system, self._mailbox = records, system, mailbox
        self._method, self._neutral, case = _method(settings, system), None, records.case
        if case.neutral_modes and case.period:
            self._neutral = NeutralProjection(
                system.pencil, 2 * pi / case.period, case.neutral_modes
            )
            system.resolvent.solver = self._neutral.solve

    def compute(self, points: list[Point], writer: Writer) -> None:
        tasks = self._records.tasks(points)
        with self._mailbox.phase():
            for point, *mirrors in self._system.groups.deal(tasks):
                try:
                    triplets = self._triplets(point)
                    self._store(point, triplets, writer)
                    for mirror in mirrors:
                        self._store(mirror, triplets.conjugated(), writer)
                except NumericalFailure as failure:
                    for failed in (point, *mirrors):
                        self._store(failed, failure, writer)

    def _store(self, point: Point, outcome: Triplets | NumericalFailure, writer: Writer) -> None:
        place = {"omega": point.omega, "beta": point.beta, "discount": point.discount}
        shown = [name for name in place if name == "omega" or self._records.is_swept(name)]
        where = " ".join(f"{name} {place[name]:<10.6g}" for name in shown)
        if isinstance(outcome, NumericalFailure):
            record, mail = (
                Record(Status.FAILED, {}),
                ("failure", f"{' '.join(where.split())} failed: {outcome}"),
            )
        else:
            record = self._records.record(self._system, outcome)
            gains = " ".join(f"{gain:<12.8g}" for gain in outcome.gain[:3])
            mail = "step", f"{where} gains {gains} residual {outcome.residual.max():.0e}"
        record.numbers |= place
        writer.store(point.slot, record)
        if self._system.groups.leads:
            self._mailbox.post(*mail)

    def _triplets(self, point: Point) -> Triplets:
        if self._neutral is None:
            self._system.pencil.factorize(point.shift, point.beta)
            return self._decompose(point)
        distance = self._neutral.factorize(point.shift, point.beta)
        return replace(self._decompose(point), numbers={"neutral_distance": distance})

    def _decompose(self, point: Point) -> Triplets:
        resolvent = self._system.resolvent
        try:
            return self._method(point.slot)
        except AccuracyLimit:  # the factors may be at fault: try again, refining every solve
            resolvent.refine_always = True
            return self._method(point.slot)
        finally:
            resolvent.refine_always = False
