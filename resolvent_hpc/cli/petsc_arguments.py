"""PETSc options from the environment, the case file and the command line; the last wins."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence

from resolvent_hpc.errors import InputError

Options = dict[str, str | None]


def from_words(words: Sequence[str]) -> Options:
    options: Options = {}
    name = None
    for word in words:
        if re.match(r"--?[A-Za-z]", word):
            name, equals, value = word.lstrip("-").partition("=")
            options[name] = value if equals else None
        elif name is not None and options[name] is None:
            options[name] = word
        else:
            raise InputError(
                f"'{word}' is not a PETSc option. Write them like -- -mat_mumps_icntl_14 40."
            )
    return options


def from_case(options: Mapping[str, object]) -> Options:
    def spelled(value: object) -> str | None:
        return None if value is None else str(int(value) if isinstance(value, bool) else value)

    return {name.lstrip("-"): spelled(value) for name, value in options.items()}


def from_environment() -> Options:
    return from_words(shlex.split(os.environ.get("PETSC_OPTIONS", "")))


def as_words(options: Options) -> list[str]:
    pairs = ((f"-{name}", value) for name, value in options.items())
    return [word for pair in pairs for word in pair if word is not None]
