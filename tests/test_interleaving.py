import numpy as np
import pytest
import scipy.sparse as sp
from dense import convected_plane

from resolvent_hpc.parallel.interleaving import variables_per_point


@pytest.mark.parametrize("variables", [1, 3, 4, 5])
@pytest.mark.parametrize("coupling", ["full", "through the first"])
def test_block_size_is_recognised(variables, coupling):
    block = np.ones((variables, variables))
    if coupling != "full":
        block[1:, 1:] = np.eye(variables - 1)
    assert variables_per_point(sp.kron(convected_plane(60), block, "coo").tocsr(), 0) == variables
