"""Working-set methods: the trajectory, active-set, SQP and reduced-gradient methods."""
