"""A function whose defaults hold several numbers, as one with a scalar parameter for each."""

import inspect
import itertools
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import ufl

from morrey.forms.translation.from_ufl import DensityFunction, parameter_defaults, ufl_of

_SHAPES = ((3, 3), (2, 2), (3, 2), (1, 2), (1, 3), (2, 3), (4, 2), (4, 3))
_MAX_MIXED = 4  # with more sequences than this, either all are terms or none is


def with_scalar_parameters(function: DensityFunction) -> DensityFunction:
    """`mu=(1, 2)` becomes `mu_1=1, mu_2=2`, unless the function takes mu as a scalar.

    In that case the sequence lists the values to run, as it does under `parameters`.
    """
    defaults = parameter_defaults(function)
    tensors = [name for name, value in defaults.items() if _is_tensor_constant(value)]
    sequences = [name for name, value in defaults.items() if _is_sequence(value)]
    if not sequences:
        return _flattened(function, tensors)
    count = len(sequences)
    sizes = range(count + 1) if count <= _MAX_MIXED else (0, count)
    choices = (chosen for size in sizes for chosen in itertools.combinations(sequences, size))
    variants = (_flattened(function, [*tensors, *chosen]) for chosen in choices)
    return next(filter(_runs, variants), None) or _flattened(function, [*tensors, *sequences])


def _is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_tensor_constant(value: Any) -> bool:
    return isinstance(value, ufl.Constant) and bool(value.ufl_shape) and hasattr(value, "value")


def _runs(function: DensityFunction) -> bool:
    for shape in _SHAPES:
        try:
            ufl_of(function, shape)
        except Exception:  # the user's own code, which can raise anything
            continue
        return True
    return False


def _mapped(name: str, value: Any, leaf: Callable[[str, Any], Any]) -> Any:
    """The same structure, with `leaf(name, number)` in place of each number."""
    if _is_tensor_constant(value):
        return ufl.as_tensor(_mapped(name, value.value.tolist(), leaf))
    if not _is_sequence(value):
        return leaf(name, value)
    items = [_mapped(f"{name}_{k}", item, leaf) for k, item in enumerate(value, 1)]
    if isinstance(value, np.ndarray):
        return np.fromiter(items, dtype=object) if value.ndim == 1 else np.stack(items)
    return type(value)(*items) if hasattr(value, "_fields") else type(value)(items)


def _flattened(function: DensityFunction, names: Collection[str]) -> DensityFunction:
    if not names:
        return function
    defaults = parameter_defaults(function)
    scalars = {name: value for name, value in defaults.items() if name not in names}

    def declare(name: str, value: Any) -> float:
        if name in scalars:
            raise ValueError(f"{name} names both an argument and a term of another: rename one")
        scalars[name] = value
        return 1.0

    for name in names:
        _mapped(name, defaults[name], declare)

    def flat(F: Any, /, **given: Any) -> Any:
        return function(F, **{name: _argument(name, given) for name in defaults})

    def _argument(name: str, given: Mapping[str, Any]) -> Any:
        if name not in names:
            return given[name]
        return _mapped(name, defaults[name], lambda term, _: given[term])

    first = next(iter(inspect.signature(flat).parameters.values()))
    keyword = inspect.Parameter.KEYWORD_ONLY
    rest = [inspect.Parameter(name, keyword, default=value) for name, value in scalars.items()]
    vars(flat)["__signature__"] = inspect.Signature([first, *rest])
    return flat
