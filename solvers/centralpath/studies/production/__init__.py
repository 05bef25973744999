"""Least-cost production."""
