"""Where solves run: local worker processes or a Dask cluster."""
