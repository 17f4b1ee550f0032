"""What every reader returns."""

from dataclasses import dataclass
from typing import Any, Protocol


class Source(Protocol):
    """A two-dimensional array in a file; a vector has one column or one row."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def sliceable(self) -> bool:
        """Whether opening is cheap and `rows` reads only what it returns."""

    def rows(self, start: int, stop: int) -> Any:
        """These rows, as a SciPy CSR matrix or a NumPy array."""


@dataclass(frozen=True)
class Loaded:
    """A source that was read whole."""

    data: Any
    sliceable: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.data.shape

    def rows(self, start: int, stop: int) -> Any:
        return self.data if (start, stop) == (0, self.shape[0]) else self.data[start:stop]
