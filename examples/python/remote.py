"""Submit a job, watch it, and fetch its result: `centralpath serve`, then `python remote.py [ADDRESS]`."""

import sys

from centralpath.generators import dispatch
from centralpath_client import Client

with Client(*sys.argv[1:]) as client:
    job = client.submit(dispatch(buses=50, periods=6), time_limit=60)
    print("submitted", job.id)
    for progress in job.watch():
        print(f"iteration {progress.iteration:2}: objective {progress.objective:.6e}, gap {progress.gap:.1e}")
    result = job.result()
    print(f"{result.status}: {result.objective:.2f}")
    job.delete()
