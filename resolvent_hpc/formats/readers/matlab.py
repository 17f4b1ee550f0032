"""MATLAB v5 to v7. SciPy decodes a variable once its tags are known to be sound.

SciPy's compiled reader trusts type codes and lengths, and can crash the process on a bad one.
"""

import inspect
import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
import scipy.io
import scipy.sparse as sp

from resolvent_hpc.formats.readers.entries import compressed_rows, dense
from resolvent_hpc.formats.readers.request import AGAIN, Request, describe
from resolvent_hpc.formats.source import Loaded, Source

HEADER = 128
MATRIX, COMPRESSED = 14, 15
NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
STRUCT, SPARSE, OPAQUE = 2, 5, 17
NUMERIC_CLASSES = range(SPARSE, 16)
COMPLEX_FLAG = 0x800
PEEK = 2**12  # bytes that hold a variable's class, dimensions and name


@dataclass(frozen=True)
class Variable:
    name: str
    flags: int
    shape: tuple[int, ...]

    @property
    def kind(self) -> int:
        return self.flags & 0xFF

    @property
    def usable(self) -> bool:
        return self.kind in NUMERIC_CLASSES or (self.kind == STRUCT and math.prod(self.shape) == 1)

    def __str__(self) -> str:
        if self.kind == STRUCT:
            return "struct"
        return describe(self.shape, "sparse" if self.kind == SPARSE else "dense")


def recognises(head: bytes) -> bool:
    return head.startswith(b"MATLAB 5.0") or head[124:HEADER] in (b"\x00\x01IM", b"\x01\x00MI")


def read(request: Request) -> Source:
    name, _, field = request.name.replace("/", ".").strip(".").partition(".")
    with request.open() as file:
        header = file.read(HEADER)
        if header[126:] not in (b"IM", b"MI"):
            raise request.fault(f"its MATLAB header is incomplete. {AGAIN}")
        order = "<" if header[126:] == b"IM" else ">"
        places = dict(_variables(request, file, order))
        usable = {item.name: item for item in places if item.usable and item.name}
        variable = usable[request.choose(name, {key: str(item) for key, item in usable.items()})]
        body = _body(request, file, places[variable], order)
    if variable.kind == STRUCT:
        fields = {f"{variable.name}.{key}": item for key, item in _fields(body, order)}
        wanted = f"{variable.name}.{field}" if field else ""
        about = {key: str(_variable(item, order)) for key, item in fields.items()}
        body = fields[request.choose(wanted, about)]
    else:
        request.refuse_name(field, "an array that is not a struct")
    return _decode(request, body, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and content of each tagged element."""
    offset = 0
    while offset < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, offset)
        start, step = offset + 8, 8 + size + -size % 8
        if kind >> 16:  # four bytes or fewer share the tag's eight
            kind, size, start, step = kind & 0xFFFF, kind >> 16, offset + 4, 8
        if start + size > min(len(data), offset + step):
            raise ValueError("an element claims more than its variable holds")
        yield kind, data[start : start + size]
        offset += step


def _variable(body: memoryview, order: str) -> Variable:
    elements = _elements(body, order)
    flags = struct.unpack(f"{order}II", next(elements)[1])[0]
    if flags & 0xFF == OPAQUE:  # a string, table or other object, which has no dimensions here
        return Variable("", flags, ())
    shape = tuple(np.frombuffer(next(elements)[1], f"{order}i4").tolist())
    return Variable(bytes(next(elements)[1]).decode("latin-1"), flags, shape)


def _variables(request: Request, file: BinaryIO, order: str) -> Iterator[tuple[Variable, int]]:
    offset, end = HEADER, request.size
    while offset < end:
        file.seek(offset)
        kind, size = struct.unpack(f"{order}II", file.read(8).ljust(8, b"\xff"))
        if kind not in (MATRIX, COMPRESSED) or offset + 8 + size > end:
            raise request.fault(f"the variable at byte {offset} of {end} is incomplete. {AGAIN}")
        start = file.read(min(size, PEEK))
        if kind == COMPRESSED:
            start = zlib.decompressobj().decompress(start, PEEK)[8:]
        if start:
            yield _variable(memoryview(start), order), offset
        offset += 8 + size


def _body(request: Request, file: BinaryIO, offset: int, order: str) -> memoryview:
    file.seek(offset)
    kind, size = struct.unpack(f"{order}II", file.read(8))
    content = file.read(size)
    if kind == MATRIX:
        return memoryview(content)
    claimed = struct.unpack(f"{order}II", zlib.decompressobj().decompress(content[:PEEK], 8))[1]
    request.check_memory(claimed)
    stream = zlib.decompressobj()
    body = stream.decompress(content, claimed + 16)  # the tag, and padding
    if len(body) < claimed + 8 or not stream.eof:
        raise request.fault(f"the variable does not unpack to the size that it claims. {AGAIN}")
    return memoryview(body)[8 : claimed + 8]


def _fields(body: memoryview, order: str) -> Iterator[tuple[str, memoryview]]:
    """The arrays in a struct and in the structs within it."""
    width, names, *values = [content for _, content in _elements(body, order)][3:]
    keys = np.frombuffer(names, f"S{struct.unpack(f'{order}i', width)[0]}")
    for padded, value in zip(keys, values, strict=True):
        key = padded.partition(b"\0")[0].decode("latin-1")
        if not len(value) or not (variable := _variable(value, order)).usable:
            continue
        if variable.kind == STRUCT:
            yield from ((f"{key}.{inner}", item) for inner, item in _fields(value, order))
        else:
            yield key, value


def _decode(request: Request, body: memoryview, order: str) -> Source:
    variable, elements = _variable(body, order), list(_elements(body, order))
    is_sparse, parts = variable.kind == SPARSE, elements[3:]
    count = 1 + 2 * is_sparse + bool(variable.flags & COMPLEX_FLAG)
    if len(parts) != count or any(kind not in NUMBER_TYPES for kind, _ in parts):
        raise request.fault(f"the parts of the variable do not match its class. {AGAIN}")
    if is_sparse:
        rows, columns = variable.shape
        request.checked_shape(rows, columns, len(parts[0][1]) // 4)
    elif min(variable.shape) < 0 or math.prod(variable.shape) > len(parts[0][1]):
        raise request.fault(f"it claims to be {variable}, more than it holds. {AGAIN}")
    # One variable under a fixed name, which a struct's field lacks.
    alone = io.BytesIO()
    alone.write(b"MATLAB".ljust(124) + struct.pack(f"{order}HH", 0x100, 0x4D49) + bytes(8))
    for kind, content in [(6, elements[0][1]), (5, elements[1][1]), (1, memoryview(b"x")), *parts]:
        alone.write(struct.pack(f"{order}II", kind, len(content)))
        alone.write(content)
        alone.write(bytes(-len(content) % 8))
    size = alone.tell() - HEADER - 8
    alone.seek(HEADER)
    alone.write(struct.pack(f"{order}II", MATRIX, size))
    data = _load(alone)
    if not is_sparse:
        return Loaded(dense(request, data), "MATLAB dense")
    transpose = compressed_rows(request, data.indptr, data.indices, data.data, data.shape[0])
    return Loaded(transpose.T.tocsr(), "MATLAB sparse")


def _load(file: BinaryIO) -> Any:
    # Left to itself, SciPy 1.15 converts to COO before the indices can be checked.
    newer = "spmatrix" in inspect.signature(scipy.io.loadmat).parameters
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        data = scipy.io.loadmat(file, **({"spmatrix": False} if newer else {}))["x"]
    if isinstance(data, str):  # how SciPy reports a variable that it cannot read
        raise ValueError(data)
    return data.tocsc() if sp.issparse(data) else data
