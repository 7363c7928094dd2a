"""The Jensen gap and its weak gradient, as UFL forms."""

from collections.abc import Mapping
from typing import Any

import ufl

from morrey.forms.backends.to_ufl import energy
from morrey.forms.density import Density


def jensen_forms(
    density: Density, phi: Any, xi: Any, parameters: Mapping[str, Any]
) -> tuple[ufl.Form, ufl.Form]:
    """∫ f(ξ + ∇φ) − f(ξ) and its derivative in φ. Over the domain's volume, the first is J."""
    # ∇φ is constant in each cell, so one point is exact, whatever degree UFL would estimate.
    dx = ufl.dx(phi.function_space.mesh, degree=0)
    gap = (energy(density, xi + ufl.grad(phi), parameters) - energy(density, xi, parameters)) * dx
    return gap, ufl.derivative(gap, phi)
