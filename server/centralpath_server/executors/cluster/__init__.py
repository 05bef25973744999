"""Solving on Dask distributed (the `[cluster]` extra).

executor    runs in the server, and submits one Dask task for each solve
plugin      runs in each Dask worker, and passes the task to a local worker process
"""
