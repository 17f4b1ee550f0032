"""From a mesh to modes through the executable, on coarse meshes; scripts/validate has fine ones."""

import re
import signal

import h5py
import meshio
import numpy as np
import pytest
import scipy.sparse as sp
import yaml
from dense import Dense
from harness import ROOT, SAMPLES, finish, needs_samples
from meshes import skewed_box, write_mesh

ISOTHERMAL = {"type": "wall", "temperature": 1}
COARSE = {
    "mesh": {"shape": "cylinder", "refinement": 0.25, "radius": 30},
    "reynolds": 100,
    "mach": 0.2,
}


def cavity(cells=6, **changes):
    walls = dict.fromkeys(("left", "right", "bottom"), ISOTHERMAL) | {
        "top": ISOTHERMAL | {"velocity": [1, 0]}
    }
    mesh = {"shape": "box", "cells": [cells, cells], "stretching": 3}
    return {"mesh": mesh, "reynolds": 100, "mach": 0.2, "boundaries": walls} | changes


def written_matrices(path):
    with h5py.File(path) as file:
        groups = {name: group for name, group in file.items() if isinstance(group, h5py.Group)}
        return {
            n: sp.csr_matrix((g["data"], g["indices"], g["indptr"]), g.attrs["shape"])
            for n, g in groups.items()
        }


def test_gains_of_the_written_operator_on_any_ranks_with_the_base_flow_reused(work):
    sweep = {"omega": [0.5], "beta": [0, 2], "discount": 0.1}
    work.case(
        flow=cavity(),
        resolvent=sweep,
        output={"operator": "operator.h5"},
        derived={"wavemaker": True},
    )
    assert "to be computed" in work.call("check", "case.yaml").stdout
    assert not list(work.folder.glob("*.h5"))
    first = work.run(ranks=3)
    m = written_matrices(work / "operator.h5")
    dense = Dense(m["L0"], weights=m["W"], beta_terms=(m["L1"], m["L2"]))
    dense.check(first, gradients=True)
    again = work.run("--overwrite", "--set", "resolvent.omega=0.7")
    assert "newton, reused" in again["log"]
    dense.check(again)
    assert "to be computed" in work.run("--overwrite", "--set", "flow.reynolds=90")["log"]
    assert "flow.reynolds changed" in work.refusal()
    work.call("export", "case.h5")
    work.call("plot", "case.h5")
    assert len(meshio.read(next((work / "case-paraview").glob("mode1*.vtu"))).cells[0].data) == 36
    terms = ["operator.h5:L1", "operator.h5:L2"]
    work.case(
        operator={"matrix": "operator.h5:L0", "beta_terms": terms},
        energy={"weights": "operator.h5:W"},
        resolvent=sweep,
    )
    assert work.run("--overwrite")["status"].tolist() == [1, 1]


def test_jacobian_equals_the_coloured_frechet_one(work):
    work.case(flow=cavity(8), output={"operator": "exact.h5"})
    work.run(ranks=2)
    (work / "solver.py").write_text("""
import h5py, numpy as np
from resolvent_hpc.flow.boundaries import Condition
from resolvent_hpc.flow.fluid import Fluid
from resolvent_hpc.flow.geometry import build_geometry
from resolvent_hpc.flow.meshes.box import box, stretched
from resolvent_hpc.flow.scheme import Scheme

def make():
    geometry = build_geometry(box([stretched(0, 1, 8, 3)] * 2, "quad"))
    lid = np.array([[1.0], [0], [0]])
    walls = {n: Condition("wall", lid * (n == "top"), np.ones(1)) for n in geometry.patches}
    scheme = Scheme(geometry, Fluid(100, 0.2), walls, 2, range(64), 0.5, np.zeros(64))
    with h5py.File("case.h5", locking=False) as file:
        state = np.column_stack([file["flow"][name] for name in ("rho", "rhou", "rhov", "rhoe")])
    stencil = {"shape": (8, 8), "variables": 4, "radius": 2}
    return {"residual": scheme.residual, "state": state, "stencil": stencil}
""")
    work.case(
        operator={"python": "solver.py:make"},
        eigen={"count": 1, "targets": [1]},
        output={"operator": "coloured.h5"},
    )
    work.call("run", "case.yaml", "-o", "other.h5", ranks=2)
    exact, coloured = (written_matrices(work / name)["L0"] for name in ("exact.h5", "coloured.h5"))
    assert sp.linalg.norm(exact - coloured) < 1e-6 * sp.linalg.norm(exact)


@pytest.mark.parametrize(
    "mesh", ["mesh.msh", {"shape": "box", "cells": [2, 12, 2], "element": "prism"}]
)
def test_channel_driven_by_a_body_force(work, mesh):
    """Half a channel: U = 2 y - y^2, and the wall carries the whole force."""
    write_mesh(work / "mesh.msh", skewed_box("quad+triangle", 12))
    sides = {"left": "periodic", "right": "periodic", "bottom": ISOTHERMAL, "top": "symmetry"}
    sides |= {} if mesh == "mesh.msh" else {"back": "periodic", "front": "periodic"}
    work.case(
        flow={
            "mesh": mesh,
            "reynolds": 10,
            "mach": 0.1,
            "boundaries": sides,
            "body_force": [0.2, 0],
        }
    )
    results = work.run(ranks=2)
    y = results["flow/points"][:, 1]
    np.testing.assert_allclose(results["flow/rhou"] / results["flow/rho"], 2 * y - y**2, atol=5e-3)
    assert results["flow/force"][0] == pytest.approx(0.2)


def test_base_flow_without_a_global_lu(work):
    work.case(flow=cavity(12))
    direct = work.run()
    next(work.folder.glob("base-flow-*")).unlink()
    (work / "case.h5").unlink()
    results = work.run("--set", "solver.linear=gmres", "--", "-log_view")
    assert "KSPGMRESOrthog" in results["log"]
    np.testing.assert_allclose(results["flow/rhou"], direct["flow/rhou"], atol=1e-8)


def test_eddy_viscosity_adds_to_the_molecular_one(work):
    work.case(flow=cavity(reynolds=10), resolvent={"omega": 1})
    expected = work.run()
    eddy = {"eddy_viscosity": "0.02 + 0*x", "eddy_viscosity_file": np.full(36, 0.03)}
    work.case(flow=cavity(reynolds=20, turbulent_prandtl=0.72, **eddy), resolvent={"omega": 1})
    np.testing.assert_allclose(work.run("--overwrite")["gain"], expected["gain"], rtol=1e-7)


def test_unsteady_run_is_of_second_order_and_averages_along_z(work):
    """From rest, a force that varies along z drives a periodic box: U = t / 10 on average."""
    sides = dict.fromkeys(("left", "right", "bottom", "top", "back", "front"), "periodic")
    flow = {"mesh": {"shape": "box", "cells": [2, 2, 8]}, "reynolds": 40, "mach": 0.2}
    flow |= {"boundaries": sides, "body_force": ["0.1 + sin(2*pi*z)", 0]}
    average = {"method": "time-average", "transient": 1, "duration": 2}
    amplitudes = []
    for step in (0.1, 0.05, 0.025):
        work.case(flow=flow | {"base_flow": average | {"time_step": step}})
        amplitudes.append(np.ptp(work.run("--overwrite")["flow/rhou"]))
    assert np.log2(np.divide(*np.diff(amplitudes))) == pytest.approx(2, abs=0.3)
    work.case(flow=flow | {"base_flow": average | {"average_over": "z"}})
    np.testing.assert_allclose(work.run("--overwrite", ranks=2)["flow/rhou"], 0.2, rtol=1e-4)


def test_parabolic_inflow_keeps_its_profile(work):
    sides = {
        "left": {"type": "inflow", "velocity": ["4*y*(1-y)", 0]},
        "right": "outflow",
        "top": "wall",
        "bottom": "wall",
    }
    mesh = {"shape": "box", "x": [0, 2], "cells": [12, 16]}
    work.case(flow={"mesh": mesh, "reynolds": 50, "mach": 0.1, "boundaries": sides})
    results = work.run()
    y = results["flow/points"][:, 1]
    np.testing.assert_allclose(results["flow/rhou"], 4 * y * (1 - y), atol=0.01)


def test_compressible_couette_modes(work):
    work.call("example", "compressible-couette")
    work.call("run", "compressible-couette.yaml", ranks=2)
    speeds = 10j * work.results("compressible-couette.h5")["eigen/value"]
    np.testing.assert_allclose(
        speeds, [1.21396512 - 0.01158512j, -0.29157293 - 0.01382113j], atol=1e-3
    )


def test_cavity_is_unstable_beyond_its_onset(work):
    growth = []
    for reynolds in (650, 950):
        work.case(
            flow=cavity(32, reynolds=reynolds), eigen={"count": 1, "targets": [0.1], "beta": 15.4}
        )
        growth.append(work.run("--overwrite")["eigen/value"][0].real)
    assert growth[0] < 0 < growth[1]


@pytest.mark.long
def test_coarse_cylinder_case(work):
    case = yaml.safe_load((ROOT / "configs/cylinder.yaml").read_text())
    case["flow"]["mesh"], case["resolvent"]["omega"] = (
        {"shape": "cylinder", "refinement": 0.4},
        [0.5, 0.75, 1],
    )
    work.case(**case)
    results = work.run(ranks=2)
    assert results["eigen/value"][0] == pytest.approx(0.047 - 0.745j, abs=0.03)
    assert np.argmax(results["gain"][:, 0]) == 1
    x, y = results["grid/points"][np.argmax(results["eigen/wavemaker"][0])]
    assert 1 < x < 4 and 0.2 < abs(y) < 1


def test_damping_finds_newtons_unstable_state(work):
    write = {"eigen": {"count": 1, "targets": [0.1 - 0.75j]}}
    work.case(flow=COARSE, **write)
    steady = work.run()
    assert steady["eigen/value"][0].real > 0.01
    work.case(flow=COARSE | {"base_flow": {"method": "sfd", "tolerance": 1e-7}})
    damped = work.run("--overwrite")
    np.testing.assert_allclose(damped["flow/rhou"], steady["flow/rhou"], atol=1e-4)


def test_newton_falls_back_on_lower_reynolds_numbers(work):
    work.inject(
        "from resolvent_hpc.parallel.startup import start_petsc\n"
        "start_petsc()\nfrom resolvent_hpc.flow import newton\nnewton.STAGE_STEPS = 7"
    )
    work.case(flow=cavity(16, reynolds=1000))
    eased = work.run()
    del work.environment["PYTHONPATH"]
    next(work.folder.glob("base-flow-*")).unlink()
    (work / "case.h5").unlink()
    direct = work.run()
    assert not np.array_equal(eased["flow/history"][:9], direct["flow/history"][:9])
    np.testing.assert_allclose(eased["flow/rhou"], direct["flow/rhou"], atol=1e-7)


@pytest.mark.long
def test_time_average_sheds_and_resumes(work):
    average = {"method": "time-average", "time_step": 0.25, "transient": 50, "duration": 40}
    work.case(flow=COARSE | {"base_flow": average})
    process = work.start("run", "case.yaml")
    assert any("time 0.25" in line for line in process.stdout)
    process.send_signal(signal.SIGUSR1)
    finish(process, 75)
    results = work.run()
    assert "resuming from step" in results["log"]
    assert len(results["flow/time"]) == 360
    assert results["flow/shedding_omega"] / (2 * np.pi) == pytest.approx(0.164, rel=0.15)
    assert abs(results["flow/lift"]) < 0.05 * np.ptp(results["flow/lift_history"][-160:])


def linear_fields(points):
    x, y = points[:, 0], points[:, 1]
    return {
        "rho": 1 + 0.1 * x,
        "rhou": 0.5 + 0.3 * y,
        "rhov": 0.2 * x - 0.1 * y,
        "rhoe": 45 + x + y,
    }


def write_base_flow(work, kind):
    """Other points than the mesh's, and other variables and units each time."""
    cloud = 1.4 * skewed_box("triangle", 30, jitter=0.1).nodes - 0.2
    q, scales = (
        linear_fields(cloud),
        {"density": 1.2, "velocity": 68, "temperature": 288, "length": 2},
    )
    velocity = np.column_stack([q["rhou"], q["rhov"], 0 * q["rho"]]) / q["rho"][:, None]
    pressure = 0.4 * (q["rhoe"] - q["rho"] * (velocity**2).sum(axis=1) / 2)
    if kind == "vtu":
        fields = {"Density": q["rho"], "Velocity": velocity, "Pressure": pressure}
        cells = skewed_box("triangle", 30).cells
        meshio.Mesh(np.pad(cloud, ((0, 0), (0, 1))), cells, fields).write(work / "mean.vtu")
        return {"file": "mean.vtu"}
    if kind == "csv":
        table = np.column_stack(
            [
                2 * cloud,
                *(q[n] * s for n, s in zip(q, 1.2 * 68.0 ** np.array([0, 1, 1, 2]), strict=True)),
            ]
        )
        heading = '"x","y","Density","Momentum_x","Momentum_y","Energy"'
        np.savetxt(work / "mean.csv", table, delimiter=",", header=heading, comments="")
        return {"file": "mean.csv", "scales": scales}
    if kind == "hdf5":
        with h5py.File(work / "mean.hdf", "w") as file:
            temperature = pressure * 1.4 * 0.2**2 / q["rho"]
            file.update(
                {
                    "mesh/coordinates": cloud,
                    "mean/Q1": velocity[:, 0],
                    "mean/Q2": velocity[:, 1],
                    "mean/T": temperature,
                    "mean/p": pressure,
                }
            )
        return {"file": "mean.hdf", "fields": {"u": "Q1", "v": "Q2"}}
    z = np.repeat(np.arange(4) * np.pi / 2, len(cloud))
    for time in range(3):
        wave = 1 + 0.05 * np.sin(z) + 0.05 * np.cos(2 * np.pi * time / 3)
        points = np.column_stack([np.tile(cloud, (4, 1)), z])
        np.savez(
            work / f"step{time}.npz",
            points=points,
            **{n: np.tile(f, 4) * wave for n, f in q.items()},
        )
    return {"snapshots": "step*.npz", "average_over": "z"}


@pytest.mark.parametrize("kind", ["vtu", "csv", "hdf5", "snapshots"])
def test_imported_base_flows(work, kind):
    work.case(flow=cavity(base_flow=write_base_flow(work, kind)))
    results = work.run(ranks=1 + (kind == "vtu"))
    for name, field in linear_fields(results["flow/points"]).items():
        np.testing.assert_allclose(results[f"flow/{name}"], field, atol=1e-12)


def test_refusals(work):
    def refusal(**changes):
        work.case(flow=cavity(**changes))
        return work.refusal(command="check")

    assert re.search(r"'right' \(6 faces, the first at \(1, ", refusal(boundaries={"left": "wall"}))
    assert "no 'lid'" in refusal(boundaries={"lid": "wall"})
    dimensional = write_base_flow(work, "csv")
    assert "base_flow.scales" in refusal(base_flow={"file": "mean.csv"})
    wide = {"shape": "box", "x": [0, 3], "cells": [6, 6]}
    assert re.search(
        r"cells lie outside .* at \(1\.\d+, ", refusal(mesh=wide, base_flow=dimensional)
    )
    np.savez(
        work / "bad.npz",
        rho=1 - 2.0 * (np.arange(36) == 7),
        u=np.zeros(36),
        v=np.zeros(36),
        T=np.ones(36),
    )
    assert "density is not positive in point 7" in refusal(base_flow={"file": "bad.npz"})
    work.case(flow=cavity(base_flow={"max_steps": 2}))
    assert "no base flow was found" in work.refusal(ranks=2)


@needs_samples
def test_gmsh_mesh_of_another_tool(work):
    sides = {"wall": "wall", "inlet": "far-field", "outlet": "outflow"}
    work.case(
        flow={
            "mesh": str(SAMPLES / "flows/inc-cylinder.msh"),
            "reynolds": 40,
            "mach": 0.2,
            "boundaries": sides,
        }
    )
    results = work.run()
    assert 1.493 < results["flow/drag"] < 1.8  # the near far field confines it
    assert abs(results["flow/lift"]) < 0.01
