"""What is asked of a reader, and how it refuses."""

import io
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Literal

from resolvent_hpc.errors import InputError

Expect = Literal["matrix", "vector", "table"]
Extent = tuple[int | None, int | None]

AGAIN = "The file is truncated or damaged: export or copy it again."
BASE = r"[01]-based"
SIZE = r"\d{1,18}x\d{1,18}"
MAX_DIMENSION = 2**31 - 1
FREE_DIMENSION = 10**8  # beyond this, a dimension must be borne out by the number of entries
MAX_LISTED = 30


@dataclass(frozen=True)
class Request:
    path: Path
    name: str  # all that follows the file's colon
    expect: Expect
    shape: Extent
    content: bytes | None = field(default=None, repr=False)  # of a file that was compressed

    def open(self) -> BinaryIO:
        return self.path.open("rb") if self.content is None else io.BytesIO(self.content)

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.content is None else len(self.content)

    def fault(self, text: str, line: int | None = None) -> InputError:
        place = f"{self.path}:{self.name}" if self.name else str(self.path)
        message = f"{place}{f', line {line}' if line else ''}: {text}"
        return InputError("".join(char if char.isprintable() else " " for char in message))

    def spelled(self, word: str) -> str:
        """The reference as the user would write it with one more word."""
        return ":".join(filter(None, (self.path.name, self.name, word)))

    @contextmanager
    def reading(self, kind: str) -> Iterator[None]:
        """Libraries raise nearly every kind of exception on a damaged file."""
        try:
            yield
        except InputError:
            raise
        except PermissionError:
            raise self.fault("permission denied. Make the file readable.") from None
        except MemoryError:
            raise self.fault(
                "it does not fit in memory. If the file is sound, run `resolvent-hpc convert` on "
                "a larger machine; the result is read by slices."
            ) from None
        except Exception as error:
            cause = str(error)[:200] or type(error).__name__
            raise self.fault(f"this {kind} file cannot be read ({cause}). {AGAIN}") from None

    def words(self, **patterns: str) -> tuple[str, dict[str, str]]:
        """Split the name from the words after it that match `patterns`, one for each at most."""
        parts: list[str] = self.name.split(":")
        found: dict[str, str] = {}
        while parts:
            word = parts[-1].strip().lower()
            key = next((key for key, form in patterns.items() if re.fullmatch(form, word)), None)
            if key is None:
                break
            if found.setdefault(key, word) != word:
                raise self.fault(f"'{word}' contradicts '{found[key]}'. Keep one of them.")
            parts.pop()
        return ":".join(parts), found

    def refuse_name(self, name: str, kind: str) -> None:
        if name:
            raise self.fault(f"':{name}' has no meaning for {kind}. Leave it out.")

    def choose(self, name: str, candidates: Mapping[str, str], what: str = "array") -> str:
        """The named candidate or the only one. `candidates` maps names to descriptions."""
        if name in candidates:
            return name
        if not candidates:
            raise self.fault(f"it holds no numeric {what}. Check what was exported.")
        if not name:
            # Parameters saved beside an operator are no rivals to it.
            large = [key for key, about in candidates.items() if not about.startswith("1 x 1 ")]
            if len(large or candidates) == 1:
                return next(iter(large or candidates))
        entries = [f"{key} ({about})" if about else key for key, about in candidates.items()]
        listing = ", ".join(entries[:MAX_LISTED]) + ", ..." * (len(entries) > MAX_LISTED)
        cause = f"there is no {what} '{name}'. It holds" if name else f"it holds several {what}s:"
        raise self.fault(
            f"{cause} {listing}. Name one, as in {self.path.name}:{next(iter(candidates))}."
        )

    def checked_shape(self, rows: int, columns: int, entries: int) -> tuple[int, int]:
        """Refuse a shape that cannot be meant, before anything is allocated for it."""
        if min(rows, columns) <= 0:
            raise self.fault(f"the array is {rows} x {columns}: empty. Check what was exported.")
        if max(rows, columns) > min(MAX_DIMENSION, max(FREE_DIMENSION, 100 * entries)):
            raise self.fault(
                f"it claims to be {rows} x {columns} with {entries} entries. The limit on a "
                f"dimension is {MAX_DIMENSION}, and {FREE_DIMENSION} for a nearly empty matrix. "
                "Check the code that wrote it."
            )
        return int(rows), int(columns)

    def check_memory(self, needed: int) -> None:
        if needed > physical_memory():
            raise self.fault(
                f"it claims {needed / 2**30:.3g} GiB, more than this machine's memory. If the file "
                "is sound, use more nodes, and PETSc binary or HDF5 CSR, which are read by slices."
            )


def physical_memory() -> int:
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def describe(shape: tuple[int, ...], kind: str) -> str:
    return f"{' x '.join(map(str, (*shape, 1, 1)[: max(2, len(shape))]))} {kind}"
