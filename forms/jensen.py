"""The Jensen gap and its weak gradient, as UFL forms."""

from collections.abc import Mapping
from typing import Any

import ufl

from morrey.forms.backends.to_ufl import energy
from morrey.forms.density import Density


def jensen_forms(
    density: Density,
    phi: Any,
    xi: Any,
    parameters: Mapping[str, Any],
    axes: tuple[Any, Any] = (None, None),
) -> tuple[ufl.Form, ufl.Form]:
    """∫ f(ξ + ∇φ) − f(ξ) and its derivative in φ. Over the domain's volume, the first is J.

    A density with 3D stretches needs its principal `axes` at ξ + ∇φ and at ξ, as `energy` says.
    """
    # ∇φ is constant in each cell, so one point is exact, whatever degree UFL would estimate.
    dx = ufl.dx(phi.function_space.mesh, degree=0)
    deformed = energy(density, xi + ufl.grad(phi), parameters, axes[0])
    gap = (deformed - energy(density, xi, parameters, axes[1])) * dx
    return gap, ufl.derivative(gap, phi)
