"""Reductions and scaling, and their undoing."""
