"""The classical nonlinear methods, for teaching, comparison and small problems. See `interface.py` first.

Sequential minimisation:  barriers, penalties
    built from            phase_one, central_path, newton, terms

Working-set methods:      penalty_trajectory, barrier_trajectory, active_set, sqp, reduced_gradient
    built from            problem, merit, step_control, working_set, subspace, quadratic_step, saddle_point,
                          interior
"""
