"""Settings of the built-in models."""

from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    model_validator,
)

from resolvent_hpc.config.fields import (
    AnyCase,
    Count,
    Positive,
    Section,
    any_case,
    relative_to_case,
    suggestion,
)
from resolvent_hpc.config.numbers import Complex, Real, Whole


class GinzburgLandau(Section):
    name: Annotated[Literal["ginzburg-landau"], AnyCase]
    """L = -nu d/dx + gamma d2/dx2 + mu + mu2 x^2 / 2."""
    nu: Complex = 2 + 0.4j
    """Convection."""
    gamma: Complex = 1 - 1j
    """Diffusion and dispersion."""
    mu: Real = 0.34
    """Growth at x = 0."""
    mu2: Annotated[Real, Field(lt=0)] = -0.01
    """Curvature of the growth rate."""
    points: Annotated[Whole, Field(ge=4, le=5000)] = 220
    """Collocation points."""

    @model_validator(mode="after")
    def _well_posed(self) -> "GinzburgLandau":
        if self.gamma.real <= 0:
            raise ValueError("gamma needs a positive real part, or the equation is ill-posed")
        return self


PROFILES = ("poiseuille", "couette", "cess")


def _profile(word: str, info: ValidationInfo) -> str:
    return word.lower() if word.lower() in PROFILES else relative_to_case(word, info)


class Channel(Section):
    name: Annotated[Literal["channel"], AnyCase]
    """Incompressible flow between walls at y = -1 and 1, with the kinetic energy."""
    profile: Annotated[str, AfterValidator(_profile)] = "poiseuille"
    """`poiseuille`, `couette`, the turbulent `cess`, or a file with a table of y and U."""
    reynolds: Positive
    """On the half-height and the profile's unit of velocity; Re_tau for turbulent profiles."""
    alpha: Real = 0.0
    """The streamwise wavenumber, in exp(i alpha x)."""
    points: Annotated[Whole, Field(ge=4, le=2000)] = 100
    """Collocation points between the walls."""
    eddy_viscosity: bool = False
    """Add the Cess eddy viscosity to the perturbation equations."""
    columns: tuple[Count, Count] | None = None
    """The file's columns of y and U, from 1. Default: 1 and 2, or 1 and 3 if the second is y+."""

    @model_validator(mode="after")
    def _turbulent(self) -> "Channel":
        if self.eddy_viscosity and self.profile in ("poiseuille", "couette"):
            raise ValueError("eddy_viscosity needs a turbulent profile: cess, or a file")
        return self


MODELS = ("ginzburg-landau", "channel")


def _named(model: Any) -> Any:
    model = {"name": model} if isinstance(model, str) else model
    if isinstance(model, dict) and any_case(model.get("name")) not in MODELS:
        raise ValueError(
            f"no model is named {model.get('name')!r}. {suggestion(model.get('name'), MODELS)}"
        )
    return model


def _tag(model: Any) -> str:
    name = model.get("name") if isinstance(model, dict) else getattr(model, "name", "channel")
    return f"<{any_case(name)}>"


Model = Annotated[
    Annotated[GinzburgLandau, Tag("<ginzburg-landau>")] | Annotated[Channel, Tag("<channel>")],
    Discriminator(_tag),
    BeforeValidator(_named, GinzburgLandau | Channel | Literal["ginzburg-landau"]),
]
