"""Methods that solve a sequence of simpler problems: the classical barriers and penalties."""
