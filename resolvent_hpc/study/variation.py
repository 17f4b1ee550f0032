"""The Fourier coefficients of a time-varying operator, L(t) = sum of L_k exp(-i k Omega t)."""

from collections.abc import Iterable

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI

from resolvent_hpc.config.system import Operator
from resolvent_hpc.parallel.rows import Rows
from resolvent_hpc.study.inputs import Inputs

Coefficients = dict[int, Rows]
CANCELLED = 1e-14  # of an entry's size in the snapshots: what is left of one that is constant


def read_fourier(settings: Operator, shape: tuple[int, int], inputs: Inputs) -> Coefficients:
    found = {
        k: inputs.matrix(f"operator.fourier.{k}", file, shape)
        for k, file in settings.fourier.items()
    }
    mirrored = {-k: Rows(rows.local.conj(), rows.start, shape) for k, rows in found.items()}
    return found | mirrored if settings.real else found


def from_snapshots(snapshots: Iterable[Rows]) -> Coefficients:
    """Of the trigonometric interpolant, the mean included."""
    snapshots = list(snapshots)
    count, first = len(snapshots), snapshots[0]
    sizes = sp.csr_matrix(sum(abs(rows.local) for rows in snapshots) / count)
    places = sizes.nonzero()
    entries = np.array([np.ravel(rows.local[places]) if sizes.nnz else [] for rows in snapshots])
    spectrum, found = np.fft.ifft(entries, axis=0), {}
    spectrum[abs(spectrum) < CANCELLED * abs(entries).mean(axis=0)] = 0
    for k in range(-(count // 2), count // 2 + 1):
        values = spectrum[k] / (2 if 2 * abs(k) == count else 1)
        local = sp.csr_matrix((values, places), sizes.shape)
        local.eliminate_zeros()
        found[k] = Rows(local, first.start, first.shape)
    return found


def unresolved_share(coefficients: Coefficients, comm: MPI.Comm) -> float:
    """The size of the highest coefficient over that of the largest one besides the mean."""
    sizes = {
        k: comm.allreduce(np.sum(abs(rows.local.data) ** 2)) for k, rows in coefficients.items()
    }
    sizes.pop(0, None)
    return float(np.sqrt(sizes[max(sizes)] / (max(sizes.values()) or 1))) if sizes else 0.0
