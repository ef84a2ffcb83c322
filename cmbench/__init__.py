"""Compute, prove and benchmark the cosine measure of a set of directions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cmbench.errors import CmbenchError, InputError, SolverSkipped

if TYPE_CHECKING:
    from cmbench.api import Result, cosine_measure, is_positive_basis, is_positive_spanning
    from cmbench.verification import verify

__version__ = "0.1.0"

__all__ = [
    "CmbenchError",
    "InputError",
    "Result",
    "SolverSkipped",
    "cosine_measure",
    "is_positive_basis",
    "is_positive_spanning",
    "verify",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `cmbench --help` does not wait for NumPy.
    if name == "verify":
        return import_module("cmbench.verification").verify
    if name in __all__:
        return getattr(import_module("cmbench.api"), name)
    if name in ("families", "harness"):
        return import_module(f"cmbench.{name}")
    raise AttributeError(f"module 'cmbench' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "families", "harness"]
