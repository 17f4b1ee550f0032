"""What the tests of the readers share."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import strategies as st

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.arrays import open_array


def random_matrix(seed, rows, columns, is_complex, density=0.6):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(rows, columns)) * 10.0 ** rng.integers(-3, 4, (rows, columns))
    values = values + 1j * rng.normal(size=(rows, columns)) if is_complex else values
    return sp.csr_matrix(values * (rng.random((rows, columns)) < density))


matrices = st.builds(
    random_matrix,
    st.integers(0, 2**32),
    st.integers(2, 12),
    st.integers(1, 12),
    st.booleans(),
    st.sampled_from([0.6, 0.15, 1]),
)


def as_array(data):
    return data.toarray() if sp.issparse(data) else np.asarray(data)


def read(reference, **how):
    source = open_array(str(reference), **how)
    return as_array(source.rows(0, source.shape[0]))


def assert_reads(reference, expected, **how):
    """Exactly, and in two slices."""
    source, expected = open_array(str(reference), **how), as_array(expected)
    assert source.shape == expected.shape
    middle = len(expected) // 2
    halves = [as_array(source.rows(0, middle)), as_array(source.rows(middle, len(expected)))]
    assert halves[1].dtype in (np.float64, np.complex128)
    np.testing.assert_array_equal(np.vstack(halves), expected)


def refusal(reference, **how):
    with pytest.raises(InputError) as caught:
        read(reference, **how)
    message = str(caught.value)
    assert "\n" not in message and message.startswith(str(reference).partition(":")[0])
    return message


def petsc_bytes(array, kind):
    """A Vec, a dense Mat or a sparse Mat, packed as PETSc's manual describes."""
    field, index, precision = kind.split("-")
    width = int(precision[-2:]) // 8
    scalar = f">c{2 * width}" if field == "complex" else f">f{width}"
    if sp.issparse(array):
        numbers = [1211216, *array.shape, array.nnz, *np.diff(array.indptr), *array.indices]
        array = array.data
    else:
        numbers = [1211214, len(array)] if array.ndim == 1 else [1211216, *array.shape, -1]
    return np.array(numbers, f">i{int(index[3:]) // 8}").tobytes() + array.astype(scalar).tobytes()
