"""Reading results needs neither MPI nor PETSc. scripts/check-packaging tries real installations."""

import shutil

import pytest
from harness import Workspace

WITHOUT_SOLVERS = """
import sys

sys.modules.update(dict.fromkeys(["mpi4py", "petsc4py", "slepc4py"]))
"""
READER = """
import resolvent_hpc

with resolvent_hpc.open("case.h5") as results:
    print(len(results.response(0.6)))
"""


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    work = Workspace(tmp_path_factory.mktemp("computed"))
    model = {"name": "ginzburg-landau", "points": 60}
    work.case(operator={"model": model}, resolvent={"omega": [0.5, 0.6], "modes": 1})
    work.run()
    return work.folder


@pytest.fixture
def laptop(work, computed):
    shutil.copytree(computed, work.folder, dirs_exist_ok=True)
    work.inject(WITHOUT_SOLVERS)
    return work


def test_open(laptop):
    assert laptop.python(READER).stdout == "60\n"


def test_show(laptop):
    assert laptop.call("show", "case.h5", "--csv").stdout.startswith("omega,beta,discount,gain_1")


@pytest.mark.parametrize(("command", "files"), [("plot", "*.png"), ("export", "*.vtu")])
def test_pictures(laptop, command, files):
    laptop.call(command, "case.h5", "-o", "out")
    assert list((laptop / "out").glob(files))


@pytest.mark.parametrize("command", ["run", "check"])
def test_computing_says_what_to_install(laptop, command):
    assert "python3-petsc4py-complex" in laptop.refusal(command=command)
