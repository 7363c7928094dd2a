"""The constraint det F = 1 in floating point.

det(F + t a⊗b) = det F · (1 + t a·F⁻ᵀb). So a rank-one line keeps the volume, along its whole
length, just if a is at right angles to F⁻ᵀb, the normal of the deformed layers.
"""

import numpy as np

from morrey.forms.density import Density
from morrey.forms.language import matrices


def unimodular(F: np.ndarray) -> np.ndarray:
    """Scaled to det F = 1, and first mirrored if det F < 0. NaN where F is singular."""
    with np.errstate(all="ignore"):
        J = np.linalg.det(F)[..., None, None]
        mirror = np.where(np.arange(F.shape[-1]) == 0, np.sign(J), 1)
        return np.asarray(F * mirror / np.where(J == 0, np.nan, np.abs(J)) ** (1 / F.shape[-1]))


def allowed(density: Density, F: np.ndarray, radius: float = np.inf) -> np.ndarray:
    """A batch of samples, moved to where the density can be finite. Some may be dropped."""
    if not density.incompressible:
        return F
    F = unimodular(F)
    return np.asarray(F[np.linalg.norm(F, axis=(1, 2)) < radius])


def cofactors(F: np.ndarray) -> np.ndarray:
    entries = np.moveaxis(F, (-2, -1), (0, 1))
    return np.moveaxis(np.asarray(matrices.cof(entries), dtype=float), (0, 1), (-2, -1))


def deformed_normals(F: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Unit vectors along F⁻ᵀb. The leading axes of F and b are broadcast."""
    n = (cofactors(F) @ b[..., None])[..., 0]
    return np.asarray(n / np.linalg.norm(n, axis=-1, keepdims=True))


def shears(F: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span the a for which a⊗b keeps the volume."""
    n = deformed_normals(F, b)
    v = n.copy()  # of the reflection that takes n to the first axis
    v[..., 0] += np.where(n[..., 0] < 0, -1, 1)
    scaled = v[..., 1:] / np.abs(v[..., :1])
    return np.asarray(np.eye(n.shape[-1])[:, 1:] - v[..., :, None] * scaled[..., None, :])


def sheared(density: Density, F: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a, turned so that a⊗b keeps the volume if the density asks for that."""
    if not density.incompressible:
        return a
    n = deformed_normals(F, b)
    across = a - n * np.sum(a * n, axis=-1, keepdims=True)
    lengths = np.linalg.norm([np.broadcast_to(a, across.shape), across], axis=-1, keepdims=True)
    return np.asarray(across * lengths[0] / np.maximum(lengths[1], 1e-300))
