"""The ways in which a run can end short, and the exit statuses."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    BUG = 1
    BAD_INPUT = 2
    FAILED_POINTS = 3
    STOPPED = 75


class InputError(Exception):
    """Bad input or environment. The message gives the cause and the remedy."""


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Put the key of the case in front of the message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


class Stopped(Exception):
    """A signal, the time limit or a full disk ended the run; it can be resumed."""


class NumericalFailure(Exception):
    """One point has no trustworthy answer. Every rank of its group raises this together."""


class SingularMatrix(NumericalFailure):
    """The shifted operator has no inverse in double precision."""


class OutOfMemory(NumericalFailure):
    """MUMPS could not allocate what it needs."""


class NotConverged(NumericalFailure):
    """An iteration ran out of steps."""


class AccuracyLimit(NumericalFailure):
    """Rounding errors keep the measured residual above the tolerance."""
