"""The data behind a case's optional results, checked before anything is factorized."""

import numpy as np

from resolvent_hpc.config.case import Case
from resolvent_hpc.errors import InputError
from resolvent_hpc.parallel.exchange import dealt
from resolvent_hpc.parallel.rows import Rows, column_rows, diagonal_rows, on_first_rank, share
from resolvent_hpc.study.fields import points_in_box, read_mask, require_occupied
from resolvent_hpc.study.inputs import dimensions, label
from resolvent_hpc.study.sides import Builder
from resolvent_hpc.system.gas import VELOCITIES
from resolvent_hpc.system.problem import Side
from resolvent_hpc.system.shear import shear_magnitude

SHEAR_FLOOR = 1e-3  # of the largest: forcing modes also live upstream, where there is no shear


def build_extras(case: Case, builder: Builder, forcing: Side) -> dict[str, Rows]:
    """Named matrices (sparse) and vectors (dense), which each group will get a copy of."""
    grid, inputs, derived = builder.grid, builder.inputs, case.derived
    extras = {
        f"derivative/{name}": inputs.matrix(f"operator.derivatives.{name}", file, (grid.size,) * 2)
        for name, file in case.derivatives.items()
    }
    if case.forcing.given is not None:
        extras["given"] = _given(case.forcing.given, builder, forcing)
    settings = case.resolvent
    if settings and settings.is_sketched and settings.randomized.weighting:
        extras["sketch_weights"] = _sketch_weights(settings.randomized.weighting, builder, forcing)
    if derived.wavemaker:
        extras |= _wavemaker(builder)
    if derived.reynolds_stress or derived.mixing is not None:
        extras |= _velocities(builder)
    if derived.mixing is not None:
        if grid.volumes is None:
            raise InputError("derived.mixing is an integral over cells; give grid.volumes.")
        inside = points_in_box("derived.mixing", derived.mixing, grid)
        if derived.mixing.mask is not None:
            inside &= read_mask("derived.mixing.mask", derived.mixing.mask, inputs, grid.count)[0]
        require_occupied("derived.mixing", inside, grid)
        extras["mixing_volumes"] = grid.rows(grid.volumes * inside)
    return extras


def _given(file: str, builder: Builder, forcing: Side) -> Rows:
    rows = builder.inputs.table("forcing.given", file, real=False)
    if rows.shape[0] != forcing.size:
        raise InputError(
            f"{label('forcing.given', file)} is {dimensions(rows.shape)}, but the forcing has "
            f"{forcing.size} unknowns. Give one forcing to a column."
        )
    return rows


def _sketch_weights(weighting: str, builder: Builder, forcing: Side) -> Rows:
    key, grid, velocity = "resolvent.randomized.weighting", builder.grid, builder.gas.velocity
    if weighting != "shear":
        sizes = (forcing.size, grid.count) if forcing.variables else (forcing.size,)
        field, size = builder.inputs.field(key, weighting, *sizes)
        if size == forcing.size:
            return column_rows(field, size, grid.comm)
    elif grid.points is None or velocity is None or not forcing.variables:
        raise InputError(f"{key}: shear needs grid.points, base_flow.u and a forcing on the grid.")
    else:
        points, flow = (on_first_rank(grid.rows(a), grid.comm) for a in (grid.points, velocity))
        shear = shear_magnitude(points, flow) if grid.comm.rank == 0 else np.zeros(0)
        shear = np.maximum(shear / (shear.max(initial=0) or 1), SHEAR_FLOOR)
        field = dealt(shear, grid.comm)
    return column_rows(grid.to_unknowns(field[:, None]), grid.size, grid.comm)


def _wavemaker(builder: Builder) -> dict[str, Rows]:
    """`root` takes a state to variables of unit weight; `dual_root` does so for an adjoint one."""
    grid = builder.grid
    if builder.settings.norm is not None:
        root = np.sqrt(builder.primitive_weights)[:, :, None]
        dual = _reciprocal(root) * builder.gas.from_primitive().transpose(0, 2, 1)
        pair = grid.block_diagonal(root * builder.to_primitive), grid.block_diagonal(dual)
    else:
        root, start = (
            np.sqrt(abs(builder.energy.matrix.diagonal())),
            share(grid.size, grid.comm).start,
        )
        pair = (
            diagonal_rows(root, start, grid.size),
            diagonal_rows(_reciprocal(root), start, grid.size),
        )
    volumes = np.ones(len(grid.owned)) if grid.volumes is None else grid.volumes
    point_sum = grid.sampler(np.array(1.0))
    return {
        "root": pair[0],
        "dual_root": pair[1],
        "point_sum": point_sum,
        "volumes": grid.rows(volumes),
    }


def _reciprocal(values: np.ndarray) -> np.ndarray:
    return np.divide(1, values, out=np.zeros_like(values), where=values > 0)


def _velocities(builder: Builder) -> dict[str, Rows]:
    primitives = builder.gas.primitives
    present = [u for u in VELOCITIES if u in primitives]
    if len(present) < 2:
        raise InputError(
            "derived: Reynolds stresses need two or three velocities. Name them u, v, w or rhou, "
            "rhov, rhow in grid.variables."
        )
    to_primitive, grid = builder.to_primitive, builder.grid
    return {f"velocity/{u}": grid.sampler(to_primitive[:, primitives.index(u)]) for u in present}
