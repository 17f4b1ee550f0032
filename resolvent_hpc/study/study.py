"""One case from its inputs to its results file."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import h5py
import numpy as np
import yaml
from mpi4py import MPI

from resolvent_hpc.config.case import Case
from resolvent_hpc.errors import InputError, NumericalFailure, Stopped
from resolvent_hpc.formats import layout as format_layout
from resolvent_hpc.formats.record import copy_points
from resolvent_hpc.formats.spectrum import merge_parts
from resolvent_hpc.formats.writer import Writer, write_failure
from resolvent_hpc.parallel.groups import agreed
from resolvent_hpc.parallel.mailbox import Mailbox
from resolvent_hpc.study import destination
from resolvent_hpc.study.assemble import assemble
from resolvent_hpc.study.inputs import Inputs
from resolvent_hpc.study.placement import place
from resolvent_hpc.study.points import eigen_targets, sweep_points
from resolvent_hpc.study.report import Report, amount, counted
from resolvent_hpc.study.search import Search
from resolvent_hpc.study.sweep import Sweep, method_name, sweep_layout
from resolvent_hpc.system.problem import System
from resolvent_hpc.system.regularity import require_regular


class Study:
    """Creating one reads and validates the inputs. Every method is collective."""

    def __init__(self, case: Case, path: Path, world: MPI.Comm, report: Report) -> None:
        self.case, self.path, self.world = case, path, world
        self.report = report if world.rank == 0 else Report()
        self.points, self.targets = sweep_points(case), eigen_targets(case)
        with agreed(world):
            if world.rank == 0:
                destination.require_writable(path)
        inputs = Inputs(world, path)
        self.problem = assemble(case, inputs)
        self.fingerprint = destination.fingerprint(case, inputs.digests)
        self.layout = None
        if case.resolvent is not None:
            self.layout = sweep_layout(case, case.resolvent, self.problem, self.points)
        self.progress = destination.Progress()
        self.counts: dict[str, int] = {}
        self._parts = path.with_name(path.name + ".parts")

    def run(self, overwrite: bool, stop_reason: Callable[[], str | None]) -> None:
        """Compute what the file lacks. Raises Stopped if `stop_reason` gives one meanwhile."""
        with destination.exclusive(self.path, self.world):
            if not self._find_work(overwrite):
                return
            with self._system() as system, closing(Mailbox(system.groups, stop_reason)) as mailbox:
                mailbox.on("step", self.report.step)
                mailbox.on("failure", self._report_failure)
                self._require_well_posed(system)
                system.pencil.before_solve = mailbox.checkpoint
                if not self.progress.exists:
                    self._create_file()
                self._search(system, mailbox)
                self._sweep(system, mailbox)

    def check(self) -> None:
        """All the validation of a run that needs no factorization, and its plan."""
        self.pending = self.points
        try:
            earlier = destination.inspect(self.path, self.fingerprint, self.world)
        except InputError as clash:
            self.report.warn(str(clash))
        else:
            if earlier.exists:
                self.report.note(f"{self.path} has {counted(len(earlier.whole), 'finished point')}")
                self.progress = earlier
        with self._system():
            pass

    def _find_work(self, overwrite: bool) -> bool:
        if not overwrite:
            self.progress = destination.inspect(self.path, self.fingerprint, self.world)
        whole = set(self.progress.whole)
        self.pending = [point for point in self.points if point.slot not in whole]
        if self.progress.has_spectrum:
            self.targets = []
        if self.progress.damaged:
            damaged = counted(len(self.progress.damaged), "stored point")
            self.report.warn(f"{damaged} failed the checksum and will be computed again.")
        if not self.pending and not self.targets:
            self.report.note(f"{self.path} is complete; nothing to compute.")
            return False
        if self.progress.exists:
            self.report.note(f"resuming: {len(whole)} of {counted(len(self.points), 'point')} done")
        return True

    def _first_shift(self, system: System | None = None) -> tuple[complex, float]:
        """Where this group's work starts, so that a factorization there is not wasted."""
        tasks = [(centre, beta) for beta, centre in self.targets]
        tasks = tasks or [(point.shift, point.beta) for point in self.pending]
        return ((system and system.groups.deal(tasks)) or tasks)[0]

    @contextmanager
    def _system(self) -> Iterator[System]:
        tasks = max(len(self.pending), len(self.targets))
        placement = place(self.case, self.problem, self.world, tasks, *self._first_shift())
        system, report, groups = placement.system, self.report, placement.system.groups
        self._require_enough_unknowns(system)
        entries = self.world.allreduce(self.problem.terms[0].local.nnz)
        report.note(f"operator   {counted(self.problem.size, 'unknown')}, {entries:,} non-zeros")
        report.note(f"energy     {system.energy.name}")
        if self.case.eigen is not None and self.targets:
            targets = counted(len(self.targets), "target")
            report.note(f"eigen      {self.case.eigen.count} nearest each of {targets}")
        if (settings := self.case.resolvent) is not None:
            report.note(
                f"resolvent  {counted(len(self.points), 'point')}, "
                f"{counted(settings.modes, 'mode')}, {method_name(settings)}, "
                f"tolerance {settings.tolerance:g}"
            )
        report.note(f"ranks      {self.world.size} in {counted(groups.count, 'group')}")
        report.note(
            f"memory     {amount(placement.factor_bytes)} a factorization; "
            f"{amount(placement.demand.needed)} a node, of {amount(placement.demand.free)} free"
        )
        report.note(f"results    {self.path}, about {amount(self._bytes(len(self.points)))}")
        with agreed(self.world):
            if self.world.rank == 0:
                destination.require_room(
                    self.path,
                    self._bytes(len(self.points) - len(self.progress.whole), scratch=True),
                )
        del self.problem  # the groups have their own copies
        try:
            yield system
        except Stopped:
            system.destroy()
            raise
        self._count_work(system)
        system.destroy()
        groups.comm.Free()

    def _bytes(self, points: int, scratch: bool = False) -> int:
        size = 20_000 + (self.layout.bytes_per_point * points if self.layout else 0)
        if (eigen := self.case.eigen) is not None:
            copies = (self.case.output.modes != "none") + scratch
            vectors = len(self.targets) * eigen.count * (1 + eigen.adjoint)
            size += 16 * self.problem.size * vectors * copies
        return size

    def _require_enough_unknowns(self, system: System) -> None:
        eigen = self.case.eigen
        if eigen and "count" in eigen.model_fields_set and eigen.count > system.pencil.size:
            raise InputError(
                f"eigen.count: {eigen.count} is more than the operator's "
                f"{counted(system.pencil.size, 'unknown')}. Ask for fewer."
            )
        if (settings := self.case.resolvent) is not None:
            for side in ("forcing", "response"):
                dimension = getattr(system.resolvent, side).dimension
                if settings.modes > dimension:
                    raise InputError(
                        f"resolvent.modes: {settings.modes} is more than the {side}'s "
                        f"{counted(dimension, 'unknown')} with a non-zero weight. Ask for fewer "
                        "modes, or check the weights."
                    )

    def _require_well_posed(self, system: System) -> None:
        """Faults that only a factorization shows, found before any file is touched."""
        with agreed(self.world):
            try:
                if self.case.resolvent is not None:
                    system.resolvent.require_finite_gain()
                require_regular(system.pencil, *self._first_shift(system))
            except NumericalFailure as failure:
                raise InputError(str(failure)) from None

    def _report_failure(self, text: str) -> None:
        self.report.step(text.partition(": ")[0])
        self.report.warn(text)

    def _create_file(self, add: Callable[[h5py.File], None] = lambda _: None) -> None:
        """Write a new file with the finished points of the old one, and swap it in."""
        failure = None
        if self.world.rank == 0:
            case = yaml.safe_dump(self.case.settings(), sort_keys=False, allow_unicode=True)
            try:
                with format_layout.new_file(self.path) as file:
                    format_layout.write_header(
                        file, {"case": case, "fingerprint": self.fingerprint}
                    )
                    if self.layout is not None:
                        format_layout.create_slots(file, self.layout)
                    if self.progress.whole:
                        with format_layout.open_file(self.path) as old:
                            copy_points(old["resolvent"], file["resolvent"], self.progress.whole)
                    add(file)
            except (OSError, RuntimeError) as error:
                failure = write_failure(self.path, error)
        if failure := self.world.bcast(failure):
            raise Stopped(failure)

    def _search(self, system: System, mailbox: Mailbox) -> None:
        if self.case.eigen is None or not self.targets:
            return
        search = Search(self.case.eigen, system, mailbox, self._parts, self.fingerprint)
        unfinished = search.unfinished(self.targets)
        self.report.begin("targets", len(unfinished))
        search.compute(unfinished)
        parts = [search.part(target) for target in self.targets]
        with_vectors = self.case.output.modes != "none"
        self._create_file(lambda file: merge_parts(file, self.targets, parts, with_vectors))
        if self.world.rank == 0 and all(part.exists() for part in parts):
            shutil.rmtree(self._parts, ignore_errors=True)

    def _sweep(self, system: System, mailbox: Mailbox) -> None:
        if self.case.resolvent is None or not self.pending:
            return
        if self.world.rank == 0 and self.progress.damaged:
            with format_layout.open_file(self.path, "r+") as file:
                for slot in self.progress.damaged:
                    file["resolvent/status"][slot] = format_layout.Status.NOT_COMPUTED
                    file["resolvent/gain"][slot] = np.nan
        self.world.Barrier()
        self.report.begin("points", len(self.pending))
        writer = Writer(self.path, system.groups, mailbox)
        try:
            Sweep(self.case, self.case.resolvent, system, mailbox).compute(self.pending, writer)
        except Stopped:
            writer.close()
            raise
        writer.close()
        for failure in filter(None, self.world.allgather(writer.failure)):
            raise Stopped(failure)

    def _count_work(self, system: System) -> None:
        factors, world = system.pencil.factors, self.world
        self.counts = {
            "analyses": max(world.allgather(factors.analyses)),
            "factorizations": world.allreduce(factors.factorizations * system.groups.leads),
            "solves": world.allreduce(factors.solves * system.groups.leads),
            "mumps_bytes": max(world.allgather(factors.reported_bytes)),
        }
