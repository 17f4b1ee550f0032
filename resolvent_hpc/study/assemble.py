"""From the case's operator and energy sections to the linear system's data."""

import numpy as np

from resolvent_hpc.config.case import Case
from resolvent_hpc.errors import InputError
from resolvent_hpc.models.ginzburg_landau import ginzburg_landau
from resolvent_hpc.parallel.rows import diagonal_rows
from resolvent_hpc.study.inputs import Inputs, dimensions, label
from resolvent_hpc.system.problem import Problem, Side, Weights


def assemble(case: Case, inputs: Inputs) -> Problem:
    settings = case.operator
    model = None
    if (given := settings.model) is not None:
        model = ginzburg_landau(given.nu, given.gamma, given.mu, given.mu2, given.points)
    if model is None:
        operator = inputs.matrix("operator.matrix", settings.matrix)
    else:
        operator = Inputs(inputs.world).matrix("operator.model", model.operator)
    size, shape = operator.shape[0], operator.shape
    if shape != (size, size):
        raise InputError(
            f"{label('operator.matrix', settings.matrix)} is {dimensions(shape)}, not square. "
            "Give the linearized operator, with one equation for each unknown."
        )
    mass = None if settings.mass is None else inputs.matrix("operator.mass", settings.mass, shape)
    if mass is not None and not inputs.world.allreduce(mass.local.nnz):
        raise InputError(f"operator.mass: {settings.mass} is all zero. Check the file.")

    if case.energy.weights is not None:
        name = label("energy.weights", case.energy.weights)
        energy = Weights(inputs.weights("energy.weights", case.energy.weights), name)
        if energy.matrix.shape != shape:
            raise InputError(
                f"{name} has {energy.matrix.shape[0]} weights, but the operator has {size} "
                "unknowns. Give one weight for each unknown, in the operator's ordering."
            )
    elif model is not None:
        weights = Inputs(inputs.world).weights("operator.model", model.weights[:, None])
        energy = Weights(weights, "the model's energy")
    elif mass is not None:
        energy = Weights(mass, "operator.mass (the default energy)")
    else:
        identity = diagonal_rows(np.ones(len(operator.owned)), operator.start, size)
        energy = Weights(identity, "the identity")
    return Problem([operator], mass, energy, Side(energy, mass), Side(energy))
