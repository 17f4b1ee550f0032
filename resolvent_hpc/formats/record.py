"""One point's results, and the checksum that shows whether they are whole."""

from dataclasses import dataclass, field

import h5py
import numpy as np

from resolvent_hpc.formats.checksum import MODULUS, checksum
from resolvent_hpc.formats.layout import DONE, Status, slabs

Piece = tuple[int, np.ndarray]  # first unknown, and a block with a column for each vector


@dataclass
class Record:
    """A rank's part of one point. The numbers are the same on the whole group."""

    status: Status
    numbers: dict[str, np.ndarray | float]
    vectors: dict[str, Piece] = field(default_factory=dict)

    def vector_checksum(self) -> int:
        return sum(
            checksum(column, f"{name} {mode}", start)
            for name, (start, block) in self.vectors.items()
            for mode, column in enumerate(block.T)
        )

    def number_checksum(self) -> int:
        numbers = {**self.numbers, "status": int(self.status)}
        tables = {name: (0, np.transpose(v)) for name, v in numbers.items() if np.ndim(v) == 2}
        return Record(self.status, {}, tables).vector_checksum() + sum(
            checksum(np.asarray(v), name) for name, v in numbers.items() if name not in tables
        )


def write_piece(dataset: h5py.Dataset, index: tuple[int, ...], piece: Piece) -> None:
    start, block = piece
    for mode, column in enumerate(block.T):
        for part in slabs(len(column)):
            dataset[(*index, mode, slice(start + part.start, start + part.stop))] = column[part]


def slot_names(group: h5py.Group) -> list[str]:
    names: list[str] = []
    group.visit(names.append)
    return [name for name in names if isinstance(group[name], h5py.Dataset)]


def stored_checksum(group: h5py.Group, names: list[str], index: tuple[int, ...]) -> int:
    """The checksum of these datasets at `index`, from what the file holds."""
    result = 0
    for name in names:
        dataset = group[name]
        if dataset.ndim == len(index) + 2:
            for mode in range(dataset.shape[-2]):
                for part in slabs(dataset.shape[-1]):
                    result += checksum(dataset[(*index, mode, part)], f"{name} {mode}", part.start)
        else:
            result += checksum(np.asarray(dataset[index]), name)
    return result % MODULUS


def whole_points(group: h5py.Group, points: range) -> list[int]:
    """Those of `points` that are marked done and match their checksum."""
    names = [name for name in slot_names(group) if name != "checksum"]
    status, expected = group["status"][()], group["checksum"][()]
    return [
        point
        for point in points
        if status[point] in DONE and stored_checksum(group, names, (point,)) == int(expected[point])
    ]


def copy_vector(
    source: h5py.Dataset, at: tuple[int, ...], target: h5py.Dataset, to: tuple[int, ...]
) -> None:
    for part in slabs(source.shape[-1]):
        target[(*to, part)] = source[(*at, part)]


def copy_points(source: h5py.Group, target: h5py.Group, points: list[int]) -> None:
    """The status goes last, as in a run."""
    for name in sorted(slot_names(source), key=lambda name: name == "status"):
        original, copy = source[name], target[name]
        for point in points:
            if original.ndim == 3:
                for mode in range(original.shape[1]):
                    copy_vector(original, (point, mode), copy, (point, mode))
            else:
                copy[point] = original[point]
