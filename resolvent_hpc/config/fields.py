"""The building blocks of the case model: sections, file names and choices."""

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
    Field,
    ValidationInfo,
    model_validator,
)
from pydantic_core import PydanticCustomError

from resolvent_hpc.config.numbers import Real, Whole, real

IN_MEMORY = "<in memory>"


def suggestion(word: object, known: Iterable[str]) -> str:
    names = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), names, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(names)}."


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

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


def relative_to_case(name: str, info: ValidationInfo) -> str:
    if not name.strip() or "\0" in name:
        raise ValueError("expected the name of a file")
    if name.startswith(IN_MEMORY):
        return name
    folder = (info.context or {}).get("folder", Path.cwd())
    return os.path.join(folder, os.path.expanduser(name))  # noqa: PTH111, PTH118 (keeps "a.h5:/x/")


def any_case(word: Any) -> Any:
    return "-".join(word.lower().replace("_", " ").split()) if isinstance(word, str) else word


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def shape_of(value: Any) -> str:
    """Which alternative of a union was typed. Tags in <> are left out of messages."""
    if isinstance(value, dict | BaseModel):
        return "<mapping>"
    if isinstance(value, list | tuple):
        return "<list>"
    return "<auto>" if any_case(value) == "auto" else "<single>"


def _number_or_file(value: Any, info: ValidationInfo) -> float | str:
    try:
        return real(value)
    except ValueError:
        if not isinstance(value, str):
            raise
        return relative_to_case(value, info)


NumberOrFile = Annotated[float | str, BeforeValidator(_number_or_file)]
FileName = Annotated[str, AfterValidator(relative_to_case)]
FileNames = Annotated[
    list[FileName], BeforeValidator(as_list, list[str] | str), Field(min_length=1)
]
AnyCase = BeforeValidator(any_case)
Count = Annotated[Whole, Field(ge=1)]
Positive = Annotated[Real, Field(gt=0)]
Tolerance = Annotated[Real, Field(ge=1e-14, le=0.1)]
