"""What a built-in model supplies."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Model:
    terms: tuple[Any, ...]  # L0, and L1 and L2 if it has a spanwise wavenumber
    weights: np.ndarray
    points: np.ndarray
    axes: tuple[str, ...]
    volumes: np.ndarray
    variables: tuple[str, ...]  # interleaved
    mass: Any = None
    base_flow: dict[str, np.ndarray] = field(default_factory=dict)
