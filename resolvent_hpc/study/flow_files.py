"""The user's base-flow file or snapshots, on the cells of the mesh."""

from pathlib import Path

import numpy as np

from resolvent_hpc.config.flow import FlowState
from resolvent_hpc.errors import InputError
from resolvent_hpc.flow import importing
from resolvent_hpc.flow.geometry import place
from resolvent_hpc.flow.setting import Setting
from resolvent_hpc.formats.fields import read_fields
from resolvent_hpc.formats.mesh import Mesh
from resolvent_hpc.formats.patterns import expand_patterns


def file_names(settings: FlowState) -> list[str]:
    return [settings.file] if settings.file else expand_patterns(settings.snapshots or [])


def imported_state(
    settings: FlowState, names: list[str], mesh: Mesh, setting: Setting
) -> np.ndarray:
    """Cells by (five conservative variables and the eddy viscosity): the mean of the files."""
    samples = _mean(settings, names, setting)
    points, values, centres = samples.points, samples.values, setting.geometry.centres
    if points is None:
        points = next((p for p in (centres, mesh.nodes) if len(p) == len(values)), None)
        if points is None:
            raise InputError(
                f"{names[0]} has {len(values)} values a field and no coordinates, while the mesh "
                f"has {len(centres)} cells and {len(mesh.nodes)} nodes. Add the fields x and y."
            )
    if points.shape[1] == 3 and np.ptp(points[:, 2]) <= 1e-9 * np.ptp(points):
        points = points[:, :2]
    targets = centres[:, : points.shape[1]]  # plane data is extruded
    if settings.average_over and (axis := "xyz".index(settings.average_over)) < points.shape[1]:
        targets = np.delete(targets, axis, axis=1) if axis < targets.shape[1] else targets
        averaged = importing.average_along(points, values, axis, np.unique(targets, axis=0))
        points, values = np.asarray(averaged.points), averaged.values
    if points.shape[1] > targets.shape[1]:
        raise InputError(
            f"{names[0]} is three-dimensional and the mesh plane. Set average_over: z."
        )
    state, outside = importing.interpolate(points, values, targets)
    if outside.any() and settings.outside == "refuse":
        raise InputError(
            f"{outside.sum()} cells lie outside the points of {names[0]}, the first at "
            f"{place(centres[outside][0])}. Check scales.length, use a smaller mesh, or set "
            "outside: free-stream."
        )
    far = np.array([setting.fluid.gas_constant, *setting.free_stream, 1])
    state[outside] = np.append(setting.fluid.conservative(far[:, None]), 0)
    return state


def _mean(settings: FlowState, names: list[str], setting: Setting) -> importing.Samples:
    scales, fields = (
        importing.Scales(**settings.scales.model_dump()),
        dict[str, str](settings.fields.items()),
    )
    series = (
        importing.to_samples(read_fields(Path(n)), fields, scales, setting.fluid, n) for n in names
    )
    first = next(series)
    total = first.values
    for name, samples in zip(names[1:], series, strict=True):
        if samples.values.shape != total.shape or not np.array_equal(samples.points, first.points):
            raise InputError(
                f"{name} is on other points than {names[0]}. Give snapshots of one mesh."
            )
        total += samples.values
    return importing.Samples(first.points, total / len(names))
