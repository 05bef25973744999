"""The primal-dual barrier method for smooth nonlinear programs. Start at `solver.py`."""
