"""The explicit step's kernel and GMRES against SciPy, on a large matrix in a random order."""

SCRIPT = """
from resolvent_hpc.parallel.startup import start_petsc
start_petsc()
import numpy as np, scipy.sparse as sp
from mpi4py import MPI
from resolvent_hpc.parallel.gmres import GmresSettings
from resolvent_hpc.parallel.locality import Localized
from resolvent_hpc.parallel.rows import Rows, share
from resolvent_hpc.system.pencil import LinearSolver, Pencil

world, rng, size = MPI.COMM_WORLD, np.random.default_rng(0), 100**2
line, order = sp.diags([1.3 + 0.2j, -2, 0.7], [-1, 0, 1], (100, 100)), rng.permutation(size)
L = sp.kronsum(line, line).tocsr()[order][:, order].sorted_indices()
x = rng.normal(size=(size, 5, 2)) @ [1, 1j]
mine = slice(share(size, world).start, share(size, world).stop)
solver = LinearSolver(GmresSettings(2, 1, 50, 50, 1e-12))
pencil = Pencil([Rows(L[mine], mine.start, L.shape)], None, world, solver)
assert Localized(pencil.matrix).mat is not pencil.matrix.mat
for shift, adjoint in ((2 - 1j, False), (3 + 1j, True)):
    pencil.factorize(shift, 0)
    A = shift * sp.identity(size) - L
    A = A.conj().T if adjoint else A
    found = pencil.polynomial(5, adjoint)([1, 0.5j, -0.2], x[mine])
    np.testing.assert_allclose(found, (x + A @ (0.5j * x - 0.2 * A @ x))[mine], atol=1e-12)
    np.testing.assert_allclose(pencil.solve((A @ x)[mine, :1], adjoint), x[mine, :1], atol=1e-9)
"""


def test_renumbered_products_and_solves(work):
    work.python(SCRIPT, ranks=2)
