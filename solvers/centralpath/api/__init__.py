"""The entry points that take every kind of problem, case studies included."""
