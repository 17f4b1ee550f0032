"""The binary readers, against files written by SciPy, h5py, PETSc and by hand."""

import bz2
import gzip
import io
import lzma
import pickle
import re
import struct
import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from harness import SAMPLES, expected_of_samples, needs_samples
from hypothesis import given, settings
from hypothesis import strategies as st
from test_readers_support import assert_reads, matrices, petsc_bytes, random_matrix, read, refusal

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.arrays import open_array
from resolvent_hpc.formats.readers import petsc

SAMPLE_MATRICES = {name: facts for name, facts in expected_of_samples().items() if "shape" in facts}
KINDS = [
    f"{field}-{index}-{precision}"
    for field in ("real", "complex")
    for index in ("int32", "int64")
    for precision in ("float32", "float64")
]
SMALL = random_matrix(1, 6, 6, True)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Without a suffix, so that only the content can tell the format."""
    return tmp_path_factory.mktemp("readers") / "données 12:30"


@needs_samples
@pytest.mark.parametrize("name", SAMPLE_MATRICES)
def test_files_of_other_tools(name):
    matrix, facts = read(SAMPLES / name), SAMPLE_MATRICES[name]
    row, column = np.indices(matrix.shape) + 1
    assert list(matrix.shape) == facts["shape"]
    assert np.linalg.norm(matrix) == pytest.approx(facts["frobenius"], rel=1e-12)
    assert np.sum(matrix * row / column) == pytest.approx(complex(*facts["checksum"]), rel=1e-12)


@needs_samples
def test_cavity_read_directly_on_two_ranks(work):
    cavity = SAMPLES / "flows/cavity_re500.mat"
    expected = expected_of_samples()["flows/cavity_re500.mat"]["gains by omega, energy.weights = w"]
    work.case(
        operator={"matrix": f"{cavity}:L", "mass": f"{cavity}:M"},
        energy={"weights": f"{cavity}:w"},
        resolvent={"omega": 0.5},
    )
    np.testing.assert_allclose(work.run(ranks=2)["gain"][0], expected["0.5"], rtol=1e-8)
    assert "L (3482 x 3482 sparse), M (3482 x 3482 sparse), w (3482 x 1" in refusal(cavity)


def test_readers_need_neither_petsc_nor_mpi():
    code = (
        "import sys, resolvent_hpc.cli.convert;"
        "assert not {'petsc4py', 'slepc4py'} & set(sys.modules);"
        "assert 'mpi4py' not in sys.modules or sys.modules['h5py'].get_config().mpi"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def rounded(matrix, kind):
    matrix = matrix if "complex" in kind else matrix.real
    single = np.complex64 if "complex" in kind else np.float32
    return matrix.astype(single) if "float32" in kind else matrix


def write_hdf5(path, matrix, layout="csr", base=0, name="L", mark=True, **storage):
    matrix = matrix.asformat(layout)
    with h5py.File(path, "w") as file:
        group = file.require_group(name)
        group.attrs["shape"] = matrix.shape
        if mark:
            group.attrs.update(format=layout, base=base)
        for key in ("row", "col") if layout == "coo" else ("indptr", "indices"):
            group.create_dataset(key, data=getattr(matrix, key) + base, **storage)
        group.create_dataset("data", data=matrix.data, **storage)


def write_matlab_hdf5(path, matrix):
    def stored(values):
        if np.iscomplexobj(values):
            return np.ascontiguousarray(values).view([("real", float), ("imag", float)])
        return values

    with h5py.File(path, "w", userblock_size=512) as file:
        if sp.issparse(matrix):
            matrix, item = matrix.tocsc(), file.create_group("A")
            item.attrs["MATLAB_sparse"] = np.uint64(matrix.shape[0])
            item["jc"] = matrix.indptr.astype(np.uint64)
            if matrix.nnz:
                item["ir"], item["data"] = matrix.indices.astype(np.uint64), stored(matrix.data)
        else:
            item = file.create_dataset("A", data=stored(matrix.T))
        item.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def through(save):
    def write(path, matrix):
        with path.open("wb") as file:
            save(file, matrix)

    return write


def write_petsc(path, matrix):
    path.write_bytes(petsc_bytes(matrix, "complex-int32-float64"))


def packed(write, module):
    def write_packed(path, matrix):
        write(path, matrix)
        path.write_bytes(module.compress(path.read_bytes()))

    return write_packed


WRITERS = {
    "petsc": write_petsc,
    "petsc dense": lambda path, a: write_petsc(path, a.toarray()),
    "petsc gz": packed(write_petsc, gzip),
    "npy": through(lambda file, a: np.save(file, a.toarray())),
    "npy by columns": through(lambda file, a: np.save(file, a.toarray(order="F"))),
    "npy bz2": packed(through(lambda file, a: np.save(file, a.toarray())), bz2),
    "npz dense": through(lambda file, a: np.savez(file, L=a.toarray(), reynolds=100)),
    **{
        f"npz {layout}": through(lambda file, a, to=layout: sp.save_npz(file, a.asformat(to)))
        for layout in ("csr", "csc", "coo", "bsr", "dia")
    },
    "mat v6": through(lambda file, a: scipy.io.savemat(file, {"A": a})),
    "mat v7": through(lambda file, a: scipy.io.savemat(file, {"A": a}, do_compression=True)),
    "mat dense": through(lambda file, a: scipy.io.savemat(file, {"A": a.toarray()})),
    "mat struct": through(lambda file, a: scipy.io.savemat(file, {"S": {"n": "x", "T": {"A": a}}})),
    "mat v7.3": write_matlab_hdf5,
    "mat v7.3 dense": lambda path, a: write_matlab_hdf5(path, a.toarray()),
    "hdf5 csr": write_hdf5,
    "hdf5 csr 1-based": lambda path, a: write_hdf5(path, a, base=1, name="a/b"),
    "hdf5 csc": lambda path, a: write_hdf5(path, a, "csc", name="/"),
    "hdf5 coo": lambda path, a: write_hdf5(path, a, "coo", base=1),
    "hdf5 xz": packed(write_hdf5, lzma),
}


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=12)
@given(matrix=matrices, cuts=st.lists(st.floats(0, 1), min_size=3, max_size=3))
def test_round_trip_and_truncation(path, writer, matrix, cuts):
    WRITERS[writer](path, matrix)
    assert_reads(path, matrix)
    assert sp.issparse(open_array(str(path)).rows(0, 1)) != ("dense" in writer or "npy" in writer)
    content = path.read_bytes()
    for cut in cuts:
        path.write_bytes(content[: max(8, int(cut * (len(content) - 1)) | 1) - 2])
        refusal(path)


@pytest.mark.parametrize("writer", ["petsc", "npy", "npz csr", "mat v6", "mat v7"])
def test_every_truncation_is_refused(path, writer):
    WRITERS[writer](path, random_matrix(2, 4, 3, False))
    content = path.read_bytes()
    for size in range(len(content)):
        path.write_bytes(content[:size])
        refusal(path)


@pytest.mark.parametrize("writer", [name for name in WRITERS if not re.search(r"hdf5|7\.3", name)])
def test_damage_never_escapes_as_another_exception(path, writer):
    WRITERS[writer](path, SMALL)
    content, rng = path.read_bytes(), np.random.default_rng(3)
    for _ in range(60):
        damaged = bytearray(content)
        damaged[rng.integers(min(len(content), 400))] = rng.choice([0, 1, 8, 14, 127, 255])
        path.write_bytes(damaged)
        try:
            source = open_array(str(path))
            source.rows(0, source.shape[0])
        except InputError as error:
            assert "\n" not in str(error)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=15)
@given(matrix=matrices, dense=st.booleans(), followed=st.booleans())
def test_petsc_kind_is_found_or_asked_for(path, kind, matrix, dense, followed):
    matrix = rounded(matrix, kind)
    vector = petsc_bytes(np.linspace(0.1, 1, matrix.shape[0]), kind)
    path.write_bytes(petsc_bytes(matrix.toarray() if dense else matrix, kind) + vector * followed)
    assert_reads(f"{path}:{kind}", matrix)
    try:
        assert_reads(path, matrix)
    except InputError as error:
        assert kind in str(error)
        assert matrix.nnz < 10 or ("complex" in kind and not matrix.data.imag.any())


@pytest.mark.parametrize(
    "values",
    [[1], [2], [1, -2], [4, -1], [0.1], [0.01, 0.02], [1 / 3], [100, -200], [np.pi], [1e30, 0.25]],
)
def test_everyday_doubles_need_no_kind(path, values):
    matrix = sp.diags(np.resize(values, 6).astype(float)).tocsr()
    path.write_bytes(petsc_bytes(matrix, "real-int32-float64"))
    assert_reads(path, matrix)


@pytest.mark.parametrize(
    "values", [[1], [1, -2], [4, -1], [0.1, 0.7], [1j], [1 + 1e-5j], [1, 2, 3]]
)
def test_complex_singles_are_never_taken_for_doubles(path, values):
    matrix = sp.diags(np.resize(values, 6).astype(np.complex64)).tocsr()
    path.write_bytes(petsc_bytes(matrix, "complex-int32-float32"))
    try:
        assert_reads(path, matrix)
    except InputError as error:
        assert "ambiguous" in str(error)
    assert_reads(f"{path}:complex", matrix)


def test_petsc_objects(path):
    kind, matrix = "real-int32-float64", random_matrix(4, 5, 5, False)
    vector = np.linspace(0.1, 1, matrix.nnz - 1)  # together as long as a complex matrix
    path.write_bytes(petsc_bytes(matrix, kind) + petsc_bytes(vector, kind))
    assert_reads(path, matrix)
    assert_reads(f"{path}:2:{kind}", vector[:, None])
    assert "1 (5 x 5 Mat), 2 (" in refusal(path, expect="vector")
    assert "no object '3'" in refusal(f"{path}:3")
    assert "not that of the kind you named" in refusal(f"{path}:complex-int32-float64")
    assert "int32 indices" in refusal(f"{path}:int64")
    path.write_bytes(petsc_bytes(SMALL, "complex-int32-float64") + petsc_bytes(matrix, kind))
    assert "several objects" in refusal(path)
    assert_reads(f"{path}:1", SMALL)
    assert_reads(f"{path}:2:real", matrix)
    path.write_bytes(petsc_bytes(matrix, kind) + b"own")
    assert "name the kind" in refusal(path)
    assert_reads(f"{path}:{kind}", matrix)


def test_petsc_slices_across_blocks_and_without_a_count(path, monkeypatch):
    monkeypatch.setattr(petsc, "BLOCK", 3)
    content = petsc_bytes(SMALL, "complex-int32-float64")
    path.write_bytes(content[:12] + struct.pack(">i", 2**31 - 1) + content[16:])
    source = open_array(str(path))
    assert source.sliceable
    for start in range(7):
        for stop in range(start, 7):
            assert np.array_equal(source.rows(start, stop).toarray(), SMALL[start:stop].toarray())


@pytest.mark.parametrize(
    ("word", "value", "cause"),
    [
        (1, 2**31 - 1, "fit no kind"),
        (2, 2**31 - 1, "limit on a dimension"),
        (3, 2**30, "fit no kind"),
        (4, -1, "impossible length"),
        (4, 60, "its header says"),
        (10, 6, "index 6, outside 0 to 5"),
    ],
)
def test_petsc_with_a_wrong_integer(path, word, value, cause):
    content = bytearray(petsc_bytes(SMALL, "complex-int32-float64"))
    struct.pack_into(">i", content, 4 * word, value)
    path.write_bytes(content)
    assert cause in refusal(path)


def test_hdf5_without_a_format_mark(path):
    write_hdf5(path, SMALL, "csc", mark=False)
    assert "CSR or CSC" in refusal(path)
    assert_reads(f"{path}:L:csc", SMALL)
    assert_reads(f"{path}:csr", SMALL.T)
    write_hdf5(path, SMALL[:4], "csc", mark=False)
    assert_reads(path, SMALL[:4])
    write_hdf5(path, SMALL, "csc")
    assert "do not agree" in refusal(f"{path}:csr")


def test_hdf5_as_other_codes_name_it(path):
    by_columns, entries = SMALL.tocsc(), SMALL.tocoo()
    with h5py.File(path, "w") as file:
        julia = {"colptr": by_columns.indptr + 1, "rowval": by_columns.indices + 1, "m": 6, "n": 6}
        file.create_group("ops/julia").update(julia | {"nzval": by_columns.data})
        file.create_group("ops/fortran").update(
            ia=SMALL.indptr[None] + 1.0,
            ja=SMALL.indices[:, None] + 1,
            a_real=SMALL.data.real,
            a_imag=SMALL.data.imag,
        )
        file.create_group("coo").update(rows=entries.row, cols=entries.col, values=entries.data)
        file["mask"], file["field"] = np.array([True, False]), np.zeros((2, 3, 4))
        file["vec"] = [[1.0, 2], [3, 4]]
        file["vec"].attrs["complex"] = 1
        file["ops/loop"], file["broken"] = file["ops"], h5py.SoftLink("/nowhere")
    for name in ("ops/julia", "/ops/fortran/", "coo"):
        assert_reads(f"{path}:{name}", SMALL)
    assert_reads(f"{path}:mask", [[1], [0]])
    assert_reads(f"{path}:vec", [[1 + 2j], [3 + 4j]])
    assert "3 dimensions" in refusal(f"{path}:field")
    assert "ops/fortran (sparse), ops/julia (sparse)" in refusal(path)
    assert "no array 'L'" in refusal(f"{path}:L")


def test_hdf5_matrix_at_the_root_does_not_hide_others(path):
    write_hdf5(path, SMALL)
    with h5py.File(path, "r+") as file:
        file.update(row=[0], col=[0], data=[7.0])
    assert "/ (sparse), L (sparse)" in refusal(path)
    assert_reads(f"{path}:/", [[7]])


def test_hdf5_slices_check_what_they_read(path):
    write_hdf5(path, SMALL, compression="gzip")
    with h5py.File(path, "r+") as file:
        file["L/indices"][-1] = 6
        file["L/indptr"][1] = 1000
    source = open_array(str(path))
    assert source.sliceable and (source.rows(2, 4) != SMALL[2:4]).nnz == 0
    with pytest.raises(InputError, match="pointers do not rise"):
        source.rows(0, 2)
    with pytest.raises(InputError, match="index 6"):
        source.rows(4, 6)


@pytest.mark.parametrize("chunks", [None, (2,)])
def test_hdf5_whose_writer_was_killed(path, chunks):
    write_hdf5(path, SMALL)
    with h5py.File(path, "r+") as file:
        del file["L/data"]
        values = file.create_dataset("L/data", (SMALL.nnz,), float, chunks=chunks)
        if chunks:
            values[:2] = 1
    assert "does not hold them all" in refusal(path)


def test_matlab_names(path):
    table = np.arange(6).reshape(3, 2)
    variables = {"xy": table, "mask": table > 2, "note": "text", "S": {"L": SMALL, "M": 2 * SMALL}}
    through(scipy.io.savemat)(path, variables)
    assert_reads(f"{path}:xy", table)
    assert_reads(f"{path}:mask", table > 2)
    assert_reads(f"{path}:S.M", 2 * SMALL)
    assert "S.L (6 x 6 sparse), S.M" in refusal(f"{path}:S")
    assert "xy (3 x 2 dense), mask (3 x 2 dense), S (struct)" in refusal(f"{path}:note")


class Trap:
    def __reduce__(self):
        return pytest.fail, ("unpickled",)


@pytest.mark.parametrize("save", [np.save, np.savez, lambda file, item: pickle.dump(item, file)])
def test_nothing_is_unpickled(path, save):
    through(save)(path, np.array([Trap()]))
    assert "never loaded" in refusal(path)


def test_absurd_claims_are_refused_before_allocating(path):
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, claim)
    path.write_bytes(header.getvalue() + bytes(8))
    assert "8000000000128 bytes" in refusal(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("L.npy", header.getvalue())
    assert "8000000000128 bytes" in refusal(path)
    through(sp.save_npz)(path, sp.coo_matrix(([1.0], ([0], [0])), (2 * 10**9, 2 * 10**9)))
    assert "limit on a dimension" in refusal(path)


def test_what_is_not_an_array(path):
    assert "no such file" in refusal(f"{path}.absent:L")
    assert "folder" in refusal(path.parent)
    path.write_bytes(b"")
    assert "empty" in refusal(path)
    path.write_bytes(np.arange(50.0).tobytes())
    assert "not recognised" in refusal(path)
    WRITERS["npy"](path, SMALL)
    assert "no meaning" in refusal(f"{path}:L")
