"""What a run tells its user. This base class says nothing."""

import warnings


class Report:
    def note(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...

    def begin(self, what: str, total: int) -> None:
        """Start a stage of `total` steps."""

    def step(self, text: str) -> None:
        """One step of the stage is done."""


class Warnings(Report):
    def warn(self, text: str) -> None:
        warnings.warn(text, RuntimeWarning, stacklevel=2)


def amount(size: float) -> str:
    """Bytes, for people."""
    if size == 0:  # MUMPS counts in whole megabytes
        return "under 1 MB"
    for unit in ("kB", "MB", "GB"):
        size /= 1000
        if size < 999.5:
            return f"{size:.3g} {unit}"
    return f"{size / 1000:.3g} TB"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
