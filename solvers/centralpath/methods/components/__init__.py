"""Parts that nonlinear methods share: the scaled problem, Hessian models, inertia correction, the filter."""
