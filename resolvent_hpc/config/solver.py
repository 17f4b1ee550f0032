"""The section solver. The docstrings are the key reference."""

from typing import Annotated, Literal

from pydantic import (
    Discriminator,
    Field,
    Tag,
)

from resolvent_hpc.config.fields import (
    AnyCase,
    Count,
    Section,
    Tolerance,
    shape_of,
)
from resolvent_hpc.config.numbers import Whole
from resolvent_hpc.config.ranges import (
    AUTO,
)


class Gmres(Section):
    subdomains: Count = 8
    """Of the Schwarz preconditioner, in a group; at least one a rank. More need less memory."""
    overlap: Annotated[Whole, Field(ge=0, le=100)] = 2
    """Layers of the matrix's graph by which they overlap."""
    restart: Annotated[Count, Field(le=10000)] = 200
    """Krylov vectors."""
    max_iterations: Count = 2000
    """For one solve; beyond them the point fails."""
    tolerance: Tolerance = 1e-12
    """Of one solve's relative residual."""


class Solver(Section):
    linear: Annotated[Literal["lu", "gmres"], AnyCase] = "lu"
    """How linear systems are solved."""
    base_flow: Annotated[Literal["auto", "lu", "gmres"], AnyCase] = "auto"
    """The same for a base flow. `auto` is `linear`, but `gmres` for a large flow in 3D."""
    gmres: Gmres = Field(default_factory=Gmres)
    """Settings of `gmres`."""
    out_of_core: bool = False
    """Keep MUMPS's factors on disk, in `$MUMPS_OOC_TMPDIR` or else `/tmp`."""
    low_rank: Annotated[Tolerance, Field(le=1e-3)] | None = None
    """Compress MUMPS's factors to this accuracy (block low-rank), and refine every solve."""
    groups: Annotated[
        AUTO | Annotated[Count, Tag("<single>")],
        Discriminator(lambda value: "<auto>" if shape_of(value) == "<auto>" else "<single>"),
    ] = "auto"
    """Groups of ranks, each with its own factorization. `auto`: as many as the memory holds."""
    petsc_options: dict[str, str | bool | int | float | None] = Field(default_factory=dict)
    """Options for MUMPS and SLEPc, such as `mat_mumps_icntl_14: 40`."""
