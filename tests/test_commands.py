"""The commands as a user meets them."""

import csv
import io
import os
import pty
import subprocess
import sys

import numpy as np
import pytest
import yaml
from dense import Dense, non_normal
from harness import EXECUTABLE, ROOT
from test_extension_views import CASES

MODEL = {"model": {"name": "ginzburg-landau", "points": 60}}
EXAMPLES = sorted(path.stem for path in (ROOT / "configs").glob("*.yaml"))


LONG = {"wing", "wing-full", "cylinder", "naca0012"}  # scripts/validate runs the last two


@pytest.mark.parametrize("name", sorted(LONG))
def test_long_examples_are_valid(work, name):
    work.call("example", name)
    coarser = ["--set", "flow.mesh.refinement=0.3"]
    if name.startswith("wing"):
        pytest.importorskip("gmsh")
        work.call(f"{name}.msh", "--refinement", 0.4, program=(sys.executable, "data/wing_mesh.py"))
        coarser = []
    assert "to be computed" in work.call("check", f"{name}.yaml", *coarser).stdout


@pytest.mark.parametrize("name", sorted(set(EXAMPLES) - LONG - set(CASES)))
def test_every_example_runs(work, name):
    work.call("example", name)
    work.call("run", f"{name}.yaml", ranks=1 if name == "time-stepping" else 2)
    results = work.results(f"{name}.h5")
    assert np.isin(results.get("status", results.get("eigen/target_status")), (1, 3)).any()
    assert "warning" not in work.call("show", f"{name}.h5").stderr


def test_example_lists_suggests_and_never_overwrites(work):
    assert [line.split()[0] for line in work.call("example").stdout.splitlines()] == EXAMPLES
    assert "'ginzburg-landau'?" in work.call("example", "ginsburg-landau", status=2).stderr
    (work / "ginzburg-landau.yaml").write_text("mine")
    work.call("example", "ginzburg-landau", status=2)
    assert (work / "ginzburg-landau.yaml").read_text() == "mine"


def test_results_layout_and_csv(work):
    work.case(operator=MODEL, resolvent={"omega": {"from": 0, "to": 1, "count": 3}}, eigen={})
    results = work.run("--set", "output.modes=leading", ranks=2)
    assert results["attributes"]["format_version"] == 1
    assert "exp(-i omega t" in results["attributes"]["convention"]
    case = yaml.safe_load(results["attributes"]["case"])
    assert (case["resolvent"]["modes"], case["resolvent"]["tolerance"]) == (3, 1e-8)
    assert results["forcing"].shape == results["response"].shape == (3, 1, 60)
    assert "\r" not in results["log"] and "\x1b" not in results["log"]
    shown = work.call("-m", "resolvent_hpc", "show", "case.h5", "--csv", program=[sys.executable])
    header, *rows = csv.reader(io.StringIO(shown.stdout))
    assert header[:6] == ["omega", "beta", "discount", "gain_1", "gain_2", "gain_3"]
    np.testing.assert_array_equal(np.array(rows, float)[:, 3:6], results["gain"])
    assert "forcing" not in work.run("--overwrite", "--set", "output.modes=none")


def test_progress_on_a_terminal(work):
    work.case(operator=MODEL, resolvent={"omega": [0, 1, 2]})
    screen, terminal = pty.openpty()
    subprocess.run(
        ["mpirun", "-n", "2", EXECUTABLE, "run", "case.yaml"],
        cwd=work.folder,
        env=work.environment | {"TERM": "xterm"},
        stdin=subprocess.DEVNULL,
        stdout=terminal,
        check=True,
        timeout=60,
    )
    assert b"] 2/3 points, 0:00:0" in os.read(screen, 10**5)


@pytest.mark.parametrize(("ranks", "groups"), [(2, 1), (3, 2)])
def test_serial_h5py_writes_the_same_file(work, ranks, groups):
    operator = non_normal(np.random.default_rng(0), 50)
    work.case(
        operator={"matrix": operator}, resolvent={"omega": [0, 1, 2]}, solver={"groups": groups}
    )
    usual = work.run(ranks=ranks)
    work.inject("import sys; sys.modules['h5py._debian_h5py_mpi'] = None")
    if "serial" not in work.call("doctor").stdout:
        pytest.skip("this h5py has no serial twin")
    serial = work.run("--overwrite", ranks=ranks)
    Dense(operator).check(serial)
    assert serial.keys() == usual.keys()
    np.testing.assert_allclose(serial["response"], usual["response"], atol=1e-7)
    assert "nothing to compute" in work.run()["log"]


def test_an_error_on_one_rank_ends_the_job(work):
    work.case(operator=MODEL, resolvent={"omega": [0, 1]}, solver={"groups": 1})
    work.inject(
        "import os, numpy.linalg\n"
        "if os.environ.get('OMPI_COMM_WORLD_RANK') == '1':\n"
        "    numpy.linalg.svd = lambda *a, **k: 1 / 0\n"
    )
    outcome = work.call("run", "case.yaml", ranks=2, status=1, timeout=60)
    assert "ZeroDivisionError" in outcome.stderr
    assert "(rank 1)" in outcome.stderr


def test_doctor(work):
    report = work.call("doctor", ranks=2).stdout
    assert report.count("complex scalars") == 1
    assert "MISSING" not in report


def test_one_blas_thread_unless_the_user_chose(work):
    for name in [name for name in work.environment if name.endswith("_THREADS")]:
        del work.environment[name]
    assert "OPENBLAS_NUM_THREADS=1" in work.call("doctor").stdout
    work.environment["OMP_NUM_THREADS"] = "2"
    assert "BLAS threads  OMP_NUM_THREADS=2\n" in work.call("doctor").stdout


@pytest.mark.parametrize(
    ("scalar", "mumps", "expected"),
    [("float64", True, "has float64 scalars"), ("complex128", False, "without MUMPS")],
)
def test_unsuitable_petsc(work, scalar, mumps, expected):
    work.inject("")
    package = work / "injected/petsc4py"
    package.mkdir()
    (package / "__init__.py").write_text("def init(arguments): pass")
    (package / "PETSc.py").write_text(
        f"from numpy import {scalar} as ScalarType\n"
        f"class Sys:\n    hasExternalPackage = lambda name: {mumps}\n"
    )
    work.case(operator=MODEL, resolvent={"omega": 1})
    message = work.refusal(ranks=2)
    assert expected in message
    assert "scripts/setup" in message
    assert expected in work.call("doctor", status=2).stdout
