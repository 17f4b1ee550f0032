"""Open a matrix or vector."""

import zipfile
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.source import Loaded, Source


def open_array(reference: str) -> Source:
    try:
        with Path(reference).open("rb") as file:
            head = file.read(6)
        if head.startswith(b"PK"):
            data = sp.load_npz(reference)
        elif head == b"\x93NUMPY":
            data = np.load(reference, allow_pickle=False)
        else:
            data = scipy.io.mmread(reference)
    except (OSError, ValueError, KeyError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{reference}: cannot be read ({error}). Give a SciPy .npz, NumPy .npy or Matrix "
            "Market file."
        ) from None
    return Loaded(sp.csr_matrix(data) if sp.issparse(data) else data.reshape(len(data), -1))
