"""What every reader returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol


class Source(Protocol):
    """A two-dimensional array in a file; a vector has one column or one row."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def sliceable(self) -> bool:
        """Whether opening is cheap and `rows` reads only what it returns."""

    @property
    def form(self) -> str:
        """What the file was taken for, such as "text triplets, 1-based"."""

    def rows(self, start: int, stop: int) -> Any:
        """These rows, as a SciPy CSR matrix or a NumPy array."""


@dataclass(frozen=True)
class Loaded:
    """A source that was read whole."""

    data: Any
    form: str = "array"
    sliceable: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.data.shape

    def rows(self, start: int, stop: int) -> Any:
        return self.data if (start, stop) == (0, self.shape[0]) else self.data[start:stop]


@dataclass(frozen=True)
class Sliced:
    """A source that goes to its file for each range of rows, and keeps nothing open."""

    shape: tuple[int, int]
    read: Callable[[int, int], Any]
    form: str
    sliceable: bool = True

    def rows(self, start: int, stop: int) -> Any:
        return self.read(start, stop)
