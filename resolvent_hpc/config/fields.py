"""The building blocks of the case model: sections, file names, choices and ranges."""

import difflib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    model_validator,
)
from pydantic_core import PydanticCustomError

from resolvent_hpc.config.numbers import Real, Whole

MOST_POINTS = 1_000_000


def suggestion(word: object, known: Iterable[str]) -> str:
    names = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), names, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(names)}."


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given:
            if key not in known:
                raise PydanticCustomError(
                    "unknown_key",
                    "unknown key. {hint}",
                    {"key": str(key), "hint": suggestion(key, known)},
                )
        return given


def _relative_to_case(name: str, info: ValidationInfo) -> str:
    if not name.strip() or "\0" in name:
        raise ValueError("expected the name of a file")
    folder = (info.context or {}).get("folder", Path.cwd())
    return os.path.join(folder, os.path.expanduser(name))  # noqa: PTH111, PTH118 (keeps "a.h5:/x/")


def _any_case(word: Any) -> Any:
    return "-".join(word.lower().replace("_", " ").split()) if isinstance(word, str) else word


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def shape_of(value: Any) -> str:
    """Which alternative of a union was typed. Tags in <> are left out of messages."""
    if isinstance(value, dict | BaseModel):
        return "<mapping>"
    if isinstance(value, list | tuple):
        return "<list>"
    return "<auto>" if _any_case(value) == "auto" else "<single>"


FileName = Annotated[str, AfterValidator(_relative_to_case)]
AnyCase = BeforeValidator(_any_case)
Count = Annotated[Whole, Field(ge=1)]
Positive = Annotated[Real, Field(gt=0)]
Tolerance = Annotated[Real, Field(ge=1e-14, le=0.1)]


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


NUMBER = Annotated[Real, Tag("<single>")]
NUMBERS = Annotated[list[Real], Field(min_length=1), Tag("<list>")]
Values = Annotated[
    NUMBER | NUMBERS | Annotated[Range, Tag("<mapping>")],
    Discriminator(lambda value: shape_of(value).replace("<auto>", "<single>")),
]
