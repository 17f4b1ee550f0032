"""`export` writes what the results file holds, in a form that another reader accepts."""

import tracemalloc
from xml.etree import ElementTree

import h5py
import meshio
import numpy as np
import pytest

from resolvent_hpc.cli.export import export
from resolvent_hpc.cli.main import build_parser
from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.layout import write_header
from resolvent_hpc.view.connectivity import connect

SQUARE = np.array([(x, y) for x in (0.0, 1, 3) for y in (0.0, 2)])
OMEGA, BETA = np.tile([-0.5, 0, 1.0], 2), np.repeat([0.0, 2], 3)
EIGENVALUES = np.array([-0.2 - 1j, -0.3 + 1e-17j, -0.1 + 2j])


def stored(path, points=SQUARE, variables=("u", "v", "p"), ordering="interleaved", count=6):
    """Six points, of which slot 2 has the largest gain and slot 5 has failed."""
    random, count = np.random.default_rng(0), count if points is None else len(points)

    def vectors(*shape):
        return random.normal(size=(*shape, count * len(variables), 2)) @ [1, 1j]

    with h5py.File(path, "w") as file:
        write_header(file, {"case": "{}"})
        file.create_group("resolvent").update(
            omega=OMEGA,
            beta=BETA,
            discount=np.zeros(6),
            status=[1, 1, 1, 1, 1, 2],
            gain=np.outer([1, 2, 9, 4, 3, 99], [1, 0.5]),
            forcing=vectors(6, 2),
            response=vectors(6, 2),
        )
        file.create_group("eigen").update(value=EIGENVALUES, beta=[0.0, 0, 2], direct=vectors(3))
        grid = file.create_group("grid")
        if points is not None:
            grid["points"] = points
        grid.attrs.update(ordering=ordering, axes=list("xyz"))
        for side in ("", "forcing_", "response_"):
            grid.attrs[f"{side}variables"] = list(variables)
    return path


def exported(path, *words):
    export(build_parser().parse_args(["export", str(path), *map(str, words)]))
    return sorted(file.name for file in path.with_name("a-paraview").glob("*.*"))


def read(path, name):
    return meshio.read(path.with_name("a-paraview") / name)


@pytest.fixture
def path(tmp_path):
    return stored(tmp_path / "a.h5")


def test_a_real_run_with_derived_fields(work):
    work.call("example", "turbulent-channel")
    settings = ["resolvent.omega=5", "resolvent.beta=6", "operator.model.points=24"]
    work.call("run", "turbulent-channel.yaml", "-o", "a.h5", *(f"--set={s}" for s in settings))
    log = work.call("export", "a.h5", "-o", "new/folder", ranks=2).stdout
    assert log.count("mode1_point0.vtu") == 1
    mesh, results = meshio.read(work / "new/folder/mode1_point0.vtu"), work.results("a.h5")
    assert np.array_equal(mesh.points, results["grid/points"] * [0, 1, 0])
    for name in ("wavemaker", "reynolds_stress/uv"):
        assert np.array_equal(mesh.point_data[name.replace("/", "_")], results[name][0, 0])
    velocity = results["response"][0, 0].reshape(-1, 4)[:, :3]
    assert np.array_equal(mesh.point_data["response_velocity_imag"], velocity.imag)
    assert mesh.field_data["gain"] == results["gain"][0, 0]


@pytest.mark.parametrize("ordering", ["interleaved", "blocked"])
def test_parts_of_each_variable(tmp_path, ordering):
    path = stored(tmp_path / "a.h5", ordering=ordering)
    exported(path, "--point", 3, "--mode", 2)
    data = read(path, "mode2_point3.vtu").point_data
    with h5py.File(path) as file:
        vector = file["resolvent/forcing"][3, 1]
    u, v, p = vector.reshape(6, 3).T if ordering == "interleaved" else vector.reshape(3, 6)
    assert np.array_equal(data["forcing_p_real"] + 1j * data["forcing_p_imag"], p)
    assert np.allclose(data["forcing_v_abs"], abs(v))
    assert np.array_equal(data["forcing_velocity_real"].T, [u.real, v.real, np.zeros(6)])


@pytest.mark.parametrize(
    ("words", "names"),
    [
        ("", "eigenmode3 mode1_point2"),
        ("--omega -0.4", "mode1_point3"),
        ("--omega -0.4 0.1 0.2 --beta 0.3", "mode1_point0 mode1_point1"),
        ("--omega 1 --beta 2", "mode1_point4"),
        ("--beta 0", "eigenmode1 mode1_point2"),
        ("--point 0 --point 1 --mode 2", "mode2_point0 mode2_point1"),
        ("--eigenmode 1 2", "eigenmode1 eigenmode2"),
        ("--eigenmode 1 --mode 2", "eigenmode1 mode2_point2"),
        ("--all --beta 2", "eigenmode3 mode1_point3 mode1_point4 mode2_point3 mode2_point4"),
    ],
)
def test_choice(path, words, names):
    assert exported(path, *words.split()) == [f"{name}.vtu" for name in names.split()]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--point 6", "points 0 to 5"),
        ("--point -1", "points 0 to 5"),
        ("--point 5", "has failed"),
        ("--mode 0", "Count from 1"),
        ("--eigenmode 4", "eigenmodes 1 to 3"),
        ("--omega nan", "finite"),
        ("--phases 0", "--phases 0"),
        ("-o {}", "cannot write in"),
    ],
)
def test_bad_choice(path, words, message):
    with pytest.raises(InputError, match=message):
        exported(path, *words.format(path).split())


@pytest.mark.parametrize(
    ("words", "name", "kind", "omega"),
    [
        ("--point 0", "mode1_point0", "response", -0.5),
        ("--point 2", "mode1_point2", "forcing", 1),
        ("--eigenmode 3", "eigenmode3", "direct", -2),
    ],
)
def test_snapshots_follow_the_sign_convention(path, words, name, kind, omega):
    exported(path, *words.split(), "--phases", 4)
    whole = read(path, f"{name}.vtu").point_data
    u = whole[f"{kind}_u_real"] + 1j * whole[f"{kind}_u_imag"]
    steps = ElementTree.parse(path.with_name("a-paraview") / f"{name}.pvd").findall(".//DataSet")
    times = [float(step.get("timestep")) for step in steps]
    assert np.allclose(times, np.arange(4) * np.pi / 2 / abs(omega))
    for step, time in zip(steps, times, strict=True):
        snapshot = read(path, step.get("file")).point_data[f"{kind}_u"]
        assert np.allclose(snapshot, (u * np.exp(-1j * omega * time)).real)


def test_steady_modes_have_no_snapshots(path, capsys):
    names = exported(path, "--point", 1, "--eigenmode", 2, "--phases", 4)
    assert names == ["eigenmode2.vtu", "mode1_point1.vtu"]
    assert capsys.readouterr().err.count("no period") == 2


def test_names_stay_text_and_distinct(tmp_path):
    path = stored(tmp_path / "a.h5", variables=('<a&"é">', "bell\a", "velocity", "u", "v"))
    exported(path)
    data = read(path, "eigenmode3.vtu").point_data
    assert {'direct_<a&"é">_real', "direct_bell?_real"} < set(data)
    assert (data["direct_velocity_real"].ndim, data["direct_velocity_real_"].ndim) == (1, 2)


def test_what_is_not_on_the_grid(tmp_path, capsys):
    path = stored(tmp_path / "a.h5", points=None)
    with h5py.File(path, "r+") as file:
        file["grid"].attrs["response_variables"] = np.array([], h5py.string_dtype())
    exported(path)
    mesh, warnings = read(path, "mode1_point2.vtu"), capsys.readouterr().err
    assert mesh.points[:, 0].tolist() == list(range(6)) and "no grid.points" in warnings
    assert "response_u_real" not in mesh.point_data and "response is left out" in warnings
    with h5py.File(path, "r+") as file:
        del file["resolvent/forcing"], file["eigen/direct"]
    with pytest.raises(InputError, match=r"output\.modes"):
        exported(path)


def test_given_forcings(path):
    with h5py.File(path, "r+") as file:
        file["resolvent/given/gain"] = np.full((6, 1), 7.0)
        file["resolvent/given/response"] = np.full((6, 1, 18), 2j)
    exported(path)
    mesh = read(path, "given1_point2.vtu")
    assert mesh.field_data["gain"] == 7 and (mesh.point_data["response_p_imag"] == 2).all()


@pytest.mark.parametrize(("dimensions", "cells"), [(2, "quad triangle"), (3, "wedge tetra")])
def test_a_stored_mesh_gets_cell_data(tmp_path, dimensions, cells):
    path = stored(tmp_path / "a.h5", points=np.eye(3)[:, :dimensions])
    widths = {"triangle": 3, "quad": 4, "tetra": 4, "wedge": 6}
    blocks = {
        kind: np.arange(rows * widths[kind]).reshape(rows, -1)
        for kind, rows in zip(cells.split(), (1, 2), strict=True)
    }
    with h5py.File(path, "r+") as file:
        file["grid/nodes"] = np.random.default_rng(0).random((8, dimensions))
        file.create_group("grid/cells").update(blocks)
        file["grid/cells"].attrs["cell_types"] = list(blocks)
        pressure = file["eigen/direct"][2][2::3].real
    exported(path)
    mesh = read(path, "eigenmode3.vtu")
    assert [(c.type, c.data.tolist()) for c in mesh.cells] == [
        (kind, corners.tolist()) for kind, corners in blocks.items()
    ]
    assert np.array_equal(np.concatenate(mesh.cell_data["direct_p_real"]), pressure)


def test_memory_stays_near_one_vector(tmp_path):
    names = [f"q{i}" for i in range(10)]
    path = stored(tmp_path / "a.h5", points=None, variables=names, count=5000)
    tracemalloc.start()
    exported(path, "--all")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 16 * 50_000 < path.stat().st_size / 6


def lattice(*axes):
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    return np.random.default_rng(0).permutation(points)


def signed_sizes(points, cells):
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    return np.linalg.det(edges) / (2 if points.shape[1] == 2 else 6)


def test_tensor_grids_in_any_order():
    x, y, z = np.geomspace(1e-3, 9, 5), np.arange(4.0), np.arange(3.0)
    for axes, kind, count in (
        ((x,), "line", 4),
        ((x, y), "quad", 12),
        ((x, [7.0], y), "quad", 12),
        ((x, y, z), "hexahedron", 24),
    ):
        found, cells = connect(lattice(*axes))
        assert (found, len(cells)) == (kind, count)
    points = lattice(x, y, z)
    assert (signed_sizes(points, connect(points)[1][:, [0, 1, 3, 4]]) > 0).all()


def test_triangles_fill_a_stretched_ring_and_not_its_hole():
    radius, angle = lattice(1 + np.geomspace(1e-3, 20, 40), np.arange(64) * np.pi / 32).T
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    kind, cells = connect(points)
    sizes = signed_sizes(points, cells)
    assert kind == "triangle" and (sizes > 0).all()
    assert sizes.sum() == pytest.approx(32 * np.sin(np.pi / 32) * (21**2 - 1.001**2), rel=1e-10)


def test_a_thin_body_stays_open_towards_its_ends():
    level, angle = lattice(0.1 + np.geomspace(1e-4, 2, 30), np.arange(128) * np.pi / 64).T
    points = np.column_stack([np.cosh(level) * np.cos(angle), np.sinh(level) * np.sin(angle)])
    x, y = points[connect(points)[1]].mean(axis=1).T
    assert (np.hypot(x / np.cosh(0.1), y / np.sinh(0.1)) > 0.99)[abs(x) < 0.95].all()


def test_scattered_points_are_covered():
    points = np.random.default_rng(0).random((5000, 2))
    assert signed_sizes(points, connect(points)[1]).sum() > 0.95


def test_tetrahedra_leave_a_cavity_open():
    points = lattice(*[np.arange(-7.0, 8)] * 3)
    points = points[np.linalg.norm(points, axis=1) > 5]
    kind, cells = connect(points)
    assert kind == "tetra" and (signed_sizes(points, cells) > 0).all()
    assert np.linalg.norm(points[cells].mean(axis=1), axis=1).min() > 4


@pytest.mark.parametrize("points", [[[1.0, 2.0]], [[0.0, 0.0], [1, 1], [2, 2]]])
def test_points_that_span_no_cell(points):
    assert connect(np.array(points))[0] == "vertex"
