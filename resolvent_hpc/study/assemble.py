"""From a case to the linear system's data."""

import numpy as np
import scipy.sparse as sp

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.models import GinzburgLandau
from resolvent_hpc.errors import InputError
from resolvent_hpc.models.model import Model
from resolvent_hpc.parallel.rows import Rows, on_first_rank
from resolvent_hpc.study.extras import build_extras
from resolvent_hpc.study.fields import build_gas, build_grid
from resolvent_hpc.study.inputs import Inputs, dimensions, label
from resolvent_hpc.study.points import betas
from resolvent_hpc.study.sides import Builder
from resolvent_hpc.system.problem import Problem


def assemble(case: Case, inputs: Inputs) -> Problem:
    model = _model(case, inputs)
    terms, mass = _operator(case, inputs) if model is None else _shared_out(model, inputs)
    if len(terms) == 1 and betas(case).any():
        raise InputError("beta: the operator does not depend on it. Give operator.beta_terms.")
    grid = build_grid(case, model, terms[0].shape[0], inputs)
    gas = build_gas(case, model, grid, inputs)
    builder = Builder(inputs, grid, gas, mass, case.energy, model.weights if model else None)
    forcing, response = (
        builder.side("forcing", case.forcing),
        builder.side("response", case.response),
    )
    extras = build_extras(case, builder, forcing)
    return Problem(terms, mass, builder.energy, forcing, response, grid, extras)


def _operator(case: Case, inputs: Inputs) -> tuple[list[Rows], Rows | None]:
    settings = case.operator
    terms = [inputs.matrix("operator.matrix", settings.matrix)]
    shape = terms[0].shape
    if shape[0] != shape[1]:
        raise InputError(
            f"{label('operator.matrix', settings.matrix)} is {dimensions(shape)}, not square. "
            "Give the linearized operator, with one equation for each unknown."
        )
    zero = Rows(sp.csr_matrix(terms[0].local.shape), terms[0].start, shape)
    for index, given in enumerate(settings.beta_terms or ()):
        terms.append(inputs.matrix(f"operator.beta_terms.{index}", given, shape) if given else zero)
    mass = None if settings.mass is None else inputs.matrix("operator.mass", settings.mass, shape)
    if mass is not None and not inputs.world.allreduce(mass.local.nnz):
        raise InputError(f"operator.mass: {settings.mass} is all zero. Check the file.")
    return terms, mass


def _shared_out(model: Model, inputs: Inputs) -> tuple[list[Rows], Rows | None]:
    """No digests: the settings identify a model, and its entries vary with the machine."""
    untracked = Inputs(inputs.world)
    terms = [untracked.matrix("operator.model", term) for term in model.terms]
    return terms, None if model.mass is None else untracked.matrix("operator.model", model.mass)


def _model(case: Case, inputs: Inputs) -> Model | None:
    given = case.operator.model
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
