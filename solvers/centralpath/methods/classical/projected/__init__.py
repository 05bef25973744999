"""Methods that step within a working set of constraints, and the parts that they share."""
