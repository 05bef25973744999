"""Interconnect sizing under Elmore delay."""
