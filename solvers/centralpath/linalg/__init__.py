"""Orderings and factorisations of sparse symmetric matrices."""
