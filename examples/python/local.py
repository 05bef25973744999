"""Solve a small production plan in this process: `python local.py`."""

import centralpath

# The profit is 3 per door and 5 per window. Three workshops have 4, 12 and 18 hours available.
problem = centralpath.LinearProgram(
    c=[3, 5], A=[[1, 0], [0, 2], [3, 2]], row_upper=[4, 12, 18], maximize=True
)
result = centralpath.solve(problem)

print(f"{result.status}: profit {result.objective:.2f}")
print("doors and windows:", result.x.round(4))
print("value of one more hour in each workshop:", result.y.round(4))
