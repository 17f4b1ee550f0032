"""The case file as typed settings. The docstrings are the key reference."""

import math
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from resolvent_hpc.config.extensions import Data, Growth, Harmonic, Wavelet
from resolvent_hpc.config.fields import (
    AnyCase,
    Count,
    FileName,
    Positive,
    Section,
    Tolerance,
    as_list,
    relative_to_case,
    shape_of,
)
from resolvent_hpc.config.flow import Flow
from resolvent_hpc.config.numbers import Complex, Whole
from resolvent_hpc.config.ranges import (
    AUTO,
    MOST_POINTS,
    Adaptive,
    Frequencies,
    Values,
    ValuesOrAuto,
    count_of,
)
from resolvent_hpc.config.system import BaseFlow, Energy, Forcing, Grid, Operator, Response, Window


class Eigen(Section):
    count: Count = 6
    """Eigenvalues nearest each target."""
    targets: (
        Annotated[
            list[Complex], BeforeValidator(as_list, list[Complex] | Complex), Field(min_length=1)
        ]
        | None
    ) = None
    """Points growth + frequency j of the complex plane. Default: as many as cover -i omega along
    the sweep; without a sweep, 0."""
    max_targets: Annotated[Count, Field(le=1000)] = 32
    """The most targets for each beta with which to cover the sweep."""
    beta: Values | None = None
    """Spanwise wavenumbers of a case without a sweep. Default: 0."""
    adjoint: bool = True
    """Also compute the adjoint modes."""
    tolerance: Tolerance = 1e-8
    """The largest residual that is accepted."""
    method: Annotated[Literal["auto", "shift-invert", "time-stepping"], AnyCase] = "auto"
    """`time-stepping` finds the least stable eigenvalues, and takes no targets. `auto` is that if
    the sweep is by time-stepping and there are no targets."""
    horizon: Positive = 1.0
    """The time over which the time-stepper acts."""


class Scale(Section):
    length: Positive = 1.0
    """The length in St = omega length / (2 pi velocity)."""
    velocity: Positive = 1.0
    """The velocity in it."""


def _weighting(word: str, info: ValidationInfo) -> str:
    return "shear" if word.lower() == "shear" else relative_to_case(word, info)


class Randomized(Section):
    vectors: Count | None = None
    """Test vectors. Default: 10, or `modes` + 5 if that is more."""
    power_iterations: Annotated[Whole, Field(ge=0, le=1000)] = 1
    """Further passes of forward and adjoint solves."""
    variant: Annotated[Whole, Field(ge=1, le=3)] = 3
    """1: the plain randomized SVD; 2: responses from one more solve; 3: and an SVD of those."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The same seed gives the same answer on any number of ranks."""
    weighting: Annotated[str, AfterValidator(_weighting)] | None = None
    """Scales the test vectors: `shear` of the base flow, or a file with a value for each point
    or unknown."""


class TimeStepping(Section):
    variant: Annotated[Literal["steady-state", "transient", "power"], AnyCase] = "steady-state"
    """Periodic forcing; forcing for one period, then decay; or power iteration, a frequency at a
    time, until the gains settle."""
    scheme: Annotated[Literal["auto", "explicit", "implicit"], AnyCase] = "auto"
    """`auto` is explicit unless there is a mass matrix."""
    time_step: Positive | None = None
    """The longest step. Default: chosen for stability and accuracy."""
    tolerance: Tolerance = 1e-7
    """Of the transient that is left, and of the gains' change in `power`."""
    max_periods: Annotated[Whole, Field(ge=2)] = 200
    """For one pass."""


class Resolvent(Section):
    omega: Frequencies | None = None
    """Angular frequencies: a number, a list, a range, or `{from, to, adaptive: TOLERANCE}`."""
    strouhal: Frequencies | None = None
    """The same as Strouhal numbers, in place of `omega`."""
    scale: Scale | None = None
    """Of the Strouhal number. With it, tables show St beside omega."""
    beta: Values = 0.0
    """Spanwise wavenumbers: a number, a list or a range."""
    discount: ValuesOrAuto = 0.0
    """The real part of the shift, which must exceed every growth rate: a number, a list, a range,
    or `auto`."""
    modes: Count = 3
    """Triplets per point."""
    method: Annotated[
        Literal["auto", "block-lanczos", "krylov-schur", "randomized", "time-stepping", "sparse"],
        AnyCase,
    ] = "auto"
    """`auto` is `block-lanczos`, the faster of the two that converge."""
    tolerance: Tolerance = 1e-8
    """The largest residual that is accepted."""
    randomized: Randomized = Field(default_factory=Randomized)
    """Settings of `method: randomized`; `time-stepping` takes all but the variant."""
    time_stepping: TimeStepping = Field(default_factory=TimeStepping)
    """Settings of `method: time-stepping`."""

    @model_validator(mode="after")
    def _consistent(self) -> "Resolvent":
        if (self.omega is None) == (self.strouhal is None):
            raise ValueError("give exactly one of resolvent.omega and resolvent.strouhal")
        if self.test_vectors < self.modes:
            raise ValueError("randomized.vectors must be at least as many as the modes")
        if self.randomized != Randomized() and "method" not in self.model_fields_set:
            raise ValueError("there are settings for randomized; add `method: randomized`")
        if self.time_stepping != TimeStepping() and "method" not in self.model_fields_set:
            raise ValueError("there are settings for time_stepping; add `method: time-stepping`")
        if self.method == "time-stepping" and isinstance(self.frequencies, Adaptive):
            raise ValueError("time-stepping needs evenly spaced frequencies; give a range")
        points = count_of(self.frequencies) * count_of(self.beta) * count_of(self.discount)
        if points > MOST_POINTS:
            raise ValueError(
                f"the sweep has {points:,} points; split it into at most {MOST_POINTS:,}"
            )
        return self

    @property
    def frequencies(self) -> Any:
        """As typed: multiply by `unit` for omega."""
        return self.strouhal if self.omega is None else self.omega

    @property
    def unit(self) -> float:
        return 1.0 if self.strouhal is None else self.omega_per_strouhal

    @property
    def omega_per_strouhal(self) -> float:
        scale = self.scale or Scale()
        return 2 * math.pi * scale.velocity / scale.length

    @property
    def is_sketched(self) -> bool:
        return self.method in ("randomized", "time-stepping")

    def is_implicit(self, has_mass: bool) -> bool:
        return has_mass or self.time_stepping.scheme == "implicit"

    @property
    def test_vectors(self) -> int:
        if self.time_stepping.variant == "power":
            return self.randomized.vectors or self.modes
        return self.randomized.vectors or max(10, self.modes + 5)

    @property
    def needs_spectrum(self) -> bool:
        return self.discount == "auto" or isinstance(self.frequencies, Adaptive)


def _switch(setting: Any) -> Any:
    return ({} if setting else None) if isinstance(setting, bool) else setting


class Derived(Section):
    wavemaker: bool = False
    """The overlap of forcing and response, and of direct and adjoint eigenmodes."""
    reynolds_stress: bool = False
    """The modal Reynolds stresses of the responses."""
    mixing: Annotated[Window | None, BeforeValidator(_switch, Window | bool | None)] = None
    """A window, or `true` for everywhere: the gain-weighted integral of the shear stresses."""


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


class Output(Section):
    file: FileName | None = None
    """The results file. Default: the case file's name with .h5."""
    modes: Annotated[Literal["all", "leading", "none"], AnyCase] = "all"
    """Which resolvent modes to store. `none` leaves out the eigenmodes too."""
    operator: FileName | None = None
    """Also write the operator, its weights and its points to this HDF5 file, for other tools."""


NOT_LAYERED = (
    "growth",
    "data",
    "derived",
    "forcing.given",
    "output.operator",
    "method: sparse",
    "time-stepping",
)
EXCLUDES = {
    "harmonic": ("wavelet", *NOT_LAYERED),
    "wavelet": (
        *NOT_LAYERED,
        "eigen",
        "discount: auto or an adaptive omega",
        "response.full_state",
    ),
    "data": ("growth", "time-stepping", "output.operator"),
}


class Case(Section):
    operator: Operator | None = None
    flow: Flow | None = None
    data: Data | None = None
    grid: Grid | None = None
    base_flow: BaseFlow | None = None
    energy: Energy = Field(default_factory=Energy)
    forcing: Forcing = Field(default_factory=Forcing)
    response: Response = Field(default_factory=Response)
    eigen: Eigen | None = None
    resolvent: Resolvent | None = None
    harmonic: Harmonic | None = None
    wavelet: Wavelet | None = None
    growth: Growth | None = None
    derived: Derived = Field(default_factory=Derived)
    solver: Solver = Field(default_factory=Solver)
    output: Output = Field(default_factory=Output)

    @field_validator("*", mode="before")
    @classmethod
    def _heading_alone(cls, section: Any) -> Any:
        return {} if section is None else section

    @model_validator(mode="before")
    @classmethod
    def _no_offset(cls, given: Any) -> Any:
        """Beside the frequencies of a period, omega is only an offset, and may be left out."""
        if not isinstance(given, dict) or not {"harmonic", "wavelet"} & set(given):
            return given
        sweep = given.get("resolvent") or {}
        if ("resolvent" not in given and "eigen" in given) or not isinstance(sweep, dict):
            return given
        return given | {"resolvent": sweep if "strouhal" in sweep else {"omega": 0} | sweep}

    @model_validator(mode="after")
    def _has_an_analysis(self) -> "Case":
        if [self.operator, self.flow, self.data].count(None) != 2:
            raise ValueError("give exactly one of the sections `operator` and `flow`, or `data`")
        if not (self.eigen or self.resolvent or self.growth or self.flow):
            raise ValueError(
                "nothing to compute. Add `eigen: {count: 6}` or `resolvent: {omega: 1}`"
            )
        return self

    @model_validator(mode="after")
    def _consistent(self) -> "Case":
        if (self.flow or (self.operator and self.operator.model)) and (self.grid or self.base_flow):
            raise ValueError(
                "a model or flow has its own grid and base_flow; remove those sections"
            )
        if self.eigen and self.eigen.targets and self.eigen.method == "time-stepping":
            raise ValueError(
                "time-stepping finds the least stable eigenvalues; remove eigen.targets"
            )
        if self.is_stepped and self.forcing.given:
            raise ValueError(
                "forcing.given needs a frequency-domain method; give it as forcing.matrix"
            )
        if self.solver.linear == "gmres" and (self.solver.out_of_core or self.solver.low_rank):
            raise ValueError("solver.out_of_core and low_rank go with linear: lu")
        if self.eigen and self.eigen.beta is not None and (self.resolvent or self.growth):
            raise ValueError("eigenvalues are found at the sweep's betas; remove eigen.beta")
        if self.growth and self.growth.beta is not None and self.resolvent:
            raise ValueError("the growth is found at the sweep's betas; remove growth.beta")
        if self.derived.wavemaker and self.eigen and not self.eigen.adjoint and not self.resolvent:
            raise ValueError("the wavemaker needs the adjoint modes; set eigen.adjoint: true")
        return self

    @model_validator(mode="after")
    def _extensions_fit(self) -> "Case":
        method, operator = self.resolvent and self.resolvent.method, self.operator
        varies = self.period and (operator is None or operator.fourier or operator.snapshots)
        if varies and not (self.harmonic or self.wavelet):
            raise ValueError("the operator varies in time; add the section harmonic or wavelet")
        if self.harmonic and self.period is None:
            raise ValueError("harmonic needs operator.period or flow.base_flow.period")
        if self.wavelet and (self.wavelet.duration is None) == (self.period is None):
            raise ValueError("give wavelet.duration, or the period of the operator, but not both")
        in_use = {
            "harmonic": self.harmonic,
            "wavelet": self.wavelet,
            "growth": self.growth,
            "data": self.data,
            "eigen": self.eigen,
            "discount: auto or an adaptive omega": self.resolvent and self.resolvent.needs_spectrum,
            "derived": self.derived != Derived(),
            "forcing.given": self.forcing.given,
            "response.full_state": self.response.full_state,
            "output.operator": self.output.operator,
            "method: sparse": method == "sparse",
            "time-stepping": self.is_stepped or self.searches_by_stepping,
        }
        for first, others in EXCLUDES.items():
            for other in (other for other in others if in_use[first] and in_use[other]):
                raise ValueError(f"{first} does not go with {other}. Remove one of them")
        return self

    @property
    def period(self) -> float | None:
        if self.flow is not None:
            return self.flow.base_flow.period
        return self.operator.period if self.operator else None

    @property
    def neutral_modes(self) -> int:
        if self.harmonic is None:
            return 0
        given = self.harmonic.neutral_modes
        if given is None:  # a wave along a periodic flow is no shift in time
            return int(self.flow is not None and not any(self.flow.bloch or ()))
        return given

    @property
    def has_sides(self) -> bool:
        return self.resolvent is not None or self.growth is not None

    @property
    def is_stepped(self) -> bool:
        return self.resolvent is not None and self.resolvent.method == "time-stepping"

    @property
    def searches_by_stepping(self) -> bool:
        search = self.search
        if search is None or search.method != "auto":
            return search is not None and search.method == "time-stepping"
        return self.is_stepped and not search.targets

    @property
    def uses_frequency_domain(self) -> bool:
        sweeps = self.resolvent is not None and not self.is_stepped
        return sweeps or (self.search is not None and not self.searches_by_stepping)

    def factorizes(self, has_mass: bool) -> bool:
        implicit = self.resolvent.is_implicit(has_mass) if self.resolvent else has_mass
        implicit |= self.growth is not None and self.growth.scheme == "implicit"
        return self.data is None and (self.uses_frequency_domain or implicit)

    @property
    def derivatives(self) -> dict[str, str]:
        return self.operator.derivatives if self.operator else {}

    @property
    def search(self) -> Eigen | None:
        """The eigenvalue search: the user's, or the one that the sweep needs."""
        if self.eigen is None and self.resolvent is not None and self.resolvent.needs_spectrum:
            return Eigen(adjoint=False)
        return self.eigen

    def settings(self) -> dict[str, Any]:
        """The case as plain data, with the defaults filled in."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)
