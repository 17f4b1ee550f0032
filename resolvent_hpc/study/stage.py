"""The work before the linear analysis: a base state, kept on disk and found again."""

import hashlib
import json
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from resolvent_hpc.config.flow import Steady
from resolvent_hpc.config.solver import Solver
from resolvent_hpc.errors import InputError, NumericalFailure, Stopped
from resolvent_hpc.flow.damping import damp
from resolvent_hpc.flow.dynamics import VECTORS, Checkpoint, Dynamics, Monitor
from resolvent_hpc.flow.newton import newton
from resolvent_hpc.formats.checksum import MODULUS, checksum
from resolvent_hpc.formats.layout import new_file, open_file
from resolvent_hpc.formats.writer import write_failure
from resolvent_hpc.parallel.exchange import collected, dealt
from resolvent_hpc.parallel.rows import Rows
from resolvent_hpc.study.destination import flatten
from resolvent_hpc.study.inputs import Inputs
from resolvent_hpc.study.placement import linear_solver
from resolvent_hpc.study.report import Report
from resolvent_hpc.study.variation import Coefficients
from resolvent_hpc.system.gas import Gas
from resolvent_hpc.system.grid import Grid
from resolvent_hpc.system.matrix_free import Action
from resolvent_hpc.system.pencil import LinearSolver

LARGEST_SOLID_LU, SUBDOMAIN_UNKNOWNS = 20_000, 4000
SECONDS_BETWEEN_CHECKPOINTS, SECONDS_BETWEEN_LINES = 30, 2


@dataclass(frozen=True)
class Supplied:
    terms: list[Rows]
    mass: Rows | None = None
    grid: Grid | None = None
    gas: Gas | None = None  # with it, the default energy is Chu's
    weights: Rows | None = None
    action: Action | None = None
    samples: list[Coefficients] = field(default_factory=list)  # of the terms that snapshots gave


class Stage:
    """`result` holds what is stored under /flow; until it exists, `supply` uses a first guess.

    Only rank 0's `result` has the contents.
    The file of a base state is named after all that decides it, so any sweep finds it.
    """

    uses_sponge = is_imported = False
    solid_unknowns = 0  # of a three-dimensional flow

    def __init__(self, settings: Any, section: str, inputs: Inputs, results: Path) -> None:
        self.world = inputs.world
        described = flatten(settings.model_dump(mode="json", exclude_defaults=True), section)
        described = {
            key: value
            for key, value in described.items()
            if ("sponge" not in key or self.uses_sponge) and key != "flow.bloch"
        }
        text = json.dumps(described | inputs.digests, sort_keys=True)
        self.key = hashlib.sha256(text.encode()).hexdigest()
        self.path = results.with_name(f"base-flow-{self.key[:12]}.h5")
        self.result = self._read(results, "flow")
        if self.result is None:
            self.result = self._read(self.path, "flow")

    @property
    def has_to_solve(self) -> bool:
        return self.result is None and not self.is_imported

    def supply(self, inputs: Inputs) -> Supplied:
        raise NotImplementedError

    def solve(self, resumed: Checkpoint, solver: LinearSolver, monitor: Monitor) -> dict[str, Any]:
        raise NotImplementedError

    def describe(self) -> list[tuple[str, str]]:
        return []

    def write_mesh(self, group: h5py.Group) -> None: ...

    def write_result(self, file: h5py.File) -> None:
        if self.result:
            self._write(file, "flow", self.result)

    def linear_solver(self, given: Solver) -> LinearSolver:
        kind = given.linear if given.base_flow == "auto" else given.base_flow
        if given.base_flow == "auto" and self.solid_unknowns > LARGEST_SOLID_LU:
            kind = "gmres"
        solver = linear_solver(given, kind)
        if solver.gmres is None:
            return solver
        subdomains = max(solver.gmres.subdomains, self.solid_unknowns // SUBDOMAIN_UNKNOWNS)
        if "subdomains" in given.gmres.model_fields_set:
            subdomains = solver.gmres.subdomains
        overlap = solver.gmres.overlap if "overlap" in given.gmres.model_fields_set else 1
        return LinearSolver(replace(solver.gmres, subdomains=subdomains, overlap=overlap))

    def compute(self, given: Solver, report: Report, stop_reason: Callable[[], str | None]) -> None:
        solver = self.linear_solver(given)
        saved, printed = time.monotonic(), 0.0

        def monitor(text: str, checkpoint: Checkpoint) -> None:
            nonlocal saved, printed
            now = self.world.bcast(time.monotonic())
            if now - printed > SECONDS_BETWEEN_LINES:
                report.note(f"base flow  {text}")
                printed = now
            reasons = list(filter(None, self.world.allgather(stop_reason())))
            if reasons or now - saved > SECONDS_BETWEEN_CHECKPOINTS:
                vectors = (name for name in VECTORS if name in checkpoint)
                whole = {name: collected(checkpoint[name].T, self.world).T for name in vectors}
                self._save("checkpoint", checkpoint | whole)
                saved = now
            if reasons:
                raise Stopped(reasons[0])

        saved = self.world.bcast(saved)
        if resumed := self._resumed():
            report.note(f"base flow  resuming from step {resumed['step']}")
        try:
            self.result = self.solve(resumed, solver, monitor)
        except NumericalFailure as failure:
            raise InputError(f"no base flow was found: {failure}") from None
        self._save("flow", self.result)

    def _resumed(self) -> Checkpoint:
        found = self._read(self.path, "checkpoint") or {}
        common = self.world.bcast({key: None if key in VECTORS else found[key] for key in found})
        return {
            key: dealt(np.transpose(found.get(key)), self.world).T if key in VECTORS else value
            for key, value in common.items()
        }

    def _read(self, path: Path, name: str) -> dict[str, Any] | None:
        found = None
        if self.world.rank == 0:
            try:
                with open_file(path) as file:
                    group = file[name]
                    if group.attrs["key"] == self.key and group.attrs["checksum"] == _checksum(
                        group
                    ):
                        found = {
                            key: item[()] if item.ndim else item[()].item()
                            for key, item in group.items()
                        }
            except (OSError, KeyError, RuntimeError):
                pass  # absent or damaged: it is computed again
        return found or {} if self.world.bcast(found is not None) else None

    def _write(self, file: h5py.File, name: str, content: dict[str, Any]) -> None:
        group = file.create_group(name)
        group.update(content)
        group.attrs["key"] = self.key
        group.attrs["checksum"] = _checksum(group)

    def _save(self, name: str, content: dict[str, Any]) -> None:
        failure = None
        if self.world.rank == 0:
            try:
                with new_file(self.path, shared=True) as file:
                    self._write(file, name, content)
            except (OSError, RuntimeError) as error:
                failure = write_failure(self.path, error)
        if failure := self.world.bcast(failure):
            raise Stopped(failure)


def _checksum(group: h5py.Group) -> np.uint64:
    return np.uint64(sum(checksum(item[()], name) for name, item in group.items()) % MODULUS)


def steady_state(
    dynamics: Dynamics, settings: Steady, start: Checkpoint, monitor: Monitor
) -> Checkpoint:
    if settings.method == "sfd":
        limits = settings.time_step or 1.0, settings.tolerance, settings.max_steps or 10000
        return damp(dynamics, start, *limits, monitor, settings.gain, settings.width)
    limits = settings.time_step or 0.3, settings.tolerance, settings.max_steps or 300
    return newton(dynamics, start, *limits, monitor)


def residual_record(dynamics: Dynamics, final: Checkpoint) -> dict[str, Any]:
    """The norm of dq/dt at the base state, and the relative one after each step of the solver."""
    residual = dynamics.norm(dynamics.residual(final["state"]))
    return {"residual": residual, "history": final.get("history", np.zeros(0))}
