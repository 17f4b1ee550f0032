"""PETSc binary: big-endian objects, one after another, that do not say how wide their numbers are.

A Mat is its class id, rows, columns and entries, then row lengths, column indices and values; a
dense one has -1 entries and only the values, by rows. A Vec or IS is its id, length and values.
One file may mix real and complex objects, so each one's width is found from where the next begins.
"""

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import BinaryIO

import numpy as np

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.readers import petsc_scalars
from resolvent_hpc.formats.readers.entries import compressed_rows, doubles
from resolvent_hpc.formats.readers.request import AGAIN, Request, describe
from resolvent_hpc.formats.source import Sliced, Source

VEC, MAT, INDEX_SET = 1211214, 1211216, 1211218
CLASS_IDS = range(1211211, 1211230)
DENSE = -1
UNCOUNTED = 2**31 - 1  # what a 32-bit build writes for more entries than that
SCALARS = {
    "real-float64": np.dtype(">f8"),
    "complex-float64": np.dtype(">c16"),
    "real-float32": np.dtype(">f4"),
    "complex-float32": np.dtype(">c8"),
}
KIND_WORD = "(real|complex|int32|int64|float32|float64)"
BLOCK = 2**16  # rows whose lengths are read at a time
WINDOWS, WINDOW = 8, 1024  # the values that are looked at to tell their type


@dataclass(frozen=True)
class Stored:
    """One object, and where its parts begin."""

    class_id: int
    shape: tuple[int, int]
    sparse: bool
    entries: int
    body: int
    values: int
    width: int = 0  # of one value; 0 if no width fits the file

    def end(self, width: int) -> int:
        return self.values + self.entries * width

    def __str__(self) -> str:
        kind = {VEC: "Vec", MAT: "Mat", INDEX_SET: "IS"}[self.class_id]
        return describe(self.shape, kind)


def recognises(head: bytes) -> bool:
    return any(int.from_bytes(head[:width], "big") in CLASS_IDS for width in (4, 8))


def read(request: Request) -> Source:
    name, words = request.words(kind=f"{KIND_WORD}([-_]{KIND_WORD})*", number=r"\d{1,9}")
    if name:
        raise request.fault(
            "objects in a PETSc binary file have no names. Give a number, as in "
            f"{request.path.name}:2, or a kind, as in {request.path.name}:complex-int32-float64."
        )
    named = set(re.findall(KIND_WORD, words.get("kind", "")))
    with request.open() as file:
        index = np.dtype(">i4" if any(file.read(4)) else ">i8")
        bits = f"int{8 * index.itemsize}"
        allowed = [scalar for scalar in SCALARS if named <= {bits, *scalar.split("-")}]
        if not allowed:
            raise request.fault(f"that kind is impossible: the file has {bits} indices. Change it.")
        objects, whole = _walk(file, index, request.size)
        if not whole and (len(allowed) > 1 or not objects):
            raise _incomplete(request, objects, bits)
        stored = _choose(request, objects, words.get("number"))
        scalars = _fitting(request, stored, allowed, bits)
        if len(scalars) > 1 or not named & {"real", "complex"}:
            scalars = _judge(request, file, stored, objects, scalars, bits)
    shape = request.checked_shape(*stored.shape, stored.entries)
    scalar = index if stored.class_id == INDEX_SET else SCALARS[scalars[0]]
    form = f"PETSc binary {_kind(scalars[0], bits)}"
    if stored.sparse:
        return _sparse(request, stored, index, scalar, form)

    def rows(start: int, stop: int) -> np.ndarray:
        with request.open() as file:
            values = _numbers(file, stored.values, scalar, start * shape[1], stop * shape[1])
        return doubles(values).reshape(stop - start, shape[1])

    return Sliced(shape, rows, form)


def _kind(scalar: str, bits: str) -> str:
    return scalar.replace("-", f"-{bits}-")


def _numbers(file: BinaryIO, offset: int, dtype: np.dtype, start: int, stop: int) -> np.ndarray:
    file.seek(offset + start * dtype.itemsize)
    return np.frombuffer(file.read((stop - start) * dtype.itemsize), dtype, stop - start)


def _block_starts(file: BinaryIO, body: int, index: np.dtype, rows: int) -> list[int]:
    """The number of entries before each block of rows, and in all."""
    starts = [0]
    for first in range(0, rows, BLOCK):
        lengths = _numbers(file, body, index, first, min(first + BLOCK, rows))
        if lengths.min() < 0 or lengths.max() > UNCOUNTED:
            raise ValueError("a row has an impossible length")
        starts.append(starts[-1] + int(lengths.sum(dtype=np.int64)))
    return starts


def _header(file: BinaryIO, offset: int, index: np.dtype, size: int) -> Stored | None:
    width = index.itemsize
    words = _numbers(file, offset, index, 0, min(4, (size - offset) // width)).tolist()
    if words[0] != MAT:
        if len(words) < 2 or words[1] < 0:
            return None
        body = offset + 2 * width
        return Stored(words[0], (words[1], 1), False, words[1], body, body)
    if len(words) < 4 or min(words[1:3]) < 0 or words[3] < DENSE:
        return None
    (rows, columns, entries), body = words[1:], offset + 4 * width
    if entries == DENSE:
        return Stored(MAT, (rows, columns), False, rows * columns, body, body)
    if entries == UNCOUNTED and body + rows * width <= size:
        entries = _block_starts(file, body, index, rows)[-1]
    return Stored(MAT, (rows, columns), True, entries, body, body + (rows + entries) * width)


def _class_at(file: BinaryIO, offset: int, index: np.dtype, size: int) -> int | None:
    if offset + index.itemsize > size:
        return None
    class_id = int(_numbers(file, offset, index, 0, 1)[0])
    return class_id if class_id in CLASS_IDS else None


def _walk(file: BinaryIO, index: np.dtype, size: int) -> tuple[list[Stored], bool]:
    """The objects, and whether they account for the file."""
    objects: list[Stored] = []
    offset = 0
    while offset < size:
        class_id = _class_at(file, offset, index, size)
        if class_id not in (VEC, MAT, INDEX_SET):  # a Bag or a DM, whose length is its own secret
            break
        stored = _header(file, offset, index, size)
        if stored is None:
            return objects, False
        # The narrowest that fits: a class id does not turn up by chance, whereas a Mat and a Vec
        # can add up to a wider Mat.
        for width in (index.itemsize,) if class_id == INDEX_SET else (4, 8, 16):
            offset = stored.end(width)
            if offset == size or _class_at(file, offset, index, size):
                objects.append(replace(stored, width=width))
                break
        else:
            return [*objects, stored], False
    return objects, True


def _incomplete(request: Request, objects: list[Stored], bits: str) -> InputError:
    if not objects or objects[-1].width:
        return request.fault(f"the header of object {len(objects) + 1} is not whole. {AGAIN}")
    last = objects[-1]
    return request.fault(
        f"object {len(objects)} is a {last} with {last.entries} entries, but the {request.size} "
        f"bytes of the file fit no kind of PETSc binary. {AGAIN} If data of your own follow it, "
        f"name the kind, as in {request.path.name}:real-{bits}-float64."
    )


def _choose(request: Request, objects: list[Stored], number: str | None) -> Stored:
    numbered = {str(place): stored for place, stored in enumerate(objects, 1)}
    if number is None:
        arrays = {key: item for key, item in numbered.items() if item.class_id != INDEX_SET}
        matrices = {key: item for key, item in arrays.items() if item.class_id == MAT}
        numbered = (matrices if request.expect == "matrix" else {}) or arrays or numbered
    about = {key: str(stored) for key, stored in numbered.items()}
    return numbered[request.choose(str(int(number)) if number else "", about, "object")]


def _fitting(request: Request, stored: Stored, allowed: list[str], bits: str) -> list[str]:
    """The allowed scalar types that agree with the object's size."""
    if not stored.width:
        if stored.end(SCALARS[allowed[0]].itemsize) > request.size:
            raise request.fault(f"it is too short for a {stored} of that kind. {AGAIN}")
        return allowed
    if stored.class_id == INDEX_SET or not stored.entries:
        return allowed[:1]
    fitting = [scalar for scalar, dtype in SCALARS.items() if dtype.itemsize == stored.width]
    if not set(fitting) & set(allowed):
        kinds = " or ".join(_kind(scalar, bits) for scalar in fitting)
        raise request.fault(
            f"its size is not that of the kind you named, but of {kinds}. Correct the kind, or "
            "copy the file again if it was cut short."
        )
    return [scalar for scalar in fitting if scalar in allowed]


def _sample(file: BinaryIO, stored: Stored) -> bytes:
    step, pieces = max(WINDOW, stored.entries // (2 * WINDOWS) * 2), []
    for start in range(0, stored.entries, step):
        file.seek(stored.values + start * stored.width)
        pieces.append(file.read(min(WINDOW, stored.entries - start) * stored.width))
    return b"".join(pieces)


def _judge(
    request: Request,
    file: BinaryIO,
    stored: Stored,
    objects: list[Stored],
    scalars: list[str],
    bits: str,
) -> list[str]:
    """Let the values decide what the size cannot, or refuse."""
    filled = [item for item in objects if item.class_id != INDEX_SET and item.entries]
    if stored not in filled or not stored.width:
        return scalars
    sample = _sample(file, stored)
    if stored.width == 16 and petsc_scalars.looks_quadruple(sample):
        raise request.fault(
            "its values look like quadruple precision. Write it with a double-precision PETSc; "
            f"if it is complex double already, write {request.spelled('complex')}."
        )
    if len(scalars) == 2:
        alike = [item for item in filled if item.width == stored.width and item != stored]
        verdict = petsc_scalars.double_or_complex_single(sample)
        if verdict is None and alike:
            pooled = b"".join([sample, *(_sample(file, item) for item in alike[:8])])
            verdict = petsc_scalars.double_or_complex_single(pooled)
        if verdict is None:
            first, second = (request.spelled(_kind(scalar, bits)) for scalar in scalars)
            raise request.fault(
                "it is ambiguous: real double and complex single precision take the same space, "
                f"and its values suit both. Name the kind: {first} or {second}."
            )
        scalars = [verdict]
    if stored.end(stored.width) == request.size and (
        stored.width < filled[max(0, len(filled) - 2)].width
        or (
            scalars[0].startswith("real")
            and petsc_scalars.looks_halved(sample, stored.width, stored.sparse)
        )
    ):
        raise request.fault(
            "it looks like a wider kind that was truncated in the middle of its values. Copy it "
            f"again; if it is whole, write {request.spelled(_kind(scalars[0], bits))}."
        )
    return scalars


def _sparse(
    request: Request, stored: Stored, index: np.dtype, scalar: np.dtype, form: str
) -> Source:
    height, width = stored.shape
    columns_at = stored.body + height * index.itemsize

    @cache
    def starts() -> list[int]:
        with request.open() as file:
            found = _block_starts(file, stored.body, index, height)
        if found[-1] != stored.entries:
            raise request.fault(
                f"its rows hold {found[-1]} entries, but its header says {stored.entries}. {AGAIN}"
            )
        return found

    def rows(start: int, stop: int) -> object:
        block, skipped = divmod(start, BLOCK)
        before = starts()[block]
        with request.open() as file:
            lengths = _numbers(file, stored.body, index, start - skipped, stop)
            pointers = before + np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])[skipped:]
            first, last = int(pointers[0]), int(pointers[-1])
            columns = _numbers(file, columns_at, index, first, last)
            values = _numbers(file, stored.values, scalar, first, last)
        columns = columns.astype(index.newbyteorder("="))
        return compressed_rows(request, pointers - first, columns, values, width)

    return Sliced(stored.shape, rows, form)
