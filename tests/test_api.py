"""The Python API, and files of earlier releases."""

import json

import jsonschema
import numpy as np
import pytest
import yaml
from dense import Dense, non_normal, positive_definite
from harness import ROOT

import resolvent_hpc
from resolvent_hpc.formats.record import whole_points
from resolvent_hpc.formats.spectrum import is_whole

FIXTURE = ROOT / "tests/fixtures/format-1.h5"


def test_matrices_in_memory_on_the_callers_communicators(work):
    """Ranks 0 and 1 solve one problem from PETSc objects, and rank 2 another from SciPy's."""
    rng = np.random.default_rng(0)
    operator, mass, weights = non_normal(rng, 30), positive_definite(rng, 30), rng.uniform(1, 2, 30)
    work.save("L", operator), work.save("M", mass), work.save("w", weights)
    script = """
import numpy as np, scipy.sparse as sp, resolvent_hpc
resolvent_hpc.start_petsc()
from mpi4py import MPI
from petsc4py import PETSc

colour = MPI.COMM_WORLD.rank // 2
comm = MPI.COMM_WORLD.Split(colour)
L, M, w = sp.load_npz("L.npz"), sp.load_npz("M.npz"), np.load("w.npy")
if colour == 0:
    rows = slice(0, 7) if comm.rank == 0 else slice(7, 30)
    layout = (rows.stop - rows.start, 30)
    csr = L[rows].indptr, L[rows].indices, L[rows].data
    L = PETSc.Mat().createAIJ((layout, layout), csr=csr, comm=comm)
    w = PETSc.Vec().createWithArray(w[rows] + 0j, layout, comm=comm)
case = {"operator": {"matrix": L, "mass": M}, "energy": {"weights": w}}
for output in (None, f"{colour}.h5"):
    sweep = {"resolvent": {"omega": np.arange(2) + colour}}
    with resolvent_hpc.run(case | sweep, output, comm=comm) as results:
        assert results.response(0.1).shape == (30,)
try:
    resolvent_hpc.run(case | {"resolvent": {"omega": 1, "modes": 31}}, comm=comm)
except resolvent_hpc.InputError as error:
    with open(f"refusal{MPI.COMM_WORLD.rank}", "w") as file:  # printed lines could interleave
        file.write(str(error))
"""
    work.python(script, ranks=3)
    for rank in range(3):
        assert (work / f"refusal{rank}").read_text().startswith("resolvent.modes")
    for colour in (0, 1):
        results = work.results(f"{colour}.h5")
        assert results["omega"].tolist() == [colour, colour + 1]
        Dense(operator, mass, weights).check(results)
    assert not list(work.folder.glob("resolvent-*"))


def test_case_file_and_warnings(work):
    work.case(operator={"matrix": np.eye(3)}, resolvent={"omega": 1}, eigen={"count": 1})
    outcome = work.python("import resolvent_hpc; print(resolvent_hpc.run('case.yaml').gain[0, 0])")
    assert float(outcome.stdout) == pytest.approx(0.5**0.5)
    assert "RuntimeWarning: the growth rate 1 " in outcome.stderr
    assert (work / "case.h5").exists()


def test_a_version_1_file_opens_whole():
    with resolvent_hpc.open(FIXTURE) as results:
        assert whole_points(results.file["resolvent"], range(4)) == [0, 1, 2, 3]
        assert is_whole(results.file["eigen"])
        assert results.nearest(0.9, beta=0.7) == 3
        with pytest.raises(resolvent_hpc.InputError, match="several values of beta"):
            results.forcing(0.9)
        response = results.grid.split(results.response(0.9, 1, beta=0.7))
        volumes = results.file["grid/volumes"][()]
        assert sum(volumes @ abs(response[u]) ** 2 for u in "uvw") / 2 == pytest.approx(1)
        np.testing.assert_allclose(results.curve(1, 0)(results.omega[2:]), results.gain[2:])
        assert results.eigenmode(1, "adjoint").shape == (32,)


def test_a_version_1_file_is_resumed_by_its_case(work):
    (work / "case.h5").write_bytes(FIXTURE.read_bytes())
    (work / "case.yaml").write_text(FIXTURE.with_suffix(".yaml").read_text())
    assert "nothing to compute" in work.run()["log"]


def test_schema_accepts_the_examples_and_rejects_mistakes(work):
    schema = json.loads(work.call("schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for example in (ROOT / "configs").glob("*.yaml"):
        validator.validate(yaml.safe_load(example.read_text()))
    case = {"operator": {"model": "ginzburg-landau"}, "eigen": {"targets": "1j"}}
    validator.validate(case | {"resolvent": {"omega": "2*pi", "discount": "auto"}})
    for mistake in ({"mode": 1}, {"modes": 0}, {"method": "magic"}):
        assert not validator.is_valid(case | {"resolvent": {"omega": 1} | mistake})
