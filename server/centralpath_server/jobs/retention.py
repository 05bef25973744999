"""Opens the stores, and periodically deletes expired jobs and batches."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator
from pathlib import Path

from centralpath_server.errors import ApiError
from centralpath_server.limits import Limits
from centralpath_server.store.batches import BatchStore
from centralpath_server.store.folder import open_folder
from centralpath_server.store.jobs import JobStore

# The interval between sweeps for expired jobs.
SWEEP_SECONDS = 60.0

Stores = tuple[JobStore, BatchStore]

log = logging.getLogger(__name__)


@contextlib.asynccontextmanager
async def open_stores(path: Path | None, limits: Limits) -> AsyncIterator[Stores]:
    with open_folder(path) as folder:
        stores = JobStore(folder, limits), BatchStore(folder, limits)
        sweeper = asyncio.create_task(_sweep(stores, limits.kept_seconds))
        try:
            yield stores
        finally:
            sweeper.cancel()
            await folder.wait_committed()


async def _sweep(stores: Stores, kept_seconds: float) -> None:
    while True:
        # Sleep first, so that after a long outage callers can still fetch overdue results.
        await asyncio.sleep(min(SWEEP_SECONDS, kept_seconds))
        try:
            for store in stores:
                await store.expire(max(0, time.time_ns() - int(kept_seconds * 1e9)))
        except ApiError as error:
            log.error("old jobs could not be deleted: %s", error)
