"""A sweep computed in shards by separate jobs, and their joining. Needs no MPI."""

import json
import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.layout import Status, allocate, new_file
from resolvent_hpc.formats.record import copy_points, slot_names, whole_points
from resolvent_hpc.formats.results import Results
from resolvent_hpc.formats.spectrum import is_whole


class Shard(NamedTuple):
    """Has every `of`th point, from point `number`. Shard 0 also has the eigenvalues."""

    number: int = 0
    of: int = 1

    def slots(self, points: int) -> range:
        return range(self.number, points, self.of)

    def path(self, whole: Path) -> Path:
        return whole.with_name(f"{whole.stem}.shard-{self.number}-of-{self.of}{whole.suffix}")


def shard_of(results: Results) -> Shard:
    return Shard(*_fingerprint(results).get("shard", ()))


def whole_path(shard: Path) -> Path:
    return shard.with_name(re.sub(r"\.shard-\d+-of-\d+(?=(\.\w+)?$)", "", shard.name))


def merge(paths: Sequence[Path], output: Path) -> None:
    """One shard is open at a time, as an array can have more than a process may open."""
    ordered = _one_of_each(paths)
    with ExitStack() as stack:
        for number, path in enumerate(ordered):
            with Results(path) as shard:
                if number == 0:
                    file = stack.enter_context(new_file(output))
                    _start(file, shard)
                slots = list(shard_of(shard).slots(len(shard.status)))
                copy_points(shard.file["resolvent"], file["resolvent"], slots)


def _fingerprint(results: Results) -> dict:
    return json.loads(results.file.attrs.get("fingerprint", "{}"))


def _one_of_each(paths: Sequence[Path]) -> list[Path]:
    found: dict[int, Path] = {}
    unfinished, expected = [], None
    for path in paths:
        with Results(path) as results:
            case, shard = _fingerprint(results), shard_of(results)
            if "shard" not in case:
                raise InputError(f"{path} is not a shard. Give the files of `run --shard`.")
            case["shard"] = shard.of
            expected = expected or case
            if changed := [key for key in expected | case if expected.get(key) != case.get(key)]:
                raise InputError(
                    f"{path} does not belong with {paths[0]}: they differ in "
                    f"{', '.join(changed).replace('shard', 'the number of shards')}. Remove the "
                    "stale ones, or run them again with --overwrite."
                )
            if found.setdefault(shard.number, path) != path:
                raise InputError(f"{path} and {found[shard.number]} are the same shard. Give one.")
            if not _is_finished(results, shard):
                unfinished.append(shard.number)
    missing = sorted(set(range(shard.of)) - set(found))
    lists = {"missing": missing, "unfinished or damaged": sorted(unfinished)}
    if faults := [f"{how}: {','.join(map(str, which))}" for how, which in lists.items() if which]:
        raise InputError(
            f"of {shard.of} shards, {'; '.join(faults)}. Run each of them with --shard "
            f"I/{shard.of}, then merge again."
        )
    return [found[number] for number in range(shard.of)]


def _is_finished(results: Results, shard: Shard) -> bool:
    file, status = results.file, results.status
    needs_spectrum = shard.number == 0 and "eigen" in results.case
    if needs_spectrum and not ("eigen" in file and is_whole(file["eigen"])):
        return False
    wanted = {"resolvent": shard.slots(len(status))}
    wanted |= {"growth": range(len(results.growth))} if "growth" in file else {}
    return all(
        len(whole_points(file[name], slots))
        + np.sum(file[name]["status"][()][slots] == Status.FAILED)
        == len(slots)
        for name, slots in wanted.items()
    )


def _start(file: h5py.File, first: Results) -> None:
    case = {key: value for key, value in _fingerprint(first).items() if key != "shard"}
    file.attrs.update({**first.file.attrs, "fingerprint": json.dumps(case, sort_keys=True)})
    for name in set(first.file) - {"resolvent"}:
        first.file.copy(name, file)
    source, group = first.file["resolvent"], file.create_group("resolvent")
    for name in slot_names(source):
        allocate(group, name, source[name].shape, source[name].dtype)
