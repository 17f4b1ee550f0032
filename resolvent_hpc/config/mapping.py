"""A case given as a Python mapping, with arrays in place of files."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.document import Document
from resolvent_hpc.config.fields import IN_MEMORY
from resolvent_hpc.config.load import validate

LISTS_OF_NUMBERS = "omega strouhal beta discount targets x y z columns time levels bloch".split()  # noqa: SIM905


def from_mapping(given: Mapping[str, Any]) -> tuple[Case, dict[str, Any]]:
    """The case, with a placeholder for each array, and the arrays by their placeholders."""
    arrays: dict[str, Any] = {}

    def plain(value: Any, path: tuple[str, ...]) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item, (*path, str(key))) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [plain(item, (*path, str(index))) for index, item in enumerate(value)]
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        is_numbers = path[-1] in LISTS_OF_NUMBERS and "derivatives" not in path
        if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and is_numbers):
            return value.tolist()
        if hasattr(value, "shape") or hasattr(value, "getOwnershipRange"):
            placeholder = f"{IN_MEMORY} {'.'.join(path)}"
            arrays[placeholder] = value
            return placeholder
        return value

    return validate(Document("the case", plain(given, ())), Path.cwd()), arrays
