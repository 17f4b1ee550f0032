"""A base flow from someone else's fields: naming, scaling, averaging and interpolation."""

import re
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from resolvent_hpc.errors import InputError
from resolvent_hpc.flow.fluid import Fluid
from resolvent_hpc.flow.geometry import place
from resolvent_hpc.formats.fields import Fields
from resolvent_hpc.system.gas import VELOCITIES, role_of

ROLES = (
    "x",
    "y",
    "z",
    "rho",
    *VELOCITIES,
    "rhou",
    "rhov",
    "rhow",
    "T",
    "p",
    "rhoe",
    "eddy_viscosity",
)
PLANES = 32


@dataclass(frozen=True)
class Scales:
    """The free stream's values and the mesh's unit of length, in the file's units."""

    density: float = 1
    velocity: float = 1
    temperature: float = 1
    length: float = 1


@dataclass(frozen=True)
class Samples:
    """Columns: the five conservative variables, and the eddy viscosity."""

    points: np.ndarray | None
    values: np.ndarray


def _role(name: str) -> str:
    name = re.sub(r"[:_ ]([012])$", lambda digit: "_" + "xyz"[int(digit[1])], name.strip().lower())
    if coordinate := re.fullmatch(r"(?:points?|coordinates?|centres|centers)?[_ ]?([xyz])", name):
        return coordinate[1]
    return "eddy_viscosity" if re.fullmatch("eddy.?viscosity|mu.?t", name) else role_of(name)


def to_samples(
    sets: list[Fields], names: dict[str, str], scales: Scales, fluid: Fluid, where: str
) -> Samples:
    """`names` maps roles to the file's names where those are not recognised."""
    available = ", ".join(dict.fromkeys(name for fields in sets for name in fields))
    for fields in sets:
        given = {_role(name): field for name, field in fields.items()}
        given |= {role: fields[name] for role, name in names.items() if name in fields}
        given = {role: given[role] for role in ROLES if role in given}
        if {"u", "rhou"} & set(given) and set(names.values()) <= set(fields):
            break
    else:
        raise InputError(
            f"{where}: found no velocity or momentum, or not the fields named, among: {available}. "
            "Name them like base_flow.fields: {u: NAME, v: NAME}."
        )
    if len({len(field) for field in given.values()}) > 1 or not all(
        np.isfinite(f).all() for f in given.values()
    ):
        raise InputError(
            f"{where}: its fields differ in length, or are not finite. Check the file."
        )
    if not {"v", "rhov"} & set(given):
        raise InputError(
            f"{where}: found no velocity along y among: {available}. Name it in base_flow.fields."
        )
    axes = [given[axis] / scales.length for axis in "xyz" if axis in given]
    points = np.column_stack(axes) if axes else None
    with np.errstate(all="ignore"):
        primitive = _primitive(given, scales, fluid)
    for name, field in (("density", primitive[0] / primitive[-1]), ("temperature", primitive[-1])):
        for index in np.flatnonzero(~(field > 0))[:1]:
            at = f" at {place(points[index])}" if points is not None else ""
            raise InputError(
                f"{where}: the {name} is not positive in point {index} (from 0){at}. Check the "
                "fields, base_flow.scales and flow.mach."
            )
    state = fluid.conservative(primitive)
    typical = np.median(state[0]), np.median(primitive[-1]), max(abs(primitive[1:-1]).max() / 3, 1)
    if not all(0.2 < size < 5 for size in typical):
        raise InputError(
            f"{where}: the density is near {typical[0]:.3g}, the temperature near {typical[1]:.3g} "
            f"and the speed up to {abs(primitive[1:-1]).max():.3g} in units of the free stream. "
            "Give base_flow.scales, and check flow.mach."
        )
    eddy = given.get("eddy_viscosity", 0 * state[0]) / (
        scales.density * scales.velocity * scales.length
    )
    return Samples(points, np.column_stack([state.T, eddy]))


def _primitive(given: Fields, scales: Scales, fluid: Fluid) -> np.ndarray:
    """Without thermodynamic fields, or with a pressure alone, the flow is incompressible."""
    one = np.ones(len(given.get("u", given.get("rhou", ()))))
    dynamic, gas_constant = scales.density * scales.velocity**2, fluid.gas_constant
    temperature = given["T"] / scales.temperature if "T" in given else None
    density = given["rho"] / scales.density if "rho" in given else one
    if "rho" not in given and temperature is not None:
        density = (given["p"] / (dynamic * gas_constant) if "p" in given else one) / temperature
    velocity = [
        given.get(u, given.get(f"rho{u}", 0 * one) / (density * scales.density)) for u in VELOCITIES
    ]
    velocity = np.array(velocity) / scales.velocity
    if temperature is None and "rho" in given and "p" in given:
        temperature = given["p"] / (dynamic * gas_constant * density)
    elif temperature is None and "rhoe" in given:
        internal = given["rhoe"] / (dynamic * density) - (velocity**2).sum(axis=0) / 2
        temperature = internal * (fluid.gamma - 1) / gas_constant
    temperature = 1 / density if temperature is None else temperature
    return np.vstack([density * gas_constant * temperature, velocity, temperature])


def columns_along(points: np.ndarray, axis: int) -> np.ndarray | None:
    """A label for each point that is the same along the axis, if the points are extruded."""
    across = np.delete(points, axis, axis=1)
    pairs = KDTree(across).query(across, 2)[0][:, 1] <= 1e-9 * np.ptp(across)
    if not pairs.all():
        return None
    tree = KDTree(across)
    first = [min(members) for members in tree.query_ball_point(across, 1e-9 * np.ptp(across))]
    return np.unique(first, return_inverse=True)[1]


def column_means(labels: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    sums = np.column_stack([np.bincount(labels, weights * column) for column in values.T])
    return sums / np.bincount(labels, weights)[:, None]


def average_along(
    points: np.ndarray, values: np.ndarray, axis: int, targets: np.ndarray
) -> Samples:
    """Samples in the other coordinates. Scattered ones are averaged over planes at `targets`."""
    if (labels := columns_along(points, axis)) is not None:
        levels, level = np.unique(points[:, axis].round(12), return_inverse=True)
        weights = np.gradient(levels)[level] if len(levels) > 1 else np.ones(len(points))
        places = column_means(labels, np.delete(points, axis, axis=1), weights)
        return Samples(places, column_means(labels, values, weights))
    tree, levels = (
        KDTree(points),
        np.linspace(*np.sort(points[:, axis])[[0, -1]], 2 * PLANES + 1)[1::2],
    )
    nearest = (tree.query(np.insert(targets, axis, level, axis=1))[1] for level in levels)
    return Samples(targets, sum(values[chosen] for chosen in nearest) / PLANES)


def interpolate(
    points: np.ndarray, values: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Linear on a triangulation of the points. Also says which targets lie well outside them."""
    from scipy.interpolate import LinearNDInterpolator

    tree = KDTree(points)
    distance, nearest = tree.query(targets)
    spacing = tree.query(points[nearest], min(2 * points.shape[1] + 1, len(points)))[0][:, -1]
    if np.all(distance <= 1e-6 * spacing):
        return values[nearest], np.zeros(len(targets), bool)
    if points.shape[1] == 1:
        order = np.argsort(points[:, 0])
        found = np.column_stack(
            [np.interp(targets[:, 0], points[order, 0], c[order], np.nan, np.nan) for c in values.T]
        )
    else:
        found = LinearNDInterpolator(points, values)(targets)
    beyond = np.isnan(found[:, 0])
    found[beyond] = values[nearest[beyond]]
    return found, beyond & (distance > spacing)
