"""The sweep by resolvent4py's randomized SVD, with ten test vectors. sweep.py starts it.

In its favour, each frequency stops at the first power iteration with three correct digits, which
only knowing the answer allows. It stores no modes. Prints omega, the gains and that count.
"""

import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import resolvent4py
import scipy.sparse as sp
from petsc4py import PETSc

VECTORS, MOST_ITERATIONS, DIGITS = 10, 100, 1e-3


class Reached(Exception):
    pass


class Watched(resolvent4py.linear_operators.MatrixLinearOperator):
    """After an adjoint solve, the block's singular values are the estimates of the gains."""

    exact, iterations = np.zeros(3), -1

    def solve_hermitian_transpose_mat(self, block: object, image: object = None) -> object:
        image = super().solve_hermitian_transpose_mat(block, image)
        gram = image.dot(image)  # kept, since its array is only a view
        self.gains = np.sqrt(np.linalg.eigvalsh(gram.getDenseArray())[:-4:-1])
        self.iterations += 1
        if abs(self.gains / self.exact - 1).max() < DIGITS:
            raise Reached
        return image


def main(name: str, first: str, last: str, count: str, discount: str) -> None:
    folder = Path(name)
    root = np.sqrt(np.load(folder / "weights.npy"))
    operator = sp.diags(root) @ sp.load_npz(folder / "L.npz") @ sp.diags(1 / root)
    mine = slice(*PETSc.Vec().createMPI(len(root)).getOwnershipRange())
    omegas = np.linspace(float(first), float(last), int(count))
    for omega, exact in zip(omegas, np.load(folder / "gains.npy"), strict=True):
        rows = (complex(float(discount), -omega) * sp.identity(len(root)) - operator).tocsr()[mine]
        matrix = PETSc.Mat().createAIJ(
            (rows.shape,) * 2, csr=(rows.indptr, rows.indices, rows.data)
        )
        shifted = Watched(matrix, resolvent4py.create_mumps_solver(matrix))
        shifted.exact = exact
        with suppress(Reached):
            resolvent4py.linalg.randomized_svd(
                shifted, shifted.solve_mat, VECTORS, MOST_ITERATIONS, len(exact)
            )
        PETSc.Sys.Print(omega, *shifted.gains, shifted.iterations)
        shifted.destroy()


if __name__ == "__main__":
    main(*sys.argv[1:])
