"""What a run has left to compute, given what its results file holds."""

import h5py
import numpy as np

from resolvent_hpc.config.case import Case
from resolvent_hpc.formats.layout import DONE, create_slots
from resolvent_hpc.formats.results import Results
from resolvent_hpc.formats.shards import Shard
from resolvent_hpc.study.archive import Archive
from resolvent_hpc.study.destination import Progress
from resolvent_hpc.study.growth import GrowthSweep
from resolvent_hpc.study.points import Point, Schedule
from resolvent_hpc.study.records import Records
from resolvent_hpc.study.report import Report, counted
from resolvent_hpc.study.stepping import batches
from resolvent_hpc.study.targets import first_targets
from resolvent_hpc.system.problem import Problem, System


class Agenda:
    """Eigenvalue targets, points of the sweep and times of growth. Its methods are collective."""

    def __init__(self, case: Case, problem: Problem, archive: Archive, shard: Shard | None) -> None:
        self._case, self._size, self._archive, self._shard = case, problem.size, archive, shard
        is_first = shard is None or shard.number == 0
        self.progress = Progress()
        self.targets = first_targets(case, case.search) if case.search and is_first else []
        self.growth = None
        if case.growth is not None and is_first:
            self.growth = GrowthSweep(case, case.growth, problem)
        self.pending: list[Point] = []
        self.schedule: Schedule | None = None
        if case.resolvent is not None:
            self.records = Records(case, case.resolvent, problem)
            self.schedule = Schedule(case.resolvent, np.zeros(0, complex), np.zeros(0), shard)
            self.pending = self.schedule.next_round(None, set(), [])

    def resume(self, progress: Progress, report: Report) -> None:
        self.progress = progress
        if not progress.exists:
            return
        if progress.damaged:
            damaged = counted(len(progress.damaged), "stored point")
            report.warn(f"{damaged} failed the checksum and will be computed again.")
        if progress.has_spectrum:
            self.targets = []
        if not self.targets:
            self.plan_sweep()
        done = len(progress.whole)
        if (growth := self.growth) is not None:
            growth.pending = self._archive.read(growth.unfinished)
            done += len(growth.points) - len(growth.pending)
        if self.tasks():
            report.note(f"resuming with {counted(done, 'point')} done")

    def _batches(self) -> list[list[Point]]:
        if self._case.resolvent is None or self._case.is_stepped:
            return batches(self._case.resolvent, self.pending)
        return self.records.tasks(self.pending)

    def tasks(self) -> int:
        """The most that are left for the groups to share at one stage."""
        times = self.growth.pending if self.growth else []
        return max(len(self._batches()), len(self.targets), len(times))

    def plan_sweep(self) -> None:
        """Once the eigenvalues are in the file."""
        if (settings := self._case.resolvent) is not None:
            spectrum = self._archive.read(lambda results: (results.eigenvalues, results.eigen_beta))
            self.schedule = Schedule(settings, spectrum[0], spectrum[1], self._shard)
            self.pending = self.next_round(self.schedule, [])

    def next_round(self, schedule: Schedule, tried: list[Point]) -> list[Point]:
        def choose(results: Results) -> list[Point]:
            marked = np.flatnonzero(np.isin(results.status, DONE))
            sound = {*self.progress.whole, *(point.slot for point in tried)}
            return schedule.next_round(results, sound.intersection(marked.tolist()), tried)

        return self._archive.read(choose)

    def first_shift(self, system: System | None = None) -> tuple[complex, float]:
        """Where this group's work starts, so that a factorization there is not wasted."""
        tasks = [(centre, beta) for beta, centre in self.targets]
        tasks = tasks or [(point.shift, point.beta) for point, *_ in self._batches()]
        return ((system and system.groups.deal(tasks)) or tasks or [(1j, 0.0)])[0]

    def disk_bytes(self) -> tuple[int, int]:
        """The size of the file, and what this run has yet to write, checkpoints included."""
        size = needed = 20_000
        if (schedule := self.schedule) is not None:
            each = self.records.layout.bytes_per_point
            size += each * schedule.slots
            needed += each * max(schedule.least_points - len(self.progress.whole), 0)
        if (growth := self.growth) is not None:
            size += growth.layout.bytes_per_point * len(growth.points)
            needed += growth.layout.bytes_per_point * len(growth.pending)
        if (search := self._case.search) is not None:
            modes = len(self.targets) * search.count * (1 + search.adjoint) * 16 * self._size
            size += modes * (self._case.output.modes != "none")
            needed += 2 * modes
        return size, needed

    def create_slots(self, file: h5py.File) -> None:
        if (settings := self._case.resolvent) is not None:
            values, betas = (
                file[f"eigen/{n}"][()] if "eigen" in file else np.zeros(0)
                for n in ("value", "beta")
            )
            coordinates = Schedule(settings, values, betas).coordinates()
            create_slots(file.create_group("resolvent"), self.records.layout, coordinates)
        if self.growth is not None:
            self.growth.create_slots(file)
