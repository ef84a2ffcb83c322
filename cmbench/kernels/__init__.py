"""Compiled building blocks that solvers and proof rules share."""
