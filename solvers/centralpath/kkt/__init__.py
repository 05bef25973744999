"""The Newton systems of interior-point methods, on any factorisation."""
