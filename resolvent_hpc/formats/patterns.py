"""Lists of files that may hold patterns."""

import glob
import re
from pathlib import Path

from resolvent_hpc.errors import InputError


def expand_patterns(references: list[str]) -> list[str]:
    """Each is `file`, `pattern` or `pattern:name`. Matches come in order, with 2 before 10."""
    found = []
    for reference in references:
        pattern, colon, name = reference.rpartition(":")
        if not colon or Path(reference).exists() or re.search(r"[*?]", name):
            pattern, colon, name = reference, "", ""
        if not re.search(r"[*?\[]", pattern) or Path(pattern).exists():
            found.append(reference)
            continue
        folder = next(parent for parent in Path(pattern).parents if parent.exists())
        within = str(Path(pattern).relative_to(folder))  # the folder's own name is no pattern
        matches = [str(folder / name) for name in glob.glob(within, root_dir=folder)]  # noqa: PTH207
        if not matches:
            raise InputError(f"no file matches {pattern}. Check the pattern.")
        found += [match + colon + name for match in sorted(matches, key=_by_number)]
    return found


def _by_number(name: str) -> list[str | float]:
    parts = re.split(r"(\d+(?:\.\d+)?)", name)
    return [float(part) if index % 2 else part for index, part in enumerate(parts)]
