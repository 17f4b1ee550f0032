"""The `convert` command."""

import os
import signal
from argparse import Namespace
from pathlib import Path
from types import FrameType

from resolvent_hpc.errors import Exit, InputError
from resolvent_hpc.formats.arrays import open_array, split_reference
from resolvent_hpc.formats.conversion import write_hdf5, write_petsc
from resolvent_hpc.parallel.startup import launcher_rank

PETSC_SUFFIXES = (".petsc", ".bin", ".dat")


def convert(arguments: Namespace) -> int:
    if launcher_rank():  # under mpirun, one writer is enough
        return Exit.DONE
    if (arguments.target is None) == (arguments.output is None):
        raise InputError("name one output file, as in `resolvent-hpc convert L.mtx L.h5`.")
    reference = os.path.expanduser(arguments.input)  # noqa: PTH111 (keeps "a.h5:/x/")
    output = Path(os.path.expanduser(arguments.target or arguments.output or ""))  # noqa: PTH111
    is_petsc = output.suffix.lower() in PETSC_SUFFIXES
    chosen = arguments.format or ("petsc" if is_petsc else "hdf5")
    write = write_petsc if chosen == "petsc" else write_hdf5
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, _leave)
    try:
        _check_output(output, split_reference(reference)[0], arguments.overwrite)
        source = open_array(reference)
        form = write(source, reference, output.resolve())
    except OSError as error:
        raise InputError(
            f"{output} cannot be written ({error.strerror or error}). Choose a folder that is "
            "writable and has room."
        ) from None
    rows, columns = source.shape
    print(f"read {reference}: {rows} x {columns}, {source.form}\nwrote {output}: {form}")
    return Exit.DONE


def _leave(number: int, frame: FrameType | None) -> None:
    """By an exception, so that the unfinished file is removed."""
    raise SystemExit(128 + number)


def _check_output(output: Path, source: Path, overwrite: bool) -> None:
    if not output.exists():
        if not os.access(output.parent, os.W_OK | os.X_OK):
            raise InputError(
                f"{output} cannot be written: its folder is missing or read-only. Create the "
                "folder, or choose another."
            )
    elif not output.is_file():
        raise InputError(f"{output} is a folder or a device. Give the name of a file to write.")
    elif output.samefile(source):
        raise InputError(f"{output} is the input. Choose another output file.")
    elif not overwrite:
        raise InputError(f"{output} exists. Choose another name, or replace it with --overwrite.")
