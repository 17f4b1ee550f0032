"""The case file as typed settings. The docstrings are the key reference."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from resolvent_hpc.config.fields import (
    AnyCase,
    Count,
    FileName,
    Section,
    Tolerance,
    Values,
    as_list,
    shape_of,
)
from resolvent_hpc.config.models import GinzburgLandau
from resolvent_hpc.config.numbers import Complex, Real

AUTO = Annotated[Literal["auto"], AnyCase, Tag("<auto>")]


class Operator(Section):
    matrix: FileName | None = None
    """L, in M dq/dt = L q + B f."""
    model: GinzburgLandau | None = None
    """A built-in system, in place of `matrix`."""
    mass: FileName | None = None
    """M, which may be singular. Default: the identity."""

    @field_validator("model", mode="before")
    @classmethod
    def _name_alone(cls, model: Any) -> Any:
        return {"name": model} if isinstance(model, str) else model

    @model_validator(mode="after")
    def _one_source(self) -> "Operator":
        if (self.matrix is None) == (self.model is None):
            raise ValueError("give exactly one of matrix and model")
        if self.model is not None and self.mass is not None:
            raise ValueError("a model brings its own mass matrix; remove mass")
        return self


class Energy(Section):
    weights: FileName | None = None
    """W itself, not its root: a vector, or a Hermitian positive semidefinite matrix.
    Default: the model's energy, else M, else the identity."""


class Eigen(Section):
    count: Count = 6
    """Eigenvalues nearest each target."""
    targets: Annotated[list[Complex], BeforeValidator(as_list), Field(min_length=1)] | None = None
    """Points growth + frequency j of the complex plane. Default: -i omega along the sweep, or 0."""
    adjoint: bool = True
    """Also compute the adjoint modes."""
    tolerance: Tolerance = 1e-8
    """The largest residual that is accepted."""


class Resolvent(Section):
    omega: Values
    """Angular frequencies: a number, a list or a range."""
    discount: Real = 0.0
    """The real part of the shift. It must exceed the largest growth rate."""
    modes: Count = 3
    """Triplets per point."""
    method: Annotated[Literal["auto", "block-lanczos", "krylov-schur"], AnyCase] = "auto"
    """`auto` is `block-lanczos`, the faster."""
    tolerance: Tolerance = 1e-8
    """The largest residual that is accepted."""


class Solver(Section):
    groups: Annotated[
        AUTO | Annotated[Count, Tag("<single>")],
        Discriminator(lambda value: "<auto>" if shape_of(value) == "<auto>" else "<single>"),
    ] = "auto"
    """Groups of ranks, each with its own factorization. `auto`: as many as the memory holds."""
    petsc_options: dict[str, str | bool | int | float | None] = Field(default_factory=dict)
    """Options for MUMPS and SLEPc, such as `mat_mumps_icntl_14: 40`."""


class Output(Section):
    file: FileName | None = None
    """The results file. Default: the case file's name with .h5."""
    modes: Annotated[Literal["all", "leading", "none"], AnyCase] = "all"
    """Which resolvent modes to store. `none` leaves out the eigenmodes too."""


class Case(Section):
    operator: Operator
    energy: Energy = Field(default_factory=Energy)
    eigen: Eigen | None = None
    resolvent: Resolvent | None = None
    solver: Solver = Field(default_factory=Solver)
    output: Output = Field(default_factory=Output)

    @field_validator("*", mode="before")
    @classmethod
    def _heading_alone(cls, section: Any) -> Any:
        return {} if section is None else section

    @model_validator(mode="after")
    def _has_an_analysis(self) -> "Case":
        if self.eigen is None and self.resolvent is None:
            raise ValueError(
                "nothing to compute. Add `eigen: {count: 6}` or `resolvent: {omega: 1}`"
            )
        return self

    def settings(self) -> dict[str, Any]:
        """The case as plain data, with the defaults filled in."""
        return self.model_dump(by_alias=True, exclude_none=True)
