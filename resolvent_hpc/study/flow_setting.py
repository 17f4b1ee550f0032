"""From the flow section to a mesh, a fluid and boundary conditions."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from resolvent_hpc.config import meshes
from resolvent_hpc.config.fields import suggestion
from resolvent_hpc.config.flow import Boundary, Flow, Sponge
from resolvent_hpc.config.numbers import evaluate_at
from resolvent_hpc.errors import InputError, blaming
from resolvent_hpc.flow.boundaries import Condition
from resolvent_hpc.flow.fluid import Fluid
from resolvent_hpc.flow.geometry import Geometry, build_geometry, join_periodic, place
from resolvent_hpc.flow.meshes import box, rings
from resolvent_hpc.flow.setting import Setting
from resolvent_hpc.flow.sponge import sponge_rates
from resolvent_hpc.formats.mesh import Mesh, read_mesh

ELEMENTS = {"prism": "wedge", "tetrahedron": "tetra"}
BUILT_IN_BOUNDARIES = {"cylinder": "wall", "airfoil": "wall", "farfield": "far-field"}


def load_mesh(flow: Flow) -> Mesh:
    given, angle = flow.mesh, np.radians(flow.angle_of_attack)
    if isinstance(given, meshes.Cylinder):
        return rings.cylinder(given.radius, given.refinement, angle)
    if isinstance(given, meshes.Naca):
        return rings.naca(given.digits, given.radius, given.refinement, angle)
    if isinstance(given, meshes.Box):
        axes = zip(
            (given.x, given.y, given.z),
            given.cells,
            np.broadcast_to(given.stretching, len(given.cells)),
            strict=False,
        )
        element = given.element or ("quad" if len(given.cells) == 2 else "hexahedron")
        return box.box(
            [box.stretched(*ends, n, ratio) for ends, n, ratio in axes],
            ELEMENTS.get(element, element),
        )
    with blaming("flow.mesh"):
        return read_mesh(Path(given))


def build_setting(flow: Flow, mesh: Mesh) -> Setting:
    geometry = build_geometry(mesh)
    boundaries = _assigned(flow, geometry, list(mesh.boundaries))
    geometry = join_periodic(
        geometry, [name for name, b in boundaries.items() if b.type == "periodic"]
    )
    if flow.bloch is not None and (
        len(flow.bloch) != geometry.dimension
        or all(b.type != "periodic" for b in boundaries.values())
    ):
        raise InputError(
            f"flow.bloch needs periodic boundaries, and {geometry.dimension} components for this "
            "mesh. For a wave along the span of a plane mesh, use beta."
        )
    sutherland = flow.sutherland_temperature if flow.viscosity == "sutherland" else None
    fluid = Fluid(
        flow.reynolds, flow.mach, flow.gamma, flow.prandtl, flow.turbulent_prandtl, sutherland
    )
    angle = np.radians(flow.angle_of_attack)
    free_stream = np.array([np.cos(angle), np.sin(angle), flow.spanwise_velocity])
    conditions = {
        name: _condition(
            f"flow.boundaries.{name}",
            boundaries[name],
            geometry.face_centres[faces],
            free_stream,
            fluid,
        )
        for name, faces in geometry.patches.items()
    }
    eddy = _formula("flow.eddy_viscosity", flow.eddy_viscosity or 0, geometry.centres, least=0)
    force = _vector("flow.body_force", flow.body_force or [], geometry.centres)
    sponge = _sponge(flow, geometry, conditions)
    return Setting(geometry, fluid, conditions, free_stream, flow.dissipation, eddy, sponge, force)


def with_eddy_viscosity(setting: Setting, added: np.ndarray) -> Setting:
    eddy = setting.eddy_viscosity + added
    _require_above("flow.eddy_viscosity_file", eddy, setting.geometry.centres, 0)
    return replace(setting, eddy_viscosity=eddy)


def _assigned(flow: Flow, geometry: Geometry, named: list[str]) -> dict[str, Boundary]:
    for name in flow.boundaries:
        if name not in named:
            raise InputError(
                f"flow.boundaries: the mesh has no '{name}'. {suggestion(name, geometry.patches)}"
            )
    given = dict(flow.boundaries)
    if isinstance(flow.mesh, meshes.Cylinder | meshes.Naca):
        given = {
            n: Boundary.model_validate({"type": t}) for n, t in BUILT_IN_BOUNDARIES.items()
        } | given
    for name, faces in geometry.patches.items():
        if name not in given:
            raise InputError(
                f"flow.boundaries: '{name}' ({len(faces)} faces, the first at "
                f"{place(geometry.face_centres[faces[0]])}) has no condition. Add it as wall, "
                "far-field, inflow, outflow, symmetry or periodic."
            )
    return {name: given[name] for name in geometry.patches}


def _formula(
    key: str, formula: float | str, points: np.ndarray, least: float = -np.inf
) -> np.ndarray:
    values = evaluate_at(formula, points)
    _require_above(key, values, points, least)
    return values


def _require_above(key: str, values: np.ndarray, points: np.ndarray, least: float) -> None:
    for index in np.flatnonzero(~(np.isfinite(values) & (values >= least)))[:1]:
        raise InputError(
            f"{key} is {values[index]:g} at {place(points[index])}, which is not physical. Mend it."
        )


def _vector(key: str, formulas: list[float | str], points: np.ndarray) -> np.ndarray:
    return np.array([_formula(key, formula, points) for formula in [*formulas, 0, 0, 0][:3]])


def _condition(
    key: str, given: Boundary, points: np.ndarray, free_stream: np.ndarray, fluid: Fluid
) -> Condition:
    velocity = free_stream[:, None] * (given.type in ("far-field", "inflow"))
    if given.velocity is not None:
        velocity = _vector(f"{key}.velocity", given.velocity, points)
    temperature, pressure = (
        None if formula is None else unit * _formula(f"{key}.{name}", formula, points, 1e-12)
        for name, formula, unit in (
            ("temperature", given.temperature, 1),
            ("pressure", given.pressure, fluid.gas_constant),
        )
    )
    return Condition(given.type, velocity, temperature, pressure)


def _sponge(flow: Flow, geometry: Geometry, conditions: dict[str, Condition]) -> np.ndarray:
    is_external = any(condition.kind == "far-field" for condition in conditions.values())
    if not (is_external if flow.sponge is None else flow.sponge):
        return np.zeros(len(geometry.volumes))
    given = flow.sponge if isinstance(flow.sponge, Sponge) else Sponge()
    for name in set(given.boundaries or ()) - set(conditions):
        raise InputError(
            f"flow.sponge.boundaries: the mesh has no '{name}'. {suggestion(name, conditions)}"
        )
    return sponge_rates(
        geometry, conditions, flow.mach, given.width, given.strength, given.boundaries
    )
