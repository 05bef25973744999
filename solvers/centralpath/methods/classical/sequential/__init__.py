"""Sequential unconstrained minimisation: the classical barrier and penalty methods."""
