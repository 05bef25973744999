"""Optimal margin classification."""
