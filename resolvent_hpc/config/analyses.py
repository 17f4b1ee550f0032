"""The sections eigen, resolvent and derived. The docstrings are the key reference."""

import math
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    model_validator,
)

from resolvent_hpc.config.fields import (
    AnyCase,
    Count,
    Positive,
    Section,
    Tolerance,
    as_list,
    relative_to_case,
)
from resolvent_hpc.config.numbers import Complex, Whole
from resolvent_hpc.config.ranges import (
    MOST_POINTS,
    Adaptive,
    Frequencies,
    Values,
    ValuesOrAuto,
    count_of,
)
from resolvent_hpc.config.system import Window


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
    """Test vectors. Default: 10, or `modes` + 5 if that is more; in time-stepping's variant
    `power`, `modes`."""
    power_iterations: Annotated[Whole, Field(ge=0, le=1000)] = 1
    """Further passes of forward and adjoint solves. The variant `power` takes what it needs."""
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
    """The largest residual that is accepted. `randomized` and `time-stepping` ignore it."""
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
        if self.method == "time-stepping" and self.time_stepping.variant == "power":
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
