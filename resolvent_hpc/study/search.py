"""Search for eigenvalues around each target, with a checkpoint file for each."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from resolvent_hpc.config.analyses import Eigen
from resolvent_hpc.errors import NumericalFailure
from resolvent_hpc.formats import checkpoint
from resolvent_hpc.formats.layout import open_file
from resolvent_hpc.formats.spectrum import is_finished_part
from resolvent_hpc.methods.derived import wavemaker
from resolvent_hpc.methods.eigenmodes import accepted, direct_modes, paired_modes
from resolvent_hpc.methods.rightmost import rightmost
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.parallel.mailbox import Mailbox
from resolvent_hpc.study.report import counted
from resolvent_hpc.study.targets import Target
from resolvent_hpc.system.problem import System
from resolvent_hpc.system.space import Space


class Search:
    def __init__(
        self,
        settings: Eigen,
        system: System,
        mailbox: Mailbox,
        folder: Path,
        fingerprint: str,
        by_stepping: bool,
    ) -> None:
        self._settings, self._system, self._mailbox = settings, system, mailbox
        self._folder, self._fingerprint, self._by_stepping = folder, fingerprint, by_stepping

    def part(self, target: Target) -> Path:
        beta, centre = target
        return self._folder / f"beta{beta:+}_target{centre.real:+}{centre.imag:+}j.h5"

    def unfinished(self, targets: list[Target]) -> list[Target]:
        world, missing = self._system.groups.world, []
        for index in range(world.rank, len(targets), world.size):
            if not is_finished_part(self.part(targets[index]), self._fingerprint):
                self.part(targets[index]).unlink(missing_ok=True)
                missing.append(index)
        return [targets[index] for index in sorted(world.allreduce(missing))]

    def radii(self, targets: list[Target]) -> dict[Target, float]:
        """Within which all eigenvalues were found; 0 for a search that failed."""

        def radius(target: Target) -> float:
            if not self.part(target).exists():
                return 0
            with open_file(self.part(target)) as file:
                return float(file["radius"][()])

        world = self._system.groups.world
        return world.bcast({t: radius(t) for t in targets} if world.rank == 0 else None)

    def compute(self, targets: list[Target]) -> None:
        groups = self._system.groups
        with self._mailbox.phase():
            for beta, centre in groups.deal(targets):
                where = f"target {centre:.6g}" + (f" at beta {beta:.6g}" if beta else "")
                try:
                    mail = "step", f"{where}: {self._search((beta, centre))}"
                except NumericalFailure as failure:
                    mail = "failure", f"{where} failed: {failure}"
                if groups.leads:
                    self._mailbox.post(*mail)

    def _search(self, target: Target) -> str:
        settings, pencil, (beta, centre) = self._settings, self._system.pencil, target
        find = None
        if self._by_stepping:
            find = partial(
                rightmost,
                pencil,
                beta,
                settings.horizon,
                tolerance=settings.tolerance,
                adjoint=True,
            )
            modes = accepted(find(settings.count, adjoint=False), settings.tolerance)
        else:
            modes = direct_modes(pencil, centre, beta, settings.count, settings.tolerance)
        if not len(modes.values):
            raise NumericalFailure("no finite eigenvalue was found. Check the mass matrix.")
        found = len(modes.values)
        radius = scale = max(abs(modes.values - centre).max(), 1e-6)
        if found < settings.count or found == pencil.size or self._by_stepping:
            radius = np.inf  # there are no others, or none further right
        partners = None
        if settings.adjoint:
            modes, partners = paired_modes(pencil, modes, settings.tolerance, find)
        direct = _unit_energy(self._system.energy, modes.vectors)
        if len(modes.values):
            direct *= blocks.reference_phases(direct, pencil.comm)
        vectors, residual = {"direct": direct}, modes.residual
        if partners is not None:
            adjoint = _unit_energy(self._system.energy, partners.vectors)
            overlap = blocks.column_dots(adjoint, pencil.apply_mass(direct), pencil.comm)
            vectors["adjoint"] = adjoint * np.exp(1j * np.angle(overlap))  # w^H M x > 0
            if "point_sum" in self._system.matrices:
                vectors["wavemaker"] = wavemaker(self._system, direct, adjoint, abs(overlap))
            residual = np.maximum(residual, partners.residual)
        values = pencil.polished(modes.values, modes.vectors)
        numbers = {"value": values, "residual": residual, "scale": scale}
        self._save(
            target, numbers | {"radius": radius, "unconfirmed": found - len(residual)}, vectors
        )
        summary = counted(len(residual), "eigenvalue") + " (no more are finite)" * (
            found < settings.count
        )
        return (
            summary + f", largest growth rate {modes.values.real.max():.6g}"
            if len(residual)
            else summary
        )

    def _save(self, target: Target, numbers: dict[str, Any], vectors: dict[str, Block]) -> None:
        checkpoint.save(
            self.part(target), self._fingerprint, numbers, vectors, self._system.pencil.comm
        )


def _unit_energy(space: Space, vectors: Block) -> Block:
    """A mode that carries no energy gets unit length instead."""
    lengths = blocks.column_norms(vectors, space.comm)
    energies = space.norms(space.coordinates(vectors))
    return vectors / np.where(energies > 1e-100 * lengths, energies, lengths)
