"""Mehrotra's predictor-corrector method for linear and convex quadratic programs."""
