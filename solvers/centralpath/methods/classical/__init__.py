"""The classical nonlinear methods, for teaching, comparison and small problems."""
