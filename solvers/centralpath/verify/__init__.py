"""The only code that may return the status `optimal`, `infeasible` or `unbounded`.

It recomputes everything from the caller's own data, and shares no arithmetic with the methods.
"""
