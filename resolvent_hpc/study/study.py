"""One case from its inputs to its results file."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from mpi4py import MPI

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.idle_keys import idle_keys
from resolvent_hpc.errors import InputError, NotConverged, NumericalFailure, Stopped
from resolvent_hpc.formats.access import require_writable
from resolvent_hpc.formats.shards import Shard
from resolvent_hpc.formats.spectrum import merge_parts
from resolvent_hpc.formats.writer import Writer
from resolvent_hpc.parallel.groups import agreed
from resolvent_hpc.parallel.mailbox import Mailbox
from resolvent_hpc.study import destination, plan
from resolvent_hpc.study.agenda import Agenda
from resolvent_hpc.study.archive import Archive
from resolvent_hpc.study.assemble import assemble, prepare
from resolvent_hpc.study.inputs import Inputs
from resolvent_hpc.study.operator_file import write_operator
from resolvent_hpc.study.placement import Placement, could_run_out, place, require_base_flow_fit
from resolvent_hpc.study.points import Point
from resolvent_hpc.study.report import Report, amount, counted
from resolvent_hpc.study.search import Search
from resolvent_hpc.study.stepping import SteppedSweep
from resolvent_hpc.study.sweep import Sweep
from resolvent_hpc.study.targets import Target, covered_range, further_targets
from resolvent_hpc.system.problem import System
from resolvent_hpc.system.regularity import require_regular


class Study:
    """Creating one reads and validates the inputs. Every method is collective."""

    def __init__(
        self,
        case: Case,
        path: Path,
        world: MPI.Comm,
        report: Report,
        arrays: dict[str, Any] | None = None,
        shard: Shard | None = None,
    ) -> None:
        if shard is not None:
            if case.resolvent is None or case.resolvent.needs_spectrum:
                raise InputError(
                    "--shard needs a sweep whose points are known beforehand. Give a list or range "
                    "of omega and a number for discount, or run it as one job; eigenvalues and "
                    "transient growth are not shared out."
                )
            path = shard.path(path)
        self.case, self.path, self.world = case, path, world
        self.report = report if world.rank == 0 else Report()
        for warning in idle_keys(case):
            self.report.warn(warning)
        self.counts: dict[str, float] = {}
        self._parts = path.with_name(path.name + ".parts")
        with agreed(world):
            if world.rank == 0:
                require_writable(path)
                if case.output.operator is not None:
                    require_writable(Path(case.output.operator))
        self._inputs = inputs = Inputs(world, path, arrays)
        if case.output.operator is not None:
            inputs.outputs.append(Path(case.output.operator))
            if inputs.outputs[-1].resolve() == path.resolve():
                raise InputError("output.operator is the results file. Give it another name.")
        self._stage = prepare(case, inputs, path)
        self._problem = assemble(case, inputs, self._stage)
        self._fingerprint = destination.fingerprint(
            case, {**inputs.digests, **({"shard": shard} if shard else {})}
        )
        self._archive = Archive(path, case, self._problem, self._fingerprint, self._stage)
        self._agenda = Agenda(case, self._problem, self._archive, shard)

    def run(self, overwrite: bool, stop_reason: Callable[[], str | None]) -> None:
        """Compute what the file lacks. Raises Stopped if `stop_reason` gives one meanwhile."""
        with destination.exclusive(self.path, self.world):
            if not overwrite:
                self._agenda.resume(self._inspect(), self.report)
            self._prepare_operator(stop_reason)
            if not self._agenda.tasks():
                if self._agenda.progress.exists:
                    self.report.note(f"{self.path} is complete; nothing to compute.")
                else:  # a base flow alone, or a shard beyond the last point
                    self._archive.create(self._agenda.create_slots, [])
                return
            with self._system() as system, closing(Mailbox(system.groups, stop_reason)) as mailbox:
                mailbox.on("note", self.report.note)
                mailbox.on("step", self.report.step)
                mailbox.on("failure", self._report_failure)
                self._require_well_posed(system)
                system.pencil.before_solve = mailbox.checkpoint
                if not self._agenda.progress.exists:
                    self._archive.create(self._agenda.create_slots, [])
                self._search(system, mailbox)
                self._sweep(system, mailbox)
                self._grow(system, mailbox)

    def check(self) -> None:
        """All the validation of a run that needs no factorization, and its plan."""
        try:
            self._agenda.progress = self._inspect()
        except InputError as clash:
            self.report.warn(str(clash))
        if self._agenda.progress.exists:
            self.report.note(
                f"{self.path} has {counted(len(self._agenda.progress.whole), 'finished point')}"
            )
        for key, form in self._inputs.forms.items():
            self.report.note(f"{'read':<11}{key}: {form}")
        self._describe_stage()
        self._require_base_flow_fit()
        with self._system(advise=True):
            pass

    def _inspect(self) -> destination.Progress:
        return destination.inspect(self.path, self._fingerprint, self.world)

    def _require_base_flow_fit(self) -> None:
        stage = self._stage
        if stage and stage.has_to_solve and could_run_out(self._problem, self.world):
            require_base_flow_fit(self._problem, self.world, stage.linear_solver(self.case.solver))

    def _describe_stage(self) -> None:
        for heading, text in self._stage.describe() if self._stage else ():
            self.report.note(f"{heading:<11}{text}")

    def _prepare_operator(self, stop_reason: Callable[[], str | None]) -> None:
        """Replace the operator about a first guess, used for validation, by the real one."""
        self._describe_stage()
        if (stage := self._stage) is not None and stage.result is None:
            self._require_base_flow_fit()
            will_change = stage.has_to_solve
            if will_change and self._agenda.tasks() and could_run_out(self._problem, self.world):
                self._place().system.destroy()  # what will not fit is refused before the wait
            stage.compute(self.case.solver, self.report, stop_reason)
            if will_change:
                self._problem = assemble(self.case, self._inputs, stage)
        if self.case.output.operator is not None:
            write_operator(Path(self.case.output.operator), self._problem)

    def _place(self) -> Placement:
        return place(
            self.case, self._problem, self.world, self._agenda.tasks(), *self._agenda.first_shift()
        )

    @contextmanager
    def _system(self, advise: bool = False) -> Iterator[System]:
        placement = self._place()
        system = placement.system
        plan.validate(self.case, system)
        for heading, text in plan.describe(self.case, self._problem, placement, advise):
            self.report.note(f"{heading:<11}{text}")
        size, still_needed = self._agenda.disk_bytes()
        self.report.note(f"{'results':<11}{self.path}, about {amount(size)}")
        for caution in plan.cautions(self.case, system):
            self.report.warn(caution)
        with agreed(self.world):
            if self.world.rank == 0:
                destination.require_room(self.path, still_needed)
        del self._problem  # the groups have their own copies
        try:
            yield system
        except Stopped:
            system.destroy()
            raise
        self._count_work(system)
        system.destroy()
        system.groups.comm.Free()

    def _require_well_posed(self, system: System) -> None:
        """Faults that only a factorization shows, found before any file is touched."""
        with agreed(self.world):
            try:
                if self.case.has_sides:
                    system.resolvent.require_finite_gain()
                if self.case.uses_frequency_domain:
                    require_regular(system.pencil, *self._agenda.first_shift(system))
            except NotConverged:
                pass  # an iterative solve; its points will say so
            except NumericalFailure as failure:
                raise InputError(str(failure)) from None

    def _report_failure(self, text: str) -> None:
        self.report.step(text.partition(": ")[0])
        self.report.warn(text)

    def _search(self, system: System, mailbox: Mailbox) -> None:
        settings, targets, radii = self.case.search, self._agenda.targets, dict[Target, float]()
        if settings is None or not targets:
            return
        search = Search(
            settings,
            system,
            mailbox,
            self._parts,
            self._fingerprint,
            self.case.searches_by_stepping,
        )
        while targets:
            unfinished = search.unfinished(targets)
            self.report.begin("targets", len(unfinished))
            search.compute(unfinished)
            radii |= search.radii(targets)
            targets = further_targets(self.case, settings, radii)
        parts = {target: search.part(target) for target in radii}

        def fill(file: h5py.File) -> None:
            span = covered_range(self.case, settings)
            merge_parts(file, parts, span, with_modes=self.case.output.modes != "none")
            self._agenda.create_slots(file)

        self._archive.create(fill, self._agenda.progress.whole)
        if self.world.rank == 0 and all(radii.values()):
            shutil.rmtree(self._parts, ignore_errors=True)
        self._agenda.plan_sweep()

    def _sweep(self, system: System, mailbox: Mailbox) -> None:
        settings, schedule, pending = (
            self.case.resolvent,
            self._agenda.schedule,
            self._agenda.pending,
        )
        if settings is None or schedule is None or np.isnan(schedule.discounts).any():
            return
        used = self._archive.read(lambda results: np.flatnonzero(results.status).tolist())
        self._archive.clear(
            sorted(set(used) - set(self._agenda.progress.whole)), schedule.coordinates()
        )
        parts, tried = (settings, self._agenda.records, system, mailbox), list[Point]()
        sweep = (
            SteppedSweep(*parts, self._parts, self._fingerprint)
            if self.case.is_stepped
            else Sweep(*parts)
        )
        while pending:
            self.report.begin("points", len(pending))
            with Writer(self.path, system.groups, mailbox, "resolvent") as writer:
                sweep.compute(pending, writer)
            tried += pending
            pending = self._agenda.next_round(schedule, tried)

    def _grow(self, system: System, mailbox: Mailbox) -> None:
        if (growth := self._agenda.growth) is not None:
            growth.pending = self._archive.read(growth.unfinished)
            self.report.begin("times", len(growth.pending))
            with Writer(self.path, system.groups, mailbox, "growth") as writer:
                growth.compute(system, mailbox, writer)

    def _count_work(self, system: System) -> None:
        factors, world = system.pencil.factors, self.world
        self.counts = {
            "analyses": max(world.allgather(factors.analyses)),
            "factorizations": world.allreduce(factors.factorizations * system.groups.leads),
            "solves": world.allreduce(factors.solves * system.groups.leads),
            "mumps_seconds": world.allreduce(factors.seconds) / world.size,
            "mumps_bytes": max(world.allgather(factors.reported_bytes)),
        }
