"""The screening of a spectrum never passes one that reaches the bar."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from resolvent_hpc.parallel.startup import start_petsc


def screened(values, seed):
    start_petsc()
    from mpi4py import MPI

    from resolvent_hpc.methods.screening import STARTS, nothing_above
    from resolvent_hpc.parallel.blocks import random_block

    values = np.append(5, values)[:, None]  # the first is known, and deflated
    known = np.eye(len(values), 1, dtype=complex, order="F")
    starts = random_block(range(len(values)), STARTS, (seed,))
    return nothing_above(1, lambda block: values * block, known, starts, MPI.COMM_SELF)


@given(st.integers(0, 10**6), st.integers(1, 3000), st.floats(0.1, 0.9), st.floats(1, 3))
def test_only_a_spectrum_below_the_bar_passes(seed, size, top, intruder):
    rest = np.random.default_rng(seed).uniform(0, top, size)
    assert screened(rest, seed)
    assert not screened(np.append(rest, intruder), seed)
