"""From a case to the linear system's data."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.models import GinzburgLandau
from resolvent_hpc.config.system import Energy, Operator
from resolvent_hpc.errors import InputError
from resolvent_hpc.models.model import Model
from resolvent_hpc.parallel.rows import Rows, on_first_rank
from resolvent_hpc.study.extras import build_extras
from resolvent_hpc.study.fields import build_gas, build_grid
from resolvent_hpc.study.inputs import Inputs, dimensions, label
from resolvent_hpc.study.lifting import harmonic_problem, wavelet_problem
from resolvent_hpc.study.points import betas
from resolvent_hpc.study.sides import Builder
from resolvent_hpc.study.snapshots import fitted, read_trajectories
from resolvent_hpc.study.stage import Stage, Supplied
from resolvent_hpc.study.variation import (
    Coefficients,
    from_snapshots,
    read_fourier,
    unresolved_share,
)
from resolvent_hpc.system.problem import Problem


def prepare(case: Case, inputs: Inputs, results: Path) -> Stage | None:
    """The stage that supplies the operator, if it is not simply read."""
    if case.flow is not None:
        from resolvent_hpc.study.flow_stage import FlowStage

        return FlowStage(case.flow, bool(betas(case).any()), inputs, results)
    if case.operator is not None and case.operator.python is not None:
        from resolvent_hpc.study.python_stage import PythonStage

        return PythonStage(case.operator, case.operator.python, inputs, results)
    return None


def assemble(case: Case, inputs: Inputs, stage: Stage | None) -> Problem:
    model = _model(case, inputs)
    trajectories = read_trajectories(case, case.data, inputs) if case.data else []
    if stage is not None:
        supplied = stage.supply(inputs)
    elif case.data is not None:
        size, mine = trajectories[0].shape[0], trajectories[0].owned
        supplied = Supplied([Rows(sp.csr_matrix((len(mine), size)), mine.start, (size, size))])
    else:
        supplied = (
            _shared_out(model, inputs) if model else _read(case.operator or Operator(), inputs)
        )
    terms, mass = supplied.terms, supplied.mass
    duration = case.period or (case.wavelet and case.wavelet.duration)
    if len(terms) == 1 and betas(case).any():
        raise InputError("beta: the operator does not depend on it. Give operator.beta_terms.")
    if supplied.action and (mass or case.factorizes(False) or case.output.operator or duration):
        raise InputError(
            "operator.python: without a sparsity or stencil the operator is matrix-free. That "
            "needs method: time-stepping (under eigen too, without a sweep), the explicit scheme, "
            "no targets and no mass matrix."
        )
    if mass and case.resolvent and case.resolvent.time_stepping.scheme == "explicit":
        raise InputError("resolvent.time_stepping.scheme: a mass matrix needs the implicit one.")
    grid = supplied.grid
    if grid is None or case.grid is not None:
        grid = build_grid(case, model, terms[0].shape[0], inputs)
    gas, energy = supplied.gas or build_gas(case, model, grid, inputs), case.energy
    if supplied.gas is not None and energy == Energy():
        energy = Energy(norm="chu")
    builder = Builder(inputs, grid, gas, mass, energy, supplied.weights)
    forcing, response = (
        builder.side("forcing", case.forcing),
        builder.side("response", case.response),
    )
    extras = build_extras(case, builder, forcing)
    problem = Problem(terms, mass, builder.energy, forcing, response, grid, extras, supplied.action)
    if case.data is not None:
        return fitted(problem, case, case.data, trajectories)
    return _over_time(problem, case, duration, supplied.samples, inputs) if duration else problem


def _over_time(
    problem: Problem, case: Case, duration: float, variation: list[Coefficients], inputs: Inputs
) -> Problem:
    if variation and case.harmonic:  # a wavelet's samples need not be of a smooth period
        problem.notes["harmonic/unresolved"] = unresolved_share(variation[0], inputs.world)
    if case.operator and case.operator.fourier:
        variation = [read_fourier(case.operator, problem.terms[0].shape, inputs)]
    if case.harmonic is not None:
        return harmonic_problem(problem, variation, duration, case.harmonic)
    return wavelet_problem(problem, variation, duration, case.wavelet) if case.wavelet else problem


def _read(settings: Operator, inputs: Inputs) -> Supplied:
    files: dict[str, Any] = {"operator.matrix": settings.matrix}
    if settings.snapshots:
        files = inputs.series("operator.snapshots", settings.snapshots)
    first, *later = files.items()
    terms, samples = [inputs.matrix(*first)], []
    shape = terms[0].shape
    if shape[0] != shape[1]:
        raise InputError(
            f"{label(*first)} is {dimensions(shape)}, not square. "
            "Give the linearized operator, with one equation for each unknown."
        )
    if settings.snapshots:
        samples = [from_snapshots([*terms, *(inputs.matrix(*file, shape) for file in later)])]
        terms = [samples[0][0]]
    zero = Rows(sp.csr_matrix(terms[0].local.shape), terms[0].start, shape)
    for index, given in enumerate(settings.beta_terms or ()):
        terms.append(inputs.matrix(f"operator.beta_terms.{index}", given, shape) if given else zero)
    mass = None if settings.mass is None else inputs.matrix("operator.mass", settings.mass, shape)
    if mass is not None and not inputs.world.allreduce(mass.local.nnz):
        raise InputError(f"operator.mass: {settings.mass} is all zero. Check the file.")
    return Supplied(terms, mass, samples=samples)


def _shared_out(model: Model, inputs: Inputs) -> Supplied:
    """No digests: the settings identify a model, and its entries vary with the machine."""
    untracked, key = Inputs(inputs.world), "operator.model"
    terms = [untracked.matrix(key, term) for term in model.terms]
    mass = None if model.mass is None else untracked.matrix(key, model.mass)
    return Supplied(terms, mass, weights=untracked.weights(key, model.weights, len(model.weights)))


def _model(case: Case, inputs: Inputs) -> Model | None:
    given = case.operator.model if case.operator else None
    if given is None:
        return None
    if isinstance(given, GinzburgLandau):
        from resolvent_hpc.models.ginzburg_landau import ginzburg_landau

        return ginzburg_landau(given.nu, given.gamma, given.mu, given.mu2, given.points)

    from resolvent_hpc.models import profiles
    from resolvent_hpc.models.channel import Profile, channel

    if given.alpha == 0 and not betas(case).all():
        raise InputError(
            "operator.model: with alpha = beta = 0 the pressure is fixed nowhere. Set alpha, or "
            "leave 0 out of beta."
        )
    laminar: dict[str, Profile] = {"poiseuille": profiles.poiseuille, "couette": profiles.couette}
    if given.profile in laminar:
        profile = laminar[given.profile]
    elif given.profile == "cess":
        profile = profiles.cess(given.reynolds, given.eddy_viscosity)
    else:
        key, world = "operator.model.profile", inputs.world
        table = world.bcast(on_first_rank(inputs.table(key, given.profile), world))
        name = label(key, given.profile)
        columns = _profile_columns(table, given.columns, name)
        profile = profiles.tabulated(columns, name, given.reynolds, given.eddy_viscosity)
    return channel(profile, given.reynolds, given.alpha, given.points)


def _profile_columns(table: np.ndarray, chosen: tuple[int, int] | None, name: str) -> np.ndarray:
    if chosen is None:  # databases of channel flow list y, y+ and then U
        has_wall_units = table.shape[1] > 2 and np.corrcoef(table[:, :2].T)[0, 1] > 1 - 1e-6
        chosen = (1, 3) if has_wall_units else (1, 2)
    if max(chosen) > table.shape[1]:
        raise InputError(f"{name} has no column {max(chosen)}. Give a table of y and U.")
    return table[:, np.subtract(chosen, 1)]
