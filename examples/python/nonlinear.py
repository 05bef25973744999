"""Find the shape of a hanging chain: `python nonlinear.py [ADDRESS]`. With an address, a server solves it."""

import sys

import numpy as np

import centralpath
from centralpath_client import Client

LINKS, LENGTH, SPAN = 100, 3.0, 2.0

model = centralpath.Model("chain")
along = np.linspace(0, 1, LINKS + 1)
x = model.variables(LINKS + 1, start=SPAN * along, name="x")
y = model.variables(LINKS + 1, start=-np.sin(np.pi * along), name="y")

ends = [0, -1]
span = model.constrain(x[ends] == [0, SPAN], name="span")
model.constrain(y[ends] == 0, name="height")
model.constrain((x[1:] - x[:-1]) ** 2 + (y[1:] - y[:-1]) ** 2 == (LENGTH / LINKS) ** 2, name="link")
model.minimize((y[1:] + y[:-1]).sum() / (2 * LINKS))  # the potential energy, for a weight of 1

if len(sys.argv) > 1:
    with Client(sys.argv[1]) as client:
        result = client.solve(model.problem())
else:
    result = centralpath.solve(model.problem())

print(f"{result.status}: the chain sags by {-y.value(result.x).min():.3f}")
print(f"it pulls sideways with {result.y[span][1]:.3f} of its weight")
