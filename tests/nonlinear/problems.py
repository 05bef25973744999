"""Small problems with known answers."""

from dataclasses import replace

import numpy as np

from centralpath import Callbacks, Model, NonlinearProgram

HS71_OBJECTIVE = 17.0140173


def hs71(product_bound=25.0):
    model = Model()
    x = model.variables(4, lower=1, upper=5, start=[1, 5, 5, 1])
    model.minimize(x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    model.constrain(x[0] * x[1] * x[2] * x[3] >= product_bound)
    model.constrain(x @ x, 40, 40)
    return model.problem()


def hs71_without_hessian():
    def gradient(x):
        total = x[:3].sum()
        return [x[3] * (x[0] + total), x[0] * x[3], x[0] * x[3] + 1, x[0] * total]

    callbacks = Callbacks(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        gradient,
        lambda x: [x.prod(), x @ x],
        lambda x: [x.prod() / x, 2 * x],
    )
    return replace(hs71(), functions=callbacks)


def rosenbrock(n=2):
    model = Model()
    x = model.variables(n, start=np.resize([-1.2, 1.0], n))
    model.minimize((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())
    return model.problem()


def hanging_chain(links):
    """Nonconvex equations, and large enough for a fixed pivot order. Its energy tends to a catenary's."""
    model = Model()
    along = np.linspace(0, 1, links + 1)
    free = np.where((along > 0) & (along < 1), np.inf, 0)
    x = model.variables(links + 1, along - free, along + free, along)
    y = model.variables(links + 1, -free, free, -2 * along * (1 - along))
    length = 2 * np.sinh(1.0) / 2 / links
    model.constrain(((x[1:] - x[:-1]) ** 2 + (y[1:] - y[:-1]) ** 2) / length**2, 1, 1)
    model.minimize(length * y.sum())
    return model.problem()


def one_variable(objective, gradient, start, **bounds):
    return NonlinearProgram(
        Callbacks(lambda x: objective(x[0]), lambda x: [gradient(x[0])]), [start], **bounds
    )
