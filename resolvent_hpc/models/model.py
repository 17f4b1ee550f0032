"""What a built-in model supplies."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Model:
    operator: np.ndarray
    weights: np.ndarray
    points: np.ndarray
    variables: tuple[str, ...]
