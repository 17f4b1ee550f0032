"""The case file as typed settings. The docstrings are the key reference."""

from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    field_validator,
    model_validator,
)

from resolvent_hpc.config.analyses import Derived, Eigen, Resolvent
from resolvent_hpc.config.extensions import Data, Growth, Harmonic, Wavelet
from resolvent_hpc.config.fields import (
    AnyCase,
    FileName,
    Section,
)
from resolvent_hpc.config.flow import Flow
from resolvent_hpc.config.solver import Solver
from resolvent_hpc.config.system import BaseFlow, Energy, Forcing, Grid, Operator, Response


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
        implicit |= self.growth is not None and self.growth.is_implicit(has_mass)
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
