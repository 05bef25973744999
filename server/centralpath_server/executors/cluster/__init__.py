"""Solving on Dask distributed (the `[cluster]` extra).

executor    in the server: one Dask task for each solve
host        in each Dask worker: runs the task in a worker process, just as a lone server would
"""
