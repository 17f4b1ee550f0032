"""The sections of the analyses beyond the ordinary resolvent. The docstrings are the reference."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from resolvent_hpc.config.fields import (
    AnyCase,
    Count,
    FileNames,
    Positive,
    Section,
    Tolerance,
    as_list,
)
from resolvent_hpc.config.numbers import Whole
from resolvent_hpc.config.ranges import Values, expand
from resolvent_hpc.config.system import Interval

Numbers = Annotated[list[Whole], BeforeValidator(as_list, list[Whole] | Whole), Field(min_length=1)]


class Harmonic(Section):
    harmonics: Annotated[Whole, Field(ge=0, le=200)] = 3
    """N: perturbations have the frequencies omega + n 2 pi / period, for n from -N to N."""
    forcing: Numbers | None = None
    """The n that are forced. Default: all."""
    response: Numbers | None = None
    """The n that are observed. Default: all."""
    neutral_modes: Annotated[Whole, Field(ge=0, le=10)] | None = None
    """Neutral directions to project out: 1 for a limit cycle's phase, 0 for a driven base flow.
    Default: 1 for a flow without a Bloch wave, else 0."""
    map: bool = True
    """Also compute the amplification from each harmonic to each other one."""

    @model_validator(mode="after")
    def _within_range(self) -> "Harmonic":
        if any(abs(n) > self.harmonics for n in [*(self.forcing or ()), *(self.response or ())]):
            raise ValueError(f"only the harmonics up to {self.harmonics} exist; raise harmonics")
        return self


class WaveletWindow(Section):
    time: Interval | None = None
    """Keeps the wavelets whose centres lie in this closed interval."""
    levels: Numbers | None = None
    """Keeps these levels: 1 is the finest, and `depth` + 1 the smooth remainder."""


class Wavelet(Section):
    duration: Positive | None = None
    """Of the time, which is taken to repeat. Leave it out if the operator has a period."""
    samples: Annotated[Whole, Field(ge=2, le=4096)] = 32
    """Evenly spaced times, from 0."""
    name: Annotated[str, AnyCase] = "db4"
    """An orthogonal wavelet of PyWavelets."""
    depth: Annotated[Whole, Field(ge=0, le=12)] = 2
    """Levels of the transform. With 0, the windows cut sharply in time."""
    forcing: WaveletWindow = Field(default_factory=WaveletWindow)
    """Where in time and scale the forcing acts."""
    response: WaveletWindow = Field(default_factory=WaveletWindow)
    """Likewise for what is observed."""

    @model_validator(mode="after")
    def _halves_evenly(self) -> "Wavelet":
        if self.samples % 2**self.depth:
            raise ValueError(f"samples must be a multiple of {2**self.depth}; or lower the depth")
        for window in (self.forcing, self.response):
            if not all(1 <= level <= self.depth + 1 for level in window.levels or ()):
                raise ValueError(f"the levels go from 1 to {self.depth + 1}; or raise the depth")
        return self


class Growth(Section):
    time: Values
    """The positive times at which to find the largest growth: a number, a list or a range."""
    beta: Values | None = None
    """Spanwise wavenumbers of a case without a sweep. Default: 0."""
    modes: Count = 1
    """Initial conditions for each time."""
    tolerance: Annotated[Tolerance, Field(ge=1e-10)] = 1e-5
    """Of the growth's relative change when the time step is halved."""
    time_step: Positive | None = None
    """The step from which the halving starts. Default: a 32nd of the time, or the stable one."""
    scheme: Annotated[Literal["auto", "implicit"], AnyCase] = "auto"
    """`auto` is explicit unless there is a mass matrix."""

    @model_validator(mode="after")
    def _lies_ahead(self) -> "Growth":
        if expand(self.time).min() <= 0:
            raise ValueError("the times must be positive; start after 0, where nothing has grown")
        return self

    def is_implicit(self, has_mass: bool) -> bool:
        return has_mass or self.scheme == "implicit"


class Data(Section):
    snapshots: FileNames
    """A table for each trajectory: files, `file:name`, or patterns such as `runs/*.npy`."""
    time_step: Positive
    """Between snapshots."""
    time_along: Annotated[Literal["columns", "rows"], AnyCase] = "columns"
    """Whether each snapshot is a column of its table, or a row."""
    length: Annotated[Whole, Field(ge=2)] | None = None
    """The snapshots of one trajectory, if a table holds several one after another."""
    rank: Count | None = None
    """Of the model. Default: the lowest that predicts held-out snapshots as well as any."""
