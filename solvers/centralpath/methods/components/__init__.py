"""Parts that methods share: line search, filter, inertia correction, Hessian models, stall detection."""
