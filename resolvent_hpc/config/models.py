"""Settings of the built-in models."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from resolvent_hpc.config.fields import AnyCase, Section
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
