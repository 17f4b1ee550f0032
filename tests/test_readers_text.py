"""Matrix Market, triplets and tables."""

import bz2
import gzip
import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from harness import SAMPLES, needs_samples
from hypothesis import given
from hypothesis import strategies as st
from test_readers_support import assert_reads, matrices, random_matrix, read, refusal

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.readers import lines

BANNER = "%%MatrixMarket matrix coordinate real general\n"
SAVINGS = st.sampled_from(
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("e+", "D+").replace("e-0", "D-0").encode(),
        lambda text: gzip.compress(text.encode()),
        lambda text: bz2.compress(text.encode()),
    ]
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("text") / "array"


def market(matrix, symmetry="general"):
    file = io.BytesIO()
    scipy.io.mmwrite(file, matrix, symmetry=symmetry, precision=17)
    return file.getvalue().decode()


def triplets(matrix, base, separator=" "):
    entries, found = matrix.tocoo(), []
    for row, column, value in zip(entries.row, entries.col, entries.data, strict=True):
        parts = [value.real, value.imag] if np.iscomplexobj(matrix) else [value]
        fields = [str(row + base), str(column + base), *(f"{part:.17e}" for part in parts)]
        found.append(separator.join(fields) + "\n")
    return "".join(found)


@given(
    matrix=matrices,
    symmetry=st.sampled_from(["general", "symmetric", "skew-symmetric", "hermitian"]),
    dense=st.booleans(),
    save=SAVINGS,
)
def test_matrix_market_round_trip(path, matrix, symmetry, dense, save):
    if symmetry != "general":
        half = random_matrix(matrix.nnz, matrix.shape[0], matrix.shape[0], symmetry == "hermitian")
        matrix = half - half.T if symmetry == "skew-symmetric" else half + half.T.conj()
    path.write_bytes(save(market(matrix.toarray() if dense else matrix, symmetry)))
    assert_reads(path, matrix)


@pytest.mark.parametrize("form", ["coordinate", "array", "bannerless"])
def test_no_truncation_of_matrix_market_reads_as_another_matrix(path, form):
    matrix = random_matrix(5, 4, 4, False)
    text = market(matrix.toarray() if form == "array" else matrix)
    if form != "array":
        text = BANNER * (form == "coordinate") + f"4 4 {matrix.nnz}\n" + triplets(matrix, 1)
    for size in range(text.index("\n"), len(text)):
        path.write_text(text[:size])
        try:
            np.testing.assert_allclose(read(path), matrix.toarray(), rtol=1e-13)
        except InputError:
            assert size < len(text) - 1


@given(
    matrix=matrices,
    base=st.sampled_from([0, 1]),
    separator=st.sampled_from([" ", "\t", ",", ", ", ";"]),
    size_line=st.booleans(),
    save=SAVINGS,
)
def test_triplets_round_trip(path, matrix, base, separator, size_line, save):
    if not matrix.nnz:
        return
    head = separator.join(map(str, (*matrix.shape, matrix.nnz))) + "\n"
    path.write_bytes(save(head * size_line + triplets(matrix, base, separator)))
    assert_reads(f"{path}:{base}-based", matrix, shape=matrix.shape)
    try:
        assert_reads(path, matrix, shape=matrix.shape)
    except InputError as error:
        assert "from 0 or from 1" in str(error) or "triplets or a dense" in str(error)


@given(matrix=matrices, separator=st.sampled_from([" ", "\t", ",", ";"]), save=SAVINGS)
def test_table_round_trip(path, matrix, separator, save):
    file, table = io.StringIO(), matrix.toarray()
    names = separator.join(f"c{place}" for place in range(table.shape[1]))
    np.savetxt(file, table, delimiter=separator, header=names, comments="")
    path.write_bytes(save(file.getvalue()))
    assert_reads(path, table, expect="table")
    assert_reads(f"{path}:c0", table[:, :1])


DIAGONAL = [[1.5, 0], [0, 2]]


@pytest.mark.parametrize(
    ("text", "name", "how", "expected"),
    [
        (BANNER.replace("real", "pattern") + "2 2 1\n1 2\n", "", {}, [[0, 1], [0, 0]]),
        (BANNER + "2 2 3\n1 1 1\n% a\n\n2 2 2\n1 1 .5", "", {}, DIAGONAL),
        (BANNER + "2 2 2\n0 0 1.5\n1 1 2\n", "0-based", {}, DIAGONAL),
        (BANNER + "1 2 0\n", "", {}, [[0, 0]]),
        (BANNER + "1 2 2\n1 1 0.1-100\n1 2 1.d2\n", "", {}, [[0.1e-100, 100]]),
        (BANNER.replace("matrix ", "vector ") + "2 1\n2 7\n", "", {}, [[0], [7]]),
        ("%\n2 2 2\n1 1 1.5\n2 2 2\n", "", {}, DIAGONAL),
        ("2 2\n1 1 1.5\n2 2 2\n1 2 0\n", "", {}, DIAGONAL),
        ("2 2\n1\n2\n3\n4\n", "", {}, [[1, 3], [2, 4]]),
        ("1 1 1.5\n2 2 2\n", "", {}, DIAGONAL),
        ("1.0e+00 1.0e+00 1.5e+00\n2.0e+00 2.0e+00 2.0e+00\n", "", {}, DIAGONAL),
        ("0 0 1.5\n", "", {"shape": (2, 2)}, [[1.5, 0], [0, 0]]),
        ("1 1 1.5\n", "1-based:2x2", {}, [[1.5, 0], [0, 0]]),
        ("2 1 1.5\n", "", {"shape": (2, None)}, [[0], [1.5]]),
        ("2 2 0\n1 1 1.5\n", "", {}, [[1.5, 0], [0, 0]]),
        ("2 2 2\n1 1 1.5\n", "no-size-line", {}, DIAGONAL),
        ("col,row,value\n0,0,1\n1,0,2\n1,1,3\n", "", {}, [[1, 2], [0, 3]]),
        ("1 1 (1.5, -2)\n1 2 (0,1D0)\n", "", {}, [[1.5 - 2j, 1j]]),
        ("1+2i,3\n4,-5.5i\n", "", {}, [[1 + 2j, 3], [4, -5.5j]]),
        ("# Sparse Matrix (Morse)\n2 2 1 2\n1 1 1\n2 1 3\n", "", {}, [[1, 3], [3, 0]]),
        ("#  HashMatrix Matrix (COO) 0x1\n2 2 1 0 0 0 0\n1 1 2\n", "", {}, [[0, 0], [0, 2]]),
        ("1 1 1\n2 2 2\n3 3 3.5\n", "triplets", {}, np.diag([1, 2, 3.5])),
        ("1 1 1\n2 2 2\n", "", {"expect": "table"}, [[1, 1, 1], [2, 2, 2]]),
        ("6\t\n\t1\t2\t3\t4\t5\n\t6\t", "", {}, np.arange(1, 7)[:, None]),
        ("im,re,j,i\n1,2,0,0\n0,3,1,0\n", "", {}, [[2 + 1j, 3]]),
        ("x,w\nm,m2\n1,2\n", "w", {}, [[2]]),
        ("x,w\n#N/A,1\n#DIV/0!,2\n", "w", {}, [[1], [2]]),
        ("1 2 3\n", "", {"expect": "vector"}, [[1, 2, 3]]),
        ("Cell volumes\n\nw\n1\n2 # wall\n", "", {"expect": "vector"}, [[1], [2]]),
        (",0\n0,1.5\n1,2\n", "", {"expect": "vector"}, [[1.5], [2]]),
        ("True\nfalse\n", "", {"expect": "table"}, [[1], [0]]),
        ("x;w\n0,5;1,25\n;\n1;2;\n", "W", {}, [[1.25], [2]]),
        ("0,5\n2\n", "decimal-comma", {}, [[0.5], [2]]),
        ('"zone","x","y"\nwall,"1",2\n"far, field",3,4\n', "y:x", {}, [[2, 1], [4, 3]]),
        ("1 2\n3 4.5\n", "2", {}, [[2], [4.5]]),
    ],
)
def test_forms(path, text, name, how, expected):
    path.write_text(text)
    assert_reads(f"{path}:{name}", expected, **how)


@pytest.mark.parametrize(
    ("text", "how", "cause"),
    [
        (BANNER + "2 2 999999999999\n1 1 1\n", {}, "line 2: the size line announces"),
        (BANNER + "2 2 1\n1 1 1\n2 2 1\n", {}, "announces 1 entries, but 2"),
        (BANNER + "99999999999 9 1\n1 1 1\n", {}, "limit on a dimension"),
        (BANNER + "2 2 2\n1 1 1\n%\n3 1 1\n", {}, "line 5: the entry in row 3"),
        (BANNER + "2 2 1\n0 1 1\n", {}, "array:0-based"),
        (BANNER + "2 2 1\n1.5 1 1\n", {}, "line 3: 1.5 is not a row or column"),
        (BANNER + "2 2 1\n1 1 1 1\n", {}, "needs 3 real numbers"),
        (BANNER + "2 2 2\n1 1 1\n2 2 *****\n", {}, "line 4: '*****' in column 3"),
        (BANNER.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n", {}, "count twice"),
        (BANNER.replace("general", "symetric") + "1 1 1\n1 1 1\n", {}, "line 1: the banner"),
        ("3 3 4\n1 1 1.5\n2 2 1\n", {}, "announces 4 entries, but 2"),
        ("1 1 1.5\n2 2 1\n", {"shape": (3, 3)}, "from 0 or from 1"),
        ("3 3 2\n1 1 1.5\n2 2 1\n", {}, "from 0 or from 1"),
        ("1 1 1.5\n4 4 1\n", {"shape": (3, 3)}, "line 2: the entry in row 4"),
        ("1 1 1\n2 2 2\n3 3 3\n", {}, "3 triplets or a dense 3 x 3"),
        ("1 1 l.5\n2 2 1\n", {}, "line 1: 'l.5'"),
        ("1 1 1.5\n2 2\n", {}, "line 2: this line has 2 columns"),
        ("a,b\n1,2\n,3\n", {}, "line 3: the empty column 1"),
        ("x,y,w\n1,1,2\n2,1,3\n", {"expect": "vector"}, "several columns: x, y, w"),
        ("1,1,1.5\n2,2,(2.5)\n", {}, "line 2: '(2.5)'"),
        ("row,col,value,error\n1,1,1,1\n", {}, "may not be an imaginary part"),
        ("row,col\n1,1\n2,2\n", {}, "3 or 4 columns"),
        ("row,col,value\n1,1,\n2,2,1\n", {}, "line 2: this line has 2 columns"),
        ("0,5\n1,25\n", {}, "one number or two"),
        ("1,234;2\n3,500;4\n", {}, "decimals or thousands"),
        ("# Created by Octave 8\n# name: A\n1 1 1\n", {}, "save -v7"),
        ("no numbers here\n", {}, "no lines of numbers"),
    ],
)
def test_refusals(path, text, how, cause):
    path.write_text(text)
    assert cause in refusal(path, **how)


def test_matrix_market_suffix_says_one_based(tmp_path):
    (tmp_path / "M.mtx").write_text("3 3 2\n1 1 1.5\n2 2 1\n")
    assert_reads(tmp_path / "M.mtx", np.diag([1.5, 1, 0]))


def test_long_files_are_parsed_in_chunks_by_numpy(path, monkeypatch):
    monkeypatch.setattr(lines, "CHUNK", 500)
    matrix = sp.csr_matrix(random_matrix(6, 30, 30, True))
    text = triplets(matrix, 0).replace("e", "D")
    path.write_text(text + "3 3 1 x\n")
    assert f"line {matrix.nnz + 1}: 'x'" in refusal(path)
    monkeypatch.delattr(lines.Block, "_line_by_line")
    path.write_text(text)
    assert_reads(path, matrix)


@needs_samples
def test_tables_of_other_tools():
    means = SAMPLES / "flows/chan590.means"
    assert_reads(f"{means}:y:Umean", np.loadtxt(means)[:, [0, 2]], expect="table")
    flow = SAMPLES / "flows/naca0012_su2/solution_flow.csv"
    assert_reads(f"{flow}:Density", np.loadtxt(flow, delimiter=",", skiprows=1)[:, [3]])
