"""Settings of the built-in meshes."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from resolvent_hpc.config.fields import (
    AnyCase,
    Count,
    FileName,
    Positive,
    Section,
    any_case,
    suggestion,
)
from resolvent_hpc.config.numbers import Real

MOST_CELLS = 10**8
SHAPES = ("box", "cylinder", "naca")
Refinement = Annotated[Real, Field(ge=0.1, le=30)]


class Box(Section):
    shape: Annotated[Literal["box"], AnyCase]
    """Its boundaries are `left`, `right`, `bottom`, `top`, and in 3D `back`, `front`."""
    x: tuple[Real, Real] = (0, 1)
    """The box's extent."""
    y: tuple[Real, Real] = (0, 1)
    """Likewise."""
    z: tuple[Real, Real] = (0, 1)
    """Likewise, if there are three numbers of cells."""
    cells: Annotated[list[Count], Field(min_length=2, max_length=3)]
    """Along each axis."""
    stretching: Positive | list[Positive] = 1.0
    """The width of the middle cells over that of the outermost, for all axes or for each."""
    element: (
        Annotated[Literal["quad", "triangle", "hexahedron", "prism", "tetrahedron"], AnyCase] | None
    ) = None
    """`quad` or `triangle`; `hexahedron`, `prism` or `tetrahedron`. Default: the first."""

    @model_validator(mode="after")
    def _consistent(self) -> "Box":
        if any(low >= high for low, high in (self.x, self.y, self.z)):
            raise ValueError("write each extent with its lower end first")
        if isinstance(self.stretching, list) and len(self.stretching) != len(self.cells):
            raise ValueError("give one stretching, or one for each axis")
        if self.element and (self.element in ("quad", "triangle")) != (len(self.cells) == 2):
            raise ValueError(f"a {self.element} does not fit {len(self.cells)} numbers of cells")
        if self.cells[0] * self.cells[1] * [*self.cells, 1][2] > MOST_CELLS:
            raise ValueError(f"at most {MOST_CELLS:,} cells are possible")
        return self


class Cylinder(Section):
    shape: Annotated[Literal["cylinder"], AnyCase]
    """Of unit diameter, at the origin. Its boundaries are `cylinder` and `farfield`."""
    radius: Annotated[Real, Field(ge=2)] = 150.0
    """Of the far field."""
    refinement: Refinement = 1.0
    """Multiplies the number of cells in each direction."""


class Naca(Section):
    shape: Annotated[Literal["naca"], AnyCase]
    """Of unit chord, from the origin along x. Its boundaries are `airfoil` and `farfield`."""
    digits: str = "0012"
    """The four digits."""
    radius: Annotated[Real, Field(ge=2)] = 40.0
    """Of the far field, roughly."""
    refinement: Refinement = 1.0
    """Multiplies the number of cells in each direction."""

    @field_validator("digits", mode="before")
    @classmethod
    def _four_digits(cls, digits: Any) -> str:
        if not re.fullmatch(r"\d\d(0[1-9]|[1-4]\d)", str(digits)):
            raise ValueError("give four digits, with a thickness from 01 to 49, such as 0012")
        return str(digits)


def _spelled_out(mesh: Any) -> Any:
    if isinstance(mesh, str) and (airfoil := re.fullmatch(r"naca\s*(\d{4})", mesh.lower())):
        return {"shape": "naca", "digits": airfoil[1]}
    if isinstance(mesh, dict) and any_case(mesh.get("shape")) not in SHAPES:
        raise ValueError(
            f"no built-in shape is {mesh.get('shape')!r}. {suggestion(mesh.get('shape'), SHAPES)}"
        )
    return {"shape": "cylinder"} if any_case(mesh) == "cylinder" else mesh


def _tag(mesh: Any) -> str:
    shape = mesh.get("shape") if isinstance(mesh, dict) else getattr(mesh, "shape", "file")
    return f"<{any_case(shape)}>"


MeshSource = Annotated[
    Annotated[FileName, Tag("<file>")]
    | Annotated[Box, Tag("<box>")]
    | Annotated[Cylinder, Tag("<cylinder>")]
    | Annotated[Naca, Tag("<naca>")],
    Discriminator(_tag),
    BeforeValidator(_spelled_out),
]
