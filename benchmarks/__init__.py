"""Measurements of centralpath beside other solvers. See README.md in this folder."""
