"""A sweep by time-stepping: each group takes all frequencies of a beta and discount together."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from resolvent_hpc.config.analyses import Resolvent as Settings
from resolvent_hpc.errors import NumericalFailure
from resolvent_hpc.formats import checkpoint
from resolvent_hpc.formats.writer import Writer
from resolvent_hpc.methods.periodic_response import PeriodicResponse, Stepping
from resolvent_hpc.methods.time_stepping import Sketch, TimeStepping
from resolvent_hpc.methods.triplets import Triplets
from resolvent_hpc.parallel.mailbox import Mailbox
from resolvent_hpc.study.points import Point
from resolvent_hpc.study.records import Records
from resolvent_hpc.study.sweep import Sweep, sketch_vectors
from resolvent_hpc.system.problem import System

MOST_POWER_ITERATIONS = 100


def batches(settings: Settings | None, points: list[Point]) -> list[list[Point]]:
    """The points that one group computes together. Two forcings cannot share a frequency."""
    if (
        not settings
        or settings.method != "time-stepping"
        or settings.time_stepping.variant == "power"
    ):
        return [[point] for point in points]
    lines: dict[tuple[float, float, int], list[Point]] = {}
    seen: Counter[tuple[float, ...]] = Counter()
    for point in points:
        lines.setdefault((point.beta, point.discount, seen[point[1:]]), []).append(point)
        seen[point[1:]] += 1
    return list(lines.values())


class SteppedSweep(Sweep):
    def __init__(
        self,
        settings: Settings,
        records: Records,
        system: System,
        mailbox: Mailbox,
        folder: Path,
        fingerprint: str,
    ) -> None:
        self._records, self._system, self._mailbox = records, system, mailbox
        self._settings, self._folder, self._fingerprint = settings, folder, fingerprint

    def compute(self, points: list[Point], writer: Writer) -> None:
        with self._mailbox.phase():
            for line in self._system.groups.deal(batches(self._settings, points)):
                waiting = list(line)
                try:
                    for triplets in self._line(line):
                        self._store(waiting.pop(0), triplets, writer)
                except NumericalFailure as failure:
                    for point in waiting:
                        self._store(point, failure, writer)
                if self._system.groups.leads:
                    self._checkpoint_path(line).unlink(missing_ok=True)
        with suppress(OSError):
            self._folder.rmdir()

    def _checkpoint_path(self, line: list[Point]) -> Path:
        return self._folder / f"passes-from-point-{line[0].slot}.h5"

    def _line(self, line: list[Point]) -> Iterator[Triplets]:
        settings, system, first = self._settings, self._system, line[0]
        given, space = settings.time_stepping, system.resolvent.forcing
        implicit = settings.is_implicit(system.pencil.mass is not None)
        stepping = Stepping(
            implicit,
            given.time_step,
            given.tolerance,
            given.max_periods,
            given.variant == "transient",
        )
        omegas = np.array([point.omega for point in line])
        response = PeriodicResponse(system.pencil, omegas, first.beta, first.discount, stepping)
        iterations, settling = settings.randomized.power_iterations, 0.0
        if given.variant == "power":
            iterations, settling = MOST_POWER_ITERATIONS, given.tolerance
        method = TimeStepping(system.resolvent, response, settings.modes, iterations, settling)

        path, identity = self._checkpoint_path(line), f"{self._fingerprint} {omegas.tolist()}"
        sketch = Sketch(0, [sketch_vectors(settings, system)] * len(line), [])
        if saved := checkpoint.load(path, identity, space.comm):
            forcing = [space.coordinates(saved[f"forcing {i}"]) for i in range(len(line))]
            states = [saved[f"state {i}"] for i in range(len(line)) if "state 0" in saved]
            sketch = Sketch(int(saved["passes"]), forcing, states, bool(saved["settled"]))
            self._note(f"resuming after pass {sketch.passes}")
        began = time.monotonic()
        for sketch in method.passes(sketch):  # noqa: B020
            vectors = {f"forcing {i}": space.vectors(f) for i, f in enumerate(sketch.forcing)}
            vectors |= {f"state {i}": state for i, state in enumerate(sketch.states)}
            checkpoint.save(
                path,
                identity,
                {"passes": sketch.passes, "settled": int(sketch.settled)},
                vectors,
                space.comm,
            )
            self._note(
                f"pass {sketch.passes}: {response.periods} periods of {response.period:.4g}, "
                f"each of {response.steps} {'implicit' if implicit else 'explicit'} steps; "
                f"{time.monotonic() - began:.1f} s"
            )
        return method.triplets(sketch, np.array([point.shift for point in line]), first.beta)

    def _note(self, text: str) -> None:
        if self._system.groups.leads:
            self._mailbox.post("note", text)
