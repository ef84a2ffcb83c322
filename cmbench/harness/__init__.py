"""Benchmarks: plan the runs, supervise each, score it and store its row."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cmbench.harness.benchmark import run_benchmark

__all__ = ["run_benchmark"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, since every worker imports this package and has no use for it.
    if name in __all__:
        return getattr(import_module("cmbench.harness.benchmark"), name)
    raise AttributeError(f"module 'cmbench.harness' has no attribute {name!r}")
