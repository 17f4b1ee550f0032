"""NumPy's .npy."""

import math
from dataclasses import dataclass
from typing import IO

import numpy as np

from resolvent_hpc.formats.readers.entries import dense_shape, doubles, is_numeric
from resolvent_hpc.formats.readers.request import AGAIN, Request
from resolvent_hpc.formats.source import Sliced, Source


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    by_columns: bool
    dtype: np.dtype
    offset: int

    def view(self, buffer: object) -> np.ndarray:
        values = np.frombuffer(buffer, self.dtype, math.prod(self.shape), self.offset)
        return values.reshape(self.shape, order="F" if self.by_columns else "C")


def recognises(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def read_header(request: Request, file: IO[bytes], size: int) -> Header:
    """The header of an array that takes `size` bytes in all."""
    formats = np.lib.format
    is_first = formats.read_magic(file) == (1, 0)
    parse = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
    shape, by_columns, dtype = parse(file)
    header = Header(shape, by_columns, dtype, file.tell())
    needed = header.offset + math.prod(shape) * dtype.itemsize
    if not dtype.hasobject and (needed != size or min(shape, default=0) < 0):
        remedy = AGAIN if needed > size else "Save one array to each file, or use numpy.savez."
        raise request.fault(
            f"its header announces an array {shape} that takes {needed} bytes, but there are "
            f"{size}. {remedy}"
        )
    return header


def check_numeric(request: Request, dtype: np.dtype) -> None:
    if dtype.hasobject:
        raise request.fault(
            "it holds pickled Python objects, which are never loaded. Save a sparse matrix with "
            "scipy.sparse.save_npz, and a dense one as an array of numbers."
        )
    if not is_numeric(dtype):
        raise request.fault(f"it holds {dtype}, not numbers. Save a plain array of numbers.")


def read(request: Request) -> Source:
    request.refuse_name(request.name, "a .npy file, which holds one array")
    with request.open() as file:
        header = read_header(request, file, request.size)
    check_numeric(request, header.dtype)
    shape = dense_shape(request, header.shape)

    def rows(start: int, stop: int) -> np.ndarray:
        buffer = request.content or np.memmap(request.path, mode="r")
        return doubles(header.view(buffer).reshape(shape)[start:stop])

    return Sliced(shape, rows, "NumPy array")
