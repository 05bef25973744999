"""The algorithms: one module or folder for each."""
