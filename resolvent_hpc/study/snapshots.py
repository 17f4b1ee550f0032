"""The data section: from trajectories to a reduced model, and the measures of its quality."""

from dataclasses import replace
from typing import Any

import numpy as np

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.extensions import Data
from resolvent_hpc.config.ranges import expand
from resolvent_hpc.config.system import Energy
from resolvent_hpc.errors import InputError
from resolvent_hpc.methods import dmd
from resolvent_hpc.parallel.blocks import total
from resolvent_hpc.parallel.groups import agreed
from resolvent_hpc.parallel.rows import Rows, diagonal_rows, share
from resolvent_hpc.study.inputs import Inputs
from resolvent_hpc.study.points import automatic_discount, omegas
from resolvent_hpc.study.report import counted
from resolvent_hpc.system.problem import Problem
from resolvent_hpc.system.reduced import Reduced
from resolvent_hpc.system.space import Space

KEY = "data.snapshots"
LEAST_PAIRS, MOST_COMPARED = 5, 40
SLIGHT = 1e-6


def read_trajectories(case: Case, settings: Data, inputs: Inputs) -> list[Rows]:
    """This rank's unknowns by snapshots."""
    nyquist, world, found = np.pi / settings.time_step, inputs.world, list[Rows]()
    if case.resolvent and (fastest := abs(omegas(case.resolvent)).max()) > nyquist:
        raise InputError(
            f"resolvent.omega: {fastest:g} is above the Nyquist frequency {nyquist:g} of "
            "data.time_step, so the snapshots say nothing about it. Stay below, or sample faster."
        )
    for key, name in inputs.series(KEY, settings.snapshots).items():
        rows = inputs.table(key, name, real=False)
        if settings.time_along == "rows":
            shares = world.allgather(share(rows.shape[1], world))
            pieces = world.alltoall([rows.local[:, s.start : s.stop] for s in shares])
            rows = Rows(np.vstack(pieces).T, shares[world.rank].start, rows.shape[::-1])
        if rows.shape[1] < 2 or rows.shape[0] != (found or [rows])[0].shape[0]:
            raise InputError(
                f"{KEY}: {name} has {counted(rows.shape[1], 'snapshot')} of {rows.shape[0]} "
                "unknowns. Give a table of two or more for each trajectory, all with the "
                f"{(found or [rows])[0].shape[0]} unknowns of the first, and check data.time_along."
            )
        length = settings.length or rows.shape[1]
        if rows.shape[1] % length:
            raise InputError(
                f"data.length: {name} has {rows.shape[1]} snapshots, which is no multiple of "
                f"{length}. Check it and data.time_along."
            )
        parts = np.split(rows.local, rows.shape[1] // length, axis=1)
        found += [Rows(part, rows.start, (rows.shape[0], length)) for part in parts]
    if (pairs := sum(rows.shape[1] - 1 for rows in found)) < LEAST_PAIRS:
        raise InputError(f"{KEY}: too few data, with {counted(pairs, 'step')} in all. Give more.")
    return found


def fitted(problem: Problem, case: Case, settings: Data, trajectories: list[Rows]) -> Problem:
    """Empties `trajectories`, to free their memory."""
    world, start = problem.grid.comm, trajectories[0].start
    ends = np.cumsum([rows.shape[1] for rows in trajectories])
    snapshots = np.empty((len(trajectories[0].owned), ends[-1]), complex, order="F")
    for part in np.split(snapshots, ends[:-1], axis=1):
        part[:] = trajectories.pop(0).local
    space = _fitting_space(problem, case, snapshots)
    basis, coordinates = dmd.compress(space, snapshots)
    del snapshots
    found = None
    with agreed(world):
        if world.rank == 0:
            found = _fit(case, settings, np.split(coordinates, ends[:-1], axis=1))
    model, notes = world.bcast(found)
    basis = basis @ model.subspace
    shape = problem.size, basis.shape[1]
    sides = Rows(basis, start, shape), Rows(dmd.weighted(space, basis), start, shape)
    space.destroy()
    return replace(problem, reduced=Reduced(*sides, model.small), notes=notes)


def _fitting_space(problem: Problem, case: Case, snapshots: np.ndarray) -> Space:
    """The energy, made definite: what has none may still drive the rest.

    The addition is slight, so that a slaved unknown, such as a pressure, does not bias the model.
    """
    weights, world = problem.energy, problem.grid.comm
    if case.energy == Energy() and problem.response.matrix is None:
        weights = problem.response.weights
    rows, space = weights.matrix, Space(weights.matrix, weights.name, world)
    if space.dimension == problem.size and space.has_energy_for(space.random(1, 0)):
        return space
    space.destroy()
    diagonal, squares = rows.diagonal().real, np.array([np.vdot(q, q).real for q in snapshots])
    energy, unweighted = total(np.array([diagonal @ squares, squares[diagonal == 0].sum()]), world)
    added = SLIGHT * np.where(diagonal > 0, diagonal, energy / (unweighted or 1))
    definite = rows.local + diagonal_rows(added, rows.start, problem.size).local
    return Space(replace(rows, local=definite), weights.name, world)


def _fit(case: Case, settings: Data, parts: list[np.ndarray]) -> tuple[dmd.Fit, dict[str, Any]]:
    if not any(part[:, :-1].any() for part in parts):
        raise InputError(f"{KEY}: they have no energy. Check the files and the weights.")
    model = dmd.fit(parts, settings.time_step, settings.rank)
    rank = model.small.rank
    if rank < max(settings.rank or 0, case.resolvent.modes if case.resolvent else 0):
        raise InputError(
            f"{KEY}: too few data: they give a model of rank {rank}. Lower data.rank and "
            "resolvent.modes to that; more trajectories can raise it, up to the unknowns' number."
        )
    eigenvalues = model.small.rates(np.linalg.eigvals(model.small.step))
    notes = {
        "eigenvalue": eigenvalues[np.argsort(-eigenvalues.real)],
        "singular_value": model.singular_values,
        "prediction_error": model.error,
        "gain_change": _gain_change(case, settings, parts, model, eigenvalues),
        "quadrature_error": settings.time_step / 2 * (model.small.generator is None),
        "trajectories": len(parts),
        "snapshots": sum(part.shape[1] for part in parts),
    }
    return model, {f"data/{name}": value for name, value in notes.items()}


def _gain_change(
    case: Case, settings: Data, parts: list[np.ndarray], model: dmd.Fit, eigenvalues: np.ndarray
) -> float:
    """Of the leading gain, without every third trajectory. A good fit may miss the forcing."""
    fewer = [part for index, part in enumerate(parts) if index % 3 != 1]
    enough = sum(part.shape[1] - 1 for part in fewer) > 1 and any(p[:, :-1].any() for p in fewer)
    if len(parts) == 1 or not enough:
        return np.nan
    frequencies = omegas(case.resolvent) if case.resolvent else -eigenvalues.imag
    frequencies = frequencies[:: -(-len(frequencies) // MOST_COMPARED)]
    discount = automatic_discount(eigenvalues, 0)
    if case.resolvent and case.resolvent.discount != "auto":
        discount = expand(case.resolvent.discount).min()
    other = dmd.fit(fewer, settings.time_step, settings.rank)
    shifts = discount - 1j * frequencies
    try:
        gains = np.array(
            [[np.linalg.norm(m.small.resolvent(s), 2) for s in shifts] for m in (model, other)]
        )
    except np.linalg.LinAlgError:  # a frequency on an eigenvalue, which its point will report
        return np.inf
    return float(abs(gains[1] / gains[0] - 1).max())
