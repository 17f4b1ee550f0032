"""May a results file be written: the rights, and one writer at a time."""

import errno
import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from resolvent_hpc.errors import InputError


def require_writable(path: Path) -> None:
    folder = path.parent
    if path.is_dir():
        fault = "it is a folder"
    elif not folder.is_dir():
        fault = f"the folder {folder} does not exist"
    elif not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        fault = "there is no permission to write there"
    elif path.exists() and not path.is_file():
        fault = "it is not a regular file"
    else:
        try:
            tempfile.TemporaryFile(dir=folder).close()
            return
        except OSError as error:
            fault = f"no file can be created in {folder} ({error.strerror})"
    raise InputError(f"cannot write the results to {path}: {fault}. Choose another file with -o.")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The kernel drops the lock however the process ends."""
    marker = path.with_name(path.name + ".lock")
    handle = _lock(marker, path)
    try:
        yield
    finally:
        marker.unlink(missing_ok=True)
        os.close(handle)


def _lock(marker: Path, path: Path) -> int:
    while True:
        try:
            handle = os.open(marker, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(
                f"cannot write the results to {path}: {error.strerror}. Choose another with -o."
            ) from None
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                return handle  # a file system without locks
            os.close(handle)
            raise InputError(
                f"another run is writing {path}. Wait for it to end, or write elsewhere with -o."
            ) from None
        if marker.exists() and os.path.samestat(os.fstat(handle), marker.stat()):
            return handle
        os.close(handle)  # its last holder removed the marker meanwhile
