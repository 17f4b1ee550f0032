"""Eigenmodes on disk: a checkpoint for each target, merged into /eigen without duplicates."""

from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np

from resolvent_hpc.formats.layout import Status, allocate, open_file, slabs
from resolvent_hpc.formats.record import copy_vector, stored_checksum

Mode = tuple[h5py.File, int]


def seal(group: h5py.Group) -> None:
    group.attrs["checksum"] = np.uint64(stored_checksum(group, list(group), ()))


def is_whole(group: h5py.Group) -> bool:
    return int(group.attrs.get("checksum", -1)) == stored_checksum(group, list(group), ())


def is_finished_part(path: Path, fingerprint: str) -> bool:
    try:
        with open_file(path) as part:
            return part.attrs.get("fingerprint") == fingerprint and is_whole(part)
    except (OSError, RuntimeError, KeyError):
        return False


def merge_parts(
    file: h5py.File,
    checkpoints: dict[tuple[float, complex], Path],
    omega_range: tuple[float, float] | None,
    with_modes: bool,
) -> None:
    """`checkpoints` has a path for each (beta, target); that of a failed search does not exist."""
    targets, parts = list(checkpoints), list(checkpoints.values())
    vectors = ("direct", "adjoint") * with_modes + ("wavemaker",)
    group = file.create_group("eigen")
    if omega_range is not None:
        group.attrs["omega_range"] = omega_range
    group["target"] = np.array([target for _, target in targets], complex)
    group["target_beta"] = np.array([beta for beta, _ in targets], float)
    group["target_status"] = np.array(
        [Status.CONVERGED if part.exists() else Status.FAILED for part in parts], np.int32
    )
    group["target_radius"] = np.zeros(len(parts))
    group["target_unconfirmed"] = np.zeros(len(parts), np.int32)
    for index, path in enumerate(parts):
        if path.exists():
            with open_file(path) as part:
                for name in ("radius", "unconfirmed"):
                    group[f"target_{name}"][index] = part[name][()]
    kept: list[tuple[float, complex, Path, int]] = []
    for beta in dict.fromkeys(beta for beta, _ in targets):
        mine = [p for (b, _), p in zip(targets, parts, strict=True) if b == beta and p.exists()]
        with ExitStack() as stack:
            modes = _distinct([stack.enter_context(open_file(part)) for part in mine])
            found = [(beta, part["value"][row], Path(part.filename), row) for part, row in modes]
        kept += sorted(found, key=lambda mode: (-float(f"{mode[1].real:.8e}"), -mode[1].imag))
    group["beta"] = np.array([mode[0] for mode in kept], float)
    group["value"] = np.array([mode[1] for mode in kept], complex)
    group["residual"] = np.zeros(len(kept))
    for slot, (_, _, path, row) in enumerate(kept):
        with open_file(path) as part:
            group["residual"][slot] = part["residual"][row]
            for name in (name for name in vectors if name in part):
                if name not in group:
                    allocate(group, name, (len(kept), part[name].shape[1]), part[name].dtype)
                copy_vector(part[name], (row,), group[name], (slot,))
    seal(group)


def _distinct(parts: list[h5py.File]) -> list[Mode]:
    """Pairs each mode with at most one from the earlier targets, so multiplicities survive."""
    kept: list[Mode] = []
    values = np.zeros(0, complex)
    for part in parts:
        own = part["value"][()]
        gaps = abs(own[:, None] - values) / np.maximum(abs(own), part["scale"][()])[:, None]
        fresh, free = set(range(len(own))), set(range(len(kept)))
        for row, other in sorted(np.argwhere(gaps < 1e-3).tolist(), key=lambda at: gaps[tuple(at)]):
            if row not in fresh or other not in free:
                continue
            # Sensitive eigenvalues differ between targets, but then their vectors are parallel.
            if gaps[row, other] < 1e-8 or _sine((part, row), kept[other]) < 1e-2:
                fresh.remove(row)
                free.remove(other)
                if part["residual"][row] < kept[other][0]["residual"][kept[other][1]] / 100:
                    kept[other] = (part, row)
        kept += [(part, row) for row in sorted(fresh)]
        values = np.append(values, own[sorted(fresh)])
    return kept


def _sine(*modes: Mode) -> float:
    gram = np.zeros((2, 2), complex)
    for part in slabs(modes[0][0]["direct"].shape[1]):
        pair = np.array([file["direct"][row, part] for file, row in modes])
        gram += pair.conj() @ pair.T
    return np.sqrt(max(0, 1 - abs(gram[0, 1]) ** 2 / abs(gram[0, 0] * gram[1, 1])))
