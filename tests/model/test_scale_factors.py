from dataclasses import replace

import numpy as np
import pytest

from centralpath import InputError, Model, Scenario


def scales(problem):
    vectors = (problem.variable_scale, problem.row_scale)
    return *(None if vector is None else vector.tolist() for vector in vectors), problem.objective_scale


@pytest.fixture
def problem():
    model = Model()
    x = model.variables(2, scale=[1e3, 0])
    y = model.variables(1)
    model.constrain(x @ x <= 4, name="disc")
    model.constrain(x - y >= 0, scale=1e-3, name="order")
    model.constrain(y, 0, 1, scale=5, name="range")
    model.maximize(y, scale=7)
    return model.problem()


def test_a_model_collects_its_scales_and_leaves_the_rest_automatic(problem):
    assert scales(problem) == ([1e3, 0, 0], [0, 1e-3, 1e-3, 5], 7)
    assert not problem.variable_scale.flags.writeable
    assert not problem.row_scale.flags.writeable


def test_a_new_objective_does_not_keep_the_old_scale():
    model = Model()
    x = model.variables(1)
    model.constrain(x >= 0)
    model.minimize(x, scale=3)
    model.minimize(x**2)
    assert scales(model.problem()) == (None, None, None)


def test_scales_survive_copies_and_scenarios(problem):
    assert scales(replace(problem, start=1)) == scales(Scenario(upper=9).apply(problem)) == scales(problem)
    assert scales(replace(problem, variable_scale=2, row_scale=None)) == ([2, 2, 2], None, 7)
    assert Scenario(row_scale={"disc": 4}).apply(problem).row_scale.tolist() == [4, 1e-3, 1e-3, 5]


@pytest.mark.parametrize("field", ["variable_scale", "row_scale", "objective_scale"])
@pytest.mark.parametrize("value", [-1, np.nan, np.inf, 1e-320, "large", [1, 2]])
def test_a_bad_scale_is_refused(problem, field, value):
    with pytest.raises(InputError, match=field):
        replace(problem, **{field: value})


def test_a_refused_scale_leaves_the_model_unchanged():
    model = Model()
    x = model.variables(1)
    for call, argument in (model.variables, 2), (model.constrain, x >= 0), (model.maximize, x):
        with pytest.raises(InputError, match="or 0 to choose one automatically"):
            call(argument, scale=-1)
    problem = model.problem()
    assert (len(problem.start), len(problem.row_lower), problem.maximize) == (1, 0, False)
