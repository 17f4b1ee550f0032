"""The `convert` command, and its files under PETSc itself and on two ranks."""

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from dense import Dense, saddle_point
from hypothesis import given, settings
from test_readers_support import assert_reads, matrices, random_matrix

from resolvent_hpc.formats import conversion
from resolvent_hpc.formats.arrays import open_array
from resolvent_hpc.formats.source import Loaded

MATRIX = random_matrix(7, 9, 7, True)

THROUGH_PETSC = """
from resolvent_hpc.parallel.startup import start_petsc

start_petsc()
from petsc4py import PETSc

matrix = PETSc.Mat().load(PETSc.Viewer().createBinary("A.petsc"))
vector = PETSc.Vec().load(PETSc.Viewer().createBinary("w.petsc"))
viewer = PETSc.Viewer().createBinary("all", "w")
matrix.view(viewer)
vector.view(viewer)
viewer.pushFormat(PETSc.Viewer.Format.NATIVE)
matrix.convert("dense").view(viewer)
viewer.destroy()
"""


@pytest.mark.parametrize("write", [conversion.write_hdf5, conversion.write_petsc])
@settings(max_examples=10)
@given(matrix=matrices)
def test_round_trip_in_small_blocks(tmp_path_factory, write, matrix):
    path = tmp_path_factory.getbasetemp() / "converted"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(conversion, "BLOCK_ROWS", 3)
        patch.setattr(conversion, "SLAB", 7)
        for array in (matrix, matrix.toarray(), matrix[:1].toarray()):
            write(Loaded(array), "A", path)
            assert_reads(path, array)
            source = open_array(str(path))
            assert source.sliceable and sp.issparse(source.rows(0, 1)) == sp.issparse(array)


def test_petsc_loads_our_files_and_we_read_its(work):
    weights = np.linspace(1, 2, 5)[:, None]
    work.call("convert", work.save("A", MATRIX), "A.petsc")
    conversion.write_petsc(Loaded(weights), "w", work / "w.petsc")
    work.python(THROUGH_PETSC)
    for number, expected in enumerate((MATRIX, weights, MATRIX), 1):
        assert_reads(work / f"all:{number}", expected)


def test_converted_files_are_read_by_slices_on_two_ranks(work):
    operator, mass = saddle_point(np.random.default_rng(8), 30, 7)
    scipy.io.savemat(work / "flow.mat", {"L": operator, "M": mass})
    assert "37 x 37, MATLAB sparse" in work.call("convert", "flow.mat:M", "-o", "M.h5").stdout
    work.call("convert", "flow.mat:L", "L", "--format", "PETSc")
    with h5py.File(work / "M.h5") as file:
        parts = tuple(file[name][()] for name in ("data", "indices", "indptr"))
        assert (sp.csr_matrix(parts, tuple(file.attrs["shape"])) != mass).nnz == 0
    work.case(operator={"matrix": "L", "mass": "M.h5"}, resolvent={"omega": 0.4})
    Dense(operator, mass).check(work.run(ranks=2))

    content = bytearray((work / "L").read_bytes())
    content[-16 * operator.nnz - 4] = 1  # the last column index, which only rank 1 reads
    (work / "L").write_bytes(content)
    assert "outside 0 to 36" in work.refusal("--overwrite", ranks=2)


def test_refusals_leave_files_alone(work):
    def refusal(*words, **how):
        message = work.call("convert", *words, status=2, **how).stderr
        assert message.startswith("error: ") and message.count("\n") == 1
        return message

    name = work.save("A", random_matrix(9, 60, 60, True))
    (work / "old.h5").write_text("precious")
    (work / "bad.txt").write_text("1 1 1\n2 2 nan\n")
    assert "--overwrite" in refusal(name, "old.h5")
    assert "is the input" in refusal(name, name, "--overwrite")
    assert "folder is missing" in refusal(name, "absent/A.h5")
    assert "nan in row 1, column 1" in refusal("bad.txt", "old.h5", "--overwrite")
    full_disk = ("sh", "-c", 'ulimit -f 16; exec "$@"', "sh")
    assert "cannot be written" in refusal(name, "old.h5", "--overwrite", prefix=full_disk)
    assert (work / "old.h5").read_text() == "precious"
    assert {path.name for path in work.folder.iterdir()} == {name, "old.h5", "bad.txt"}
    work.call("convert", name, "old.h5", "--overwrite")
    assert open_array(str(work / "old.h5")).shape == (60, 60)
