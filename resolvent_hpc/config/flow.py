"""The flow section. The free stream has unit speed, density and temperature."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from resolvent_hpc.config.fields import (
    AnyCase,
    Count,
    FileName,
    FileNames,
    Positive,
    Section,
    Tolerance,
    any_case,
    as_list,
)
from resolvent_hpc.config.meshes import MeshSource
from resolvent_hpc.config.numbers import Formula, Real

Vector = Annotated[list[Formula], Field(min_length=2, max_length=3)]
Role = Literal[
    "x", "y", "z", "rho", "u", "v", "w", "rhou", "rhov", "rhow", "T", "p", "rhoe", "eddy_viscosity"
]
SYNONYMS = {"farfield": "far-field", "inlet": "inflow", "outlet": "outflow", "slip": "symmetry"}
VALUES = {
    "wall": {"velocity", "temperature"},
    "inflow": {"velocity", "temperature"},
    "outflow": {"pressure"},
    "far-field": {"velocity", "temperature", "pressure"},
}


class Boundary(Section):
    type: Annotated[
        Literal["wall", "far-field", "inflow", "outflow", "symmetry", "periodic"],
        BeforeValidator(lambda word: SYNONYMS.get(any_case(str(word)), any_case(word))),
    ]
    """The word alone will do in place of the mapping."""
    velocity: Vector | None = None
    """Numbers or formulas in x, y and z. Default: a wall at rest, or the free stream."""
    temperature: Formula | None = None
    """Default: an adiabatic wall, or the free stream's."""
    pressure: Formula | None = None
    """Over the free stream's pressure. Default: 1."""

    @model_validator(mode="after")
    def _takes_its_values(self) -> "Boundary":
        if extra := self.model_fields_set - {"type", *VALUES.get(self.type, ())}:
            raise ValueError(f"a boundary of type {self.type} takes no {extra.pop()}; remove it")
        return self


class Sponge(Section):
    width: Positive | None = None
    """Default: 30% of the way to the nearest wall, and at most 15% of the domain."""
    strength: Positive | None = None
    """The damping rate at the boundary. Default: enough to absorb 99% of a sound wave."""
    boundaries: Annotated[list[str], BeforeValidator(as_list, list[str] | str)] | None = None
    """Default: every far field, inflow and outflow."""


class Scales(Section):
    density: Positive = 1.0
    """The free stream's, in the file's units."""
    velocity: Positive = 1.0
    """Likewise."""
    temperature: Positive = 1.0
    """Likewise."""
    length: Positive = 1.0
    """The mesh's unit of length, in the file's units."""


class Steady(Section):
    method: Annotated[Literal["newton", "sfd"], AnyCase] = "newton"
    """Newton-Krylov, or selective frequency damping."""
    time_step: Positive | None = None
    """Default: 0.3 to start Newton's pseudo-time, 1 for `sfd`, 0.05 for a time average."""
    tolerance: Tolerance = 1e-10
    """Of a steady state's residual, relative to the first."""
    max_steps: Count | None = None
    """Default: 300 for `newton`, 10000 for `sfd`."""
    gain: Positive | None = None
    """Of the damping. Default: tuned during the run."""
    width: Positive | None = None
    """Of the damping's filter, in time. Default: tuned during the run."""


class FlowState(Steady):
    method: Annotated[Literal["newton", "sfd", "time-average", "file"], AnyCase] = "newton"  # type: ignore[assignment]
    """How the base flow is found."""
    transient: Annotated[Real, Field(ge=0)] = 30.0
    """The time that passes before the average starts."""
    duration: Positive = 30.0
    """The time over which to average."""
    file: FileName | None = None
    """VTU, CSV, HDF5 or .npz with named fields: the base flow, or another method's start."""
    snapshots: FileNames | None = None
    """Files, or patterns such as `run/*.vtu`, to average in place of a run of our own."""
    period: Positive | None = None
    """Makes the base flow vary in time: the snapshots are evenly spaced over this, from 0."""
    average_over: Annotated[Literal["x", "y", "z"], AnyCase] | None = None
    """A homogeneous direction."""
    fields: dict[Role, str] = Field(default_factory=dict)
    """The file's names, where they are not recognised: `{u: Ux, rho: RHO}`."""
    scales: Scales = Field(default_factory=Scales)
    """For a dimensional file."""
    outside: Annotated[Literal["refuse", "free-stream"], AnyCase] = "refuse"
    """What to do where the mesh reaches beyond the file's points."""

    @model_validator(mode="before")
    @classmethod
    def _method_follows_from_files(cls, given: Any) -> Any:
        if isinstance(given, dict) and "method" not in given and {"file", "snapshots"} & set(given):
            return given | {"method": "file" if "file" in given else "time-average"}
        return given

    @model_validator(mode="after")
    def _has_its_files(self) -> "FlowState":
        if self.method == "file" and self.file is None:
            raise ValueError("method: file needs the key file")
        if self.snapshots and (self.method != "time-average" or self.file):
            raise ValueError("snapshots go with method: time-average, and without file")
        if self.period and not self.snapshots:
            raise ValueError("a period needs the snapshots that cover it")
        if self.average_over and self.method in ("newton", "sfd"):
            raise ValueError("average_over goes with time-average or file")
        return self


class Flow(Section):
    mesh: MeshSource
    """A Gmsh, SU2 or VTU file; `cylinder`; `naca0012` and the like; or a built-in shape's keys."""
    reynolds: Positive
    """Per unit length of the mesh."""
    mach: Annotated[Real, Field(ge=0.01, le=20)]
    """Of the free stream."""
    angle_of_attack: Real = 0.0
    """In degrees, from x towards y."""
    spanwise_velocity: Real = 0.0
    """The free stream's velocity along z, besides its unit speed in the plane."""
    boundaries: dict[
        str,
        Annotated[
            Boundary,
            BeforeValidator(lambda b: {"type": b} if isinstance(b, str) else b, Boundary | str),
        ],
    ] = Field(default_factory=dict)
    """A condition for each of the mesh's boundaries. The cylinder and the airfoil have defaults."""
    base_flow: Annotated[
        FlowState,
        BeforeValidator(lambda b: {"method": b} if isinstance(b, str) else b, FlowState | str),
    ] = Field(default_factory=FlowState)
    """The state about which to linearize."""
    bloch: Annotated[list[Real], Field(min_length=2, max_length=3)] | None = None
    """A wavevector k: across periodic boundaries, perturbations go as exp(-i k . x)."""
    sponge: Sponge | bool | None = None
    """`true`, `false` or its keys. Default: on if there is a far field."""
    viscosity: Annotated[Literal["constant", "sutherland"], AnyCase] = "constant"
    """Its dependence on temperature."""
    sutherland_temperature: Positive = 0.383
    """Over the free stream's: 110.4 K / 288.15 K."""
    eddy_viscosity: Formula | None = None
    """A number or formula, added to the molecular 1 / reynolds; it is held fixed."""
    eddy_viscosity_file: FileName | None = None
    """The same, with a value for each cell. A base flow's file may also bring one."""
    gamma: Annotated[Real, Field(gt=1)] = 1.4
    """The ratio of specific heats."""
    prandtl: Positive = 0.72
    """The Prandtl number."""
    turbulent_prandtl: Positive = 0.9
    """That of the eddy viscosity."""
    body_force: Vector | None = None
    """Per unit volume, as drives a periodic channel."""
    dissipation: Annotated[Real, Field(ge=0, le=2)] = 0.5
    """The part of upwind dissipation that is kept."""
    reference_area: Positive = 1.0
    """Of the force coefficients; a length in two dimensions."""

    @field_validator("sponge", mode="before")
    @classmethod
    def _none_is_off(cls, sponge: Any) -> Any:
        return False if any_case(sponge) == "none" else sponge
