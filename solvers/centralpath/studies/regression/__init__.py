"""Least absolute value regression."""
