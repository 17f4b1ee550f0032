"""Where results go: the lock, the room on disk, and what an earlier run left there."""

import json
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from resolvent_hpc.config.case import Case
from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.access import locked
from resolvent_hpc.formats.layout import DONE, Status
from resolvent_hpc.formats.record import whole_points
from resolvent_hpc.formats.results import Results
from resolvent_hpc.formats.spectrum import is_whole
from resolvent_hpc.parallel.groups import agreed
from resolvent_hpc.study.report import amount

NOT_IN_FINGERPRINT = ("solver", "output.file", "output.operator")
REPLACE = "Write to another file with -o, or replace it with --overwrite."


@dataclass(frozen=True)
class Progress:
    """What an existing file of the same case holds."""

    exists: bool = False
    whole: list[int] = field(default_factory=list)
    damaged: list[int] = field(default_factory=list)
    has_spectrum: bool = False


def flatten(settings: Any, prefix: str = "") -> dict[str, Any]:
    if not isinstance(settings, dict):
        return {prefix: settings}
    if not settings:  # an empty section still switches its analysis on
        return {prefix: True}
    items = (flatten(value, f"{prefix}.{key}".lstrip(".")) for key, value in settings.items())
    return {key: value for item in items for key, value in item.items()}


def fingerprint(case: Case, digests: dict[str, Any]) -> str:
    """The settings that decide the results, with each file's name replaced by its content.

    Defaults are left out, so that a key added by a later release changes nothing.
    """
    settings = flatten(case.model_dump(mode="json", by_alias=True, exclude_defaults=True))
    settings = {key: value for key, value in settings.items() if key != "operator.beta_terms"}
    kept = {key: value for key, value in settings.items() if not key.startswith(NOT_IN_FINGERPRINT)}
    return json.dumps(kept | digests, sort_keys=True)


def require_room(path: Path, needed: int) -> None:
    free = shutil.disk_usage(path.parent).free
    if needed > free:
        raise InputError(
            f"the results need {amount(needed)}, but the disk of {path.parent} has {amount(free)} "
            "free. Free some space, write elsewhere with -o, or set output.modes: leading."
        )


@contextmanager
def exclusive(path: Path, world: MPI.Comm) -> Iterator[None]:
    with ExitStack() as held:
        with agreed(world):
            if world.rank == 0:
                held.enter_context(locked(path))
        yield


def inspect(path: Path, expected: str, world: MPI.Comm) -> Progress:
    """Refuse a file of another case; verify the checksums of one of this case."""
    if not world.bcast(path.exists() and path.stat().st_size > 0):
        return Progress()
    whole: list[int] = []
    marked, has_spectrum = [], False
    with agreed(world):
        try:
            with Results(path) as results:
                file = results.file
                _require_same_case(
                    path, json.loads(file.attrs["fingerprint"]), json.loads(expected)
                )
                status = results.status
                marked = np.flatnonzero(np.isin(status, DONE)).tolist()
                if marked:
                    whole = whole_points(
                        file["resolvent"], range(world.rank, len(status), world.size)
                    )
                if world.rank == 0 and "eigen" in file and is_whole(file["eigen"]):
                    has_spectrum = all(file["eigen/target_status"][()] == Status.CONVERGED)
        except InputError as error:
            raise InputError(f"{error} {REPLACE}") from None
        except (OSError, KeyError, RuntimeError, ValueError) as error:
            raise InputError(f"{path} is damaged beyond resuming ({error}). {REPLACE}") from None
    whole = sorted(world.allreduce(whole))
    return Progress(True, whole, sorted(set(marked) - set(whole)), world.bcast(has_spectrum))


def _require_same_case(path: Path, old: dict[str, Any], new: dict[str, Any]) -> None:
    changed = sorted(key for key in old | new if old.get(key) != new.get(key))
    if changed:
        raise InputError(f"{path} holds results of a different case: {', '.join(changed)} changed.")
