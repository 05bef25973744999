"""Chooses when Python's full garbage collections run, since each holds up every call."""

import asyncio
import gc
import time
from collections.abc import Sized

COLLECTION_SECONDS = 10.0
# A collection scans every active job, at a few microseconds each. With more jobs than this it is postponed.
MAX_SCANNED_JOBS = 2_000
MAX_POSTPONED_SECONDS = 600.0
NEVER = 2**31 - 1


async def collect_garbage(active_jobs: Sized) -> None:
    """Replace the automatic full collections, which Python starts just when a long queue is being added."""
    gc.freeze()  # the imported modules need no scanning
    gc.set_threshold(*gc.get_threshold()[:2], NEVER)
    collected = time.monotonic()
    while True:
        await asyncio.sleep(COLLECTION_SECONDS)
        if len(active_jobs) <= MAX_SCANNED_JOBS or time.monotonic() - collected > MAX_POSTPONED_SECONDS:
            gc.collect()
            collected = time.monotonic()
