"""The update of `polynomial.py` in one pass, compiled by Numba for a block's width."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic(prefer_literal=True)
def _on_stack(_: Any, size: Any) -> Any:
    """Room for doubles that nothing else can alias, so that sums stay in registers."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        double = context.get_data_type(numba.float64)
        return cgutils.alloca_once(builder, double, size=size.literal_value)

    return numba.types.CPointer(numba.float64)(size), generate


@cache
def compiled_update(width: int) -> Callable[..., None]:
    doubles = 2 * width

    @numba.njit(fastmath={"contract"})
    def kernel(*arguments: Any) -> None:
        out, weight, x, scale, diagonal, pointers, columns, values, y, flat = arguments
        sums = numba.carray(_on_stack(doubles), doubles)  # type: ignore[call-arg]
        for row in range(len(x)):
            for k in range(doubles):
                sums[k] = 0
            for entry in range(pointers[row], pointers[row + 1]):
                value, other = values[entry], columns[entry]
                for k in range(doubles):
                    sums[k] += value * flat[other, k]
            for k in range(width):
                image = complex(sums[2 * k], sums[2 * k + 1]) + diagonal[row] * y[row, k]
                out[row, k] = weight * x[row, k] + scale * image

    def update(*arguments: Any) -> None:
        *leading, real, y = arguments
        # Unsigned indices spare the test for a negative one.
        pattern = (np.asarray(a).view(f"u{a.itemsize}") for a in (real.indptr, real.indices))
        kernel(*leading, *pattern, real.data, y, y.view(float))

    return update
