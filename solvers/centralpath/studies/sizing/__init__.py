"""Interconnect sizing under Elmore delay."""

from centralpath.studies.sizing.solver import solve

__all__ = ["solve"]
