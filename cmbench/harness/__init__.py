"""Benchmarks: plan the runs, supervise each, score it and store its row."""

from cmbench.harness.benchmark import run_benchmark

__all__ = ["run_benchmark"]
