"""gzip, bzip2 and xz around any other format."""

import importlib
import io
import re
from dataclasses import replace

from resolvent_hpc.formats.readers.request import Request, physical_memory

# Imported when needed: a cluster's Python is often built without one of these.
MODULES = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9]", "lzma": rb"\xfd7zXZ\x00"}
PIECE = 2**24


def unpacked(request: Request) -> Request:
    with request.open() as file:
        head = file.read(6)
    name = next((name for name, magic in MODULES.items() if re.match(magic, head)), None)
    if name is None:
        return request
    try:
        module = importlib.import_module(name)
    except ImportError:
        raise request.fault(f"this Python has no {name} module. Unpack the file first.") from None
    content = io.BytesIO()
    with request.reading("compressed"), module.open(request.path, "rb") as file:
        while piece := file.read(PIECE):
            content.write(piece)
            if content.tell() > physical_memory() // 4:
                raise request.fault(
                    "it unpacks to more than a quarter of this machine's memory. Unpack it first."
                )
    return replace(request, content=content.getvalue())
