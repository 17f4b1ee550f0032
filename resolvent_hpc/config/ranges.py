"""The values of a swept parameter: a number, a list, a range or an adaptive range."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from resolvent_hpc.config.fields import AnyCase, Count, Section, shape_of
from resolvent_hpc.config.numbers import Real, Whole

MOST_POINTS = 1_000_000


class Range(Section):
    first: Real = Field(alias="from")
    """The first value."""
    to: Real
    """The last value."""
    count: Annotated[Count, Field(le=MOST_POINTS)]
    """The number of evenly spaced values, both ends included."""

    @model_validator(mode="after")
    def _has_room_for_both_ends(self) -> "Range":
        if self.count == 1 and self.first != self.to:
            raise ValueError("a range needs a count of 2 or more; for one value give just a number")
        return self


class Adaptive(Section):
    first: Real = Field(alias="from")
    """The lower end of an adaptive range."""
    to: Real
    """Its upper end."""
    adaptive: Annotated[Real, Field(ge=1e-7, le=0.5)]
    """The relative error allowed in the curve of the leading gain."""
    count: Annotated[Whole, Field(ge=3)] = 9
    """Evenly spaced points to start from."""
    max_points: Count = 200
    """The most points for each beta and discount."""

    @model_validator(mode="after")
    def _has_room(self) -> "Adaptive":
        if self.first == self.to:
            raise ValueError("an adaptive range needs two different ends")
        if self.count > self.max_points:
            raise ValueError("count exceeds max_points; raise max_points")
        return self


def _fixed(value: Any) -> str:
    return shape_of(value).replace("<auto>", "<single>")


def _fixed_or_adaptive(value: Any) -> str:
    adaptive = isinstance(value, Adaptive) or (isinstance(value, dict) and "adaptive" in value)
    return "<adaptive>" if adaptive else _fixed(value)


AUTO = Annotated[Literal["auto"], AnyCase, Tag("<auto>")]
FIXED = (
    Annotated[Real, Tag("<single>")]
    | Annotated[list[Real], Field(min_length=1), Tag("<list>")]
    | Annotated[Range, Tag("<mapping>")]
)
Values = Annotated[FIXED, Discriminator(_fixed)]
ValuesOrAuto = Annotated[FIXED | AUTO, Discriminator(shape_of)]
Frequencies = Annotated[
    FIXED | Annotated[Adaptive, Tag("<adaptive>")], Discriminator(_fixed_or_adaptive)
]


def expand(values: Any) -> np.ndarray:
    """For an adaptive range, the values that it starts from."""
    if isinstance(values, Range | Adaptive):
        return np.linspace(values.first, values.to, values.count)
    return np.atleast_1d(np.array(values, float))


def count_of(values: Any) -> int:
    """For an adaptive range, the most that it may reach."""
    if isinstance(values, Adaptive):
        return values.max_points
    if isinstance(values, Range):
        return values.count
    return len(values) if isinstance(values, list) else 1
