"""The finite-volume scheme: geometry, free stream, order of accuracy, and exact derivatives."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from meshes import SHAPES, skewed_box, write_mesh
from scipy.sparse.linalg import gmres, splu

from resolvent_hpc.errors import InputError
from resolvent_hpc.flow.boundaries import Boundaries, Condition
from resolvent_hpc.flow.fluid import Fluid
from resolvent_hpc.flow.geometry import build_geometry, join_periodic
from resolvent_hpc.flow.meshes import rings
from resolvent_hpc.flow.meshes.box import box
from resolvent_hpc.flow.reconstruction import Reconstruction
from resolvent_hpc.flow.scheme import Scheme
from resolvent_hpc.flow.sponge import _within
from resolvent_hpc.formats.mesh import read_mesh

FLUID = Fluid(reynolds=40, mach=0.3, sutherland=0.4)
STREAM = np.array([[0.8], [0.6], [0.3]])


def scheme_on(geometry, conditions, velocities=None, eddy=0.0, cells=None):
    count = len(geometry.volumes)
    velocities = velocities or geometry.dimension
    return Scheme(
        geometry, FLUID, conditions, velocities, cells or range(count), 0.5, eddy + np.zeros(count)
    )


def smooth(points, velocities):
    """rho, u, ..., T: a periodic field, which may be evaluated at complex points."""
    waves = [
        2
        * np.pi
        * (points[:, k % points.shape[1]] + (k % 3 - 1) * points[:, (k + 1) % points.shape[1]])
        + k
        for k in range(5)
    ]
    velocity = [STREAM[k] + 0.2 * np.sin(waves[k + 1]) for k in range(velocities)]
    return np.array([1 + 0.02 * np.sin(waves[0]), *velocity, 1 + 0.03 * np.cos(waves[4])])


def conserved(field):
    rho, u, t = field[0], field[1:-1], field[-1]
    return np.array(
        [rho, *(rho * u), rho * (t / (1.4 * 0.4 * FLUID.mach**2) + (u * u).sum(axis=0) / 2)]
    ).T


def flux_divergence(points, eddy):
    """Of the smooth field, from the equations as a textbook has them."""
    steps = np.eye(points.shape[1])

    def flux(at, k):
        field = smooth(at, len(steps))
        slopes = np.array([smooth(at + 1e-30j * step, len(steps)).imag / 1e-30 for step in steps])
        rho, u, t = field[0], field[1:-1], field[-1]
        mu, p = t**1.5 * 1.4 / (t + 0.4) / FLUID.reynolds, rho * t / (1.4 * FLUID.mach**2)
        spread = sum(slopes[i, 1 + i] for i in range(len(steps)))
        stress = (mu + eddy) * (
            slopes[k, 1:-1] + slopes[:, 1 + k] - 2 / 3 * spread * steps[k][:, None]
        )
        heat = (mu / 0.72 + eddy / 0.9) / (0.4 * FLUID.mach**2) * slopes[k, -1]
        work = (stress * u).sum(axis=0)
        return conserved(field).T * u[k] + [
            0 * p,
            *(p * steps[k][:, None] - stress),
            p * u[k] - work - heat,
        ]

    return (
        sum(
            flux(points + 1e-5 * step, k) - flux(points - 1e-5 * step, k)
            for k, step in enumerate(steps)
        ).T
        / 2e-5
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_free_stream_is_preserved_on_a_skewed_mesh(shape):
    geometry = build_geometry(skewed_box(shape, 4, jitter=0.12))
    assert geometry.volumes.sum() == pytest.approx(1)
    assert geometry.volumes @ geometry.centres == pytest.approx(0.5, abs=1e-3)
    kinds = {"left": "inflow", "right": "outflow"}
    conditions = {
        name: Condition(kinds.get(name, "far-field"), STREAM) for name in geometry.patches
    }
    field = np.vstack([1, STREAM[: geometry.dimension], 1]) * np.ones(len(geometry.volumes))
    assert abs(scheme_on(geometry, conditions).residual(conserved(field))).max() < 1e-11


@pytest.mark.parametrize(
    ("shape", "sizes"),
    [
        ("quad", (16, 32, 48)),
        pytest.param("triangle", (16, 24, 40), marks=pytest.mark.long),
        ("quad+triangle", (16, 24, 40)),
        ("hexahedron+wedge", (10, 16)),
        pytest.param("tetra", (8, 12), marks=pytest.mark.long),
    ],
)
def test_manufactured_solution_converges_at_second_order(shape, sizes):
    """One Newton step from the exact solution gives the error; relaxing to it fixes the means."""
    errors = []
    for cells in sizes:
        mesh = skewed_box(shape, cells)
        geometry = join_periodic(build_geometry(mesh), list(mesh.boundaries))
        exact = conserved(smooth(geometry.centres, geometry.dimension))
        scheme = scheme_on(geometry, {}, eddy=0.01)
        defect = (scheme.residual(exact) + flux_divergence(geometry.centres, 0.01)).ravel()
        matrix = 5 * sp.identity(exact.size) - scheme.jacobian(exact)
        error = (
            splu(matrix.tocsc()).solve(defect)
            if geometry.dimension == 2
            else gmres(matrix, defect, restart=60, atol=0)[0]
        )
        errors.append(np.sqrt(geometry.volumes @ error.reshape(exact.shape) ** 2))
    orders = -np.polyfit(np.log(sizes), np.log(errors), 1)[0]
    assert orders[1:-1].min() > 1.8, orders
    # Viscous fluxes on skewed solid cells err by O(1) from cell to cell; the pressure takes it up.
    assert orders.min() > 0.9 * (2 if geometry.dimension == 2 else 1), orders


def every_condition():
    slide = np.array([[0.3], [0], [0.2]])
    return {
        "left": Condition("inflow", STREAM),
        "right": Condition("outflow"),
        "bottom": Condition("wall", slide, np.array([1.1])),
        "top": Condition("far-field", STREAM),
        "back": Condition("symmetry"),
        "front": Condition("wall"),
    }


@pytest.mark.parametrize("shape", ["quad+triangle", "hexahedron+wedge"])
def test_jacobian_is_exact_however_the_cells_are_shared(shape):
    geometry = build_geometry(skewed_box(shape, 4, jitter=0.1))
    conditions = {name: every_condition()[name] for name in geometry.patches}
    scheme, state = (
        scheme_on(geometry, conditions, eddy=0.01),
        conserved(smooth(geometry.centres, geometry.dimension)),
    )
    jacobian, direction = scheme.jacobian(state), np.random.default_rng(0).normal(size=state.shape)
    slope = (
        scheme.residual(state + 1e-6 * direction) - scheme.residual(state - 1e-6 * direction)
    ) / 2e-6
    np.testing.assert_allclose(
        jacobian @ direction.ravel(), slope.ravel(), atol=1e-8 * abs(slope).max()
    )
    shares = range(7), range(7, len(state))
    parts = sp.vstack(
        [scheme_on(geometry, conditions, eddy=0.01, cells=s).jacobian(state) for s in shares]
    )
    assert abs(parts - jacobian).max() < 1e-12 * abs(jacobian).max()


def test_walls_and_symmetry_let_no_mass_or_heat_through():
    geometry = build_geometry(skewed_box("wedge", 4, jitter=0.1))
    conditions = {
        name: Condition(["wall", "symmetry"][i % 2]) for i, name in enumerate(geometry.patches)
    }
    totals = geometry.volumes @ scheme_on(geometry, conditions).residual(
        conserved(smooth(geometry.centres, 3))
    )
    assert abs(totals[0]) < 1e-13
    assert abs(totals[-1]) < 1e-11


def test_spanwise_terms_are_the_limit_of_a_periodic_extrusion():
    """For a base flow with a spanwise velocity, and perturbations exp(-i beta z)."""
    beta, errors = 3.0, []
    for layers in (8, 16):
        lines = [np.linspace(0, 1, layers + 1)] * 2
        plane = join_periodic(
            build_geometry(box(lines, "quad")), ["left", "right", "bottom", "top"]
        )
        state = conserved(smooth(plane.centres, 3))
        shape = smooth(plane.centres + 0.3, 3).T[:, ::-1]
        terms = scheme_on(plane, {}, 3).spanwise_terms(state)
        expected = (terms[0] - 1j * beta * terms[1] + beta**2 * terms[2]) @ shape.ravel()
        mesh = box([*lines, np.linspace(0, 2 * np.pi / beta, layers + 1)], "hexahedron")
        solid = join_periodic(build_geometry(mesh), list(mesh.boundaries))
        wave = np.exp(-1j * beta * solid.centres[:, 2:])
        image = (
            scheme_on(solid, {}).jacobian(np.repeat(state, layers, 0))
            @ (np.repeat(shape, layers, 0) * wave).ravel()
        )
        errors.append(
            abs((image.reshape(-1, 5) / wave)[::layers].ravel() - expected).max()
            / abs(expected).max()
        )
    assert errors[1] < min(errors[0] / 3.5, 2e-3)


@pytest.mark.parametrize("suffix", [".su2", ".msh", ".vtu"])
def test_mesh_files(tmp_path, suffix):
    mesh = skewed_box("quad+triangle", 4, jitter=0.1)
    write_mesh(path := tmp_path / f"mesh{suffix}", mesh)
    found, expected = build_geometry(read_mesh(path)), build_geometry(mesh)
    np.testing.assert_allclose(found.centres, expected.centres)
    assert list(found.patches) == (list("1234") if suffix == ".vtu" else list(mesh.boundaries))
    for ours, theirs in zip(found.patches.values(), expected.patches.values(), strict=True):
        np.testing.assert_array_equal(ours, theirs)
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(InputError):
        read_mesh(path)


def test_faulty_meshes_are_reported_with_their_place():
    mesh = skewed_box("triangle", 4, skew=0)
    clockwise = replace(mesh, cells={"triangle": mesh.cells["triangle"][:, ::-1]})
    assert build_geometry(clockwise).volumes.min() > 0
    with pytest.raises(InputError, match=r"4 boundary faces have no name, the first at \(\S+, 1\)"):
        build_geometry(
            replace(mesh, boundaries={n: f for n, f in mesh.boundaries.items() if n != "top"})
        )
    with pytest.raises(InputError, match="left: no other periodic boundary"):
        join_periodic(build_geometry(mesh), ["left", "top"])
    mesh.nodes[12] += [0.3, 0.02]
    with pytest.raises(InputError, match=r"cell \d+ .* at \(0\.\d+, 0\.\d+\) is inverted"):
        build_geometry(mesh)


@pytest.mark.parametrize(
    ("digits", "angle"), [("0012", 0), ("0006", 0.2), ("4412", 0.1), ("6421", -0.1)]
)
def test_airfoil_meshes(digits, angle):
    geometry = build_geometry(rings.naca(digits, 30, 0.8, angle))
    faces = geometry.patches["airfoil"]
    area = (
        -geometry.areas[faces]
        @ (geometry.normals[faces] * geometry.face_centres[faces]).sum(axis=1)
        / 2
    )
    assert area == pytest.approx(0.681 * int(digits[2:]) / 100, rel=0.015)


def test_thin_cells_reconstruct_like_square_ones():
    """Otherwise the wake cut of a C-mesh amplifies disturbances without bound."""
    mesh, maps = skewed_box("quad", 6, jitter=0.15), []
    for nodes in (mesh.nodes, mesh.nodes @ [[0.8, 0.6], [-0.6e-5, 0.8e-5]]):
        geometry = join_periodic(build_geometry(replace(mesh, nodes=nodes)), list(mesh.boundaries))
        parts = Reconstruction(geometry, Boundaries(geometry, FLUID, {}, 2), range(36))
        maps.append(abs(parts.left[0]).sum(axis=1))
    assert maps[1].max() < 1.3 * maps[0].max() < 3


@pytest.mark.parametrize("dimension", [2, 3])
def test_sponge_search_keeps_every_cell_in_reach_and_few_others(dimension):
    rng = np.random.default_rng(0)
    surface, points = rng.normal(size=(30, dimension)), 2 * rng.normal(size=(4000, dimension))
    distance = np.linalg.norm(points[:, None] - surface, axis=2).min(axis=1)
    close = _within(0.7, surface, points)
    assert close[distance <= 0.7].all()
    assert not close[distance > 0.86].any()
