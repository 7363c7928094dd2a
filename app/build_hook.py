"""The package's dependencies, for hatchling. No marker can say "unless FEniCSx is here already"."""

import importlib.metadata
import sysconfig
from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface

_WHEEL = "dolfinx-solver-real"
_SAME_FILES = ("fenics-dolfinx", "dolfinx-solver-complex")  # which the wheel would overwrite


class Dependencies(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        wanted = self.config["dependencies"]
        if _has_own_fenicsx():
            wanted = [line for line in wanted if not line.startswith(_WHEEL)]
        metadata["dependencies"] = wanted


def _has_own_fenicsx() -> bool:
    # pip builds with the environment's own Python, but takes its packages off `sys.path`.
    folders = [sysconfig.get_path(name) for name in ("purelib", "platlib")]
    return any(
        any(importlib.metadata.distributions(name=name, path=folders)) for name in _SAME_FILES
    )
