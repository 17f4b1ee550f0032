"""The sections that describe the linear system. The docstrings are the key reference."""

import re
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from resolvent_hpc.config.fields import (
    AnyCase,
    FileName,
    FileNames,
    NumberOrFile,
    Positive,
    Section,
    as_list,
)
from resolvent_hpc.config.flow import Steady
from resolvent_hpc.config.models import Model
from resolvent_hpc.config.numbers import Real, Whole
from resolvent_hpc.config.numbers import real as real_number


class Operator(Section):
    matrix: FileName | None = None
    """L, in M dq/dt = L q + B f; L0 if there are `beta_terms`."""
    mass: FileName | None = None
    """M, which may be singular. Default: the identity."""
    beta_terms: tuple[FileName | None, FileName | None] | None = None
    """[L1, L2] in L = L0 - i beta L1 + beta^2 L2; `null` for one that is zero."""
    fourier: dict[Whole, FileName] = Field(default_factory=dict)
    """`{k: L_k}` of a time-varying L(t) = L + the sum of L_k exp(-i k 2 pi t / period)."""
    real: bool | None = None
    """L(t) is real, so that `fourier` needs only the positive k."""
    snapshots: FileNames | None = None
    """In place of `matrix`: files or patterns with L(t) at evenly spaced times, from 0."""
    period: Positive | None = None
    """Of L(t)."""
    derivatives: dict[str, FileName] = Field(default_factory=dict)
    """dL/dp for parameters of your own, as `{name: file}`. The gains' gradients are stored."""
    python: FileName | None = None
    """`file.py:function` of [your own solver](own-solver.md), in place of `matrix`."""
    options: dict[str, Any] = Field(default_factory=dict)
    """Keyword arguments for that function."""
    differentiation: Annotated[Literal["central", "complex-step"], AnyCase] = "central"
    """How its residual is linearized."""
    base_flow: Steady | None = None
    """Find its steady state first, starting from the state that it gives."""
    model: Model | None = None
    """A built-in system, in place of `matrix`."""

    @field_validator("derivatives")
    @classmethod
    def _plain_names(cls, derivatives: dict[str, str]) -> dict[str, str]:
        for name in derivatives:
            if name in ("omega", "beta", "discount") or not re.fullmatch(r"[^\W\d][\w-]*", name):
                raise ValueError(f"'{name}' cannot name a parameter; use another plain word")
        return derivatives

    @field_validator("options")
    @classmethod
    def _numbers_as_numbers(cls, options: dict[str, Any]) -> dict[str, Any]:
        def converted(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: converted(item) for key, item in value.items()}
            if isinstance(value, list):
                return [converted(item) for item in value]
            with suppress(ValueError):
                return (
                    real_number(value)
                    if isinstance(value, str) and re.search(r"\d", value)
                    else value
                )
            return value

        return converted(options)

    @model_validator(mode="after")
    def _one_source(self) -> "Operator":
        if [self.matrix, self.model, self.python, self.snapshots].count(None) != 3:
            raise ValueError("give exactly one of matrix, model and python, or snapshots")
        if (
            self.python is None
            and {"options", "differentiation", "base_flow"}
            & self.model_dump(exclude_defaults=True).keys()
        ):
            raise ValueError("options, differentiation and base_flow go with python; remove them")
        if self.python and self.beta_terms:
            raise ValueError("beta_terms go with matrix; remove them")
        if self.model is not None and (self.mass or self.beta_terms):
            raise ValueError("a model brings its own mass and beta_terms; remove them")
        return self

    @model_validator(mode="after")
    def _varies_in_one_way(self) -> "Operator":
        if self.fourier and self.snapshots:
            raise ValueError("give fourier or snapshots, not both")
        if (self.fourier or self.snapshots) and self.period is None:
            raise ValueError("a time-varying operator needs its period")
        if 0 in self.fourier:
            raise ValueError("the mean is `matrix`; remove 0 from fourier")
        if self.real and any(k < 0 for k in self.fourier):
            raise ValueError("with real: true, give only the positive k in fourier")
        lone = [k for k in self.fourier if -k not in self.fourier]
        if lone and self.real is None:
            raise ValueError(
                f"fourier has {lone[0]} but not {-lone[0]}. Add real: true if that is its "
                "conjugate, or real: false if it is zero"
            )
        return self


def _distinct(names: list[str]) -> list[str]:
    if len(set(names)) < len(names):
        raise ValueError("a name appears twice; give each variable once")
    return names


Names = Annotated[
    list[str],
    BeforeValidator(as_list, list[str] | str),
    Field(min_length=1),
    AfterValidator(_distinct),
]


class Grid(Section):
    points: FileName | None = None
    """Coordinates: a row for each point, a column for each of x, y and z."""
    variables: Names | None = None
    """The names of the unknowns at a point. Default: q1, q2, ..."""
    ordering: Annotated[Literal["interleaved", "blocked"], AnyCase] = "interleaved"
    """Point by point, or variable by variable."""
    volumes: NumberOrFile | None = None
    """The volume of each point's cell: a file, or one number."""

    @model_validator(mode="after")
    def _has_a_size(self) -> "Grid":
        if self.points is None and self.variables is None:
            raise ValueError("give points, variables or both")
        return self


class BaseFlow(Section):
    state: FileName | None = None
    """The base flow as a vector of the operator's own unknowns, in place of the fields below."""
    rho: NumberOrFile | None = None
    """Density: one number, or a file with a value for each point. Default: 1."""
    u: NumberOrFile | None = None
    """Velocity along x."""
    v: NumberOrFile | None = None
    """Velocity along y. Default: 0."""
    w: NumberOrFile | None = None
    """Velocity along z. Default: 0."""
    temperature: NumberOrFile | None = Field(default=None, alias="T")
    """Temperature. Default: 1."""
    gamma: Annotated[Real, Field(gt=1)] = 1.4
    """The ratio of specific heats."""
    gas_constant: Positive | None = None
    """R in p = rho R T."""
    mach: Positive | None = None
    """In place of `gas_constant`, with unit free-stream speed and T: R = 1 / (gamma mach^2)."""

    @model_validator(mode="after")
    def _said_once(self) -> "BaseFlow":
        if self.mach and self.gas_constant:
            raise ValueError("give mach or gas_constant, not both")
        if self.state and self.fields():
            raise ValueError("give state or the separate fields, not both")
        return self

    def fields(self) -> dict[str, float | str]:
        given = {"rho": self.rho, "u": self.u, "v": self.v, "w": self.w, "T": self.temperature}
        return {name: value for name, value in given.items() if value is not None}


class Energy(Section):
    weights: FileName | None = None
    """W itself, not its root: a vector, or a Hermitian positive semidefinite matrix.
    Default: the model's energy, else M, else the identity."""
    norm: Annotated[Literal["chu", "kinetic"], AnyCase] | None = None
    """`chu` or `kinetic`: build W from `base_flow` and `grid.volumes`."""

    @model_validator(mode="after")
    def _one_energy(self) -> "Energy":
        if self.weights and self.norm:
            raise ValueError("give weights or norm, not both")
        return self


def _open_end(bound: Any) -> Any:
    return None if str(bound).lower().lstrip("+-.") in ("inf", "infinity") else bound


def _ascending(ends: tuple[float | None, float | None]) -> tuple[float | None, float | None]:
    if ends[0] is not None and ends[1] is not None and ends[0] > ends[1]:
        raise ValueError("the window is empty; write the lower end first")
    return ends


Bound = Annotated[Real | None, BeforeValidator(_open_end)]
Interval = Annotated[tuple[Bound, Bound], AfterValidator(_ascending)]


class Window(Section):
    x: Interval | None = None
    """A closed interval; `null` or `inf` leaves an end open."""
    y: Interval | None = None
    """Likewise."""
    z: Interval | None = None
    """Likewise."""
    boundary: Names | None = None
    """Only the cells that touch these boundaries of a flow's mesh, such as a wall."""
    mask: FileName | None = None
    """Ones and zeros, for each unknown or each point. It combines with the intervals."""


class Side(Section):
    matrix: FileName | None = None
    """B for the forcing (default: M), C for the response (default: the identity)."""
    weights: FileName | None = None
    """This side's own energy. Default: that of `energy` if its size fits, else the identity."""
    window: Window | None = None
    """The part of space that is forced or observed."""
    variables: Names | None = None
    """The variables that are forced or observed."""


class Forcing(Side):
    given: FileName | None = None
    """Forcings of your own, one to a column. Their responses and gains are stored."""


class Response(Side):
    full_state: bool = False
    """Also store the whole state's response to each optimal forcing."""
