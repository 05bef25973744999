"""Opens the stores, and periodically deletes expired jobs and batches."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import NamedTuple

from centralpath_server.errors import ApiError
from centralpath_server.limits import Limits
from centralpath_server.store.batches import BatchStore
from centralpath_server.store.folder import DataFolder, open_folder
from centralpath_server.store.jobs import JobStore

# The interval between sweeps for expired jobs.
SWEEP_SECONDS = 60.0

log = logging.getLogger(__name__)


class Stores(NamedTuple):
    jobs: JobStore
    batches: BatchStore
    folder: DataFolder


@contextlib.asynccontextmanager
async def open_stores(
    path: Path | None, limits: Limits, on_loss: Callable[[], None] = lambda: None
) -> AsyncIterator[Stores]:
    with open_folder(path, limits, on_loss) as folder:
        stores = Stores(JobStore(folder, limits), BatchStore(folder, limits), folder)
        sweeper = asyncio.create_task(_sweep(stores, limits.kept_seconds))
        try:
            yield stores
        finally:
            sweeper.cancel()
            await folder.wait_committed()


async def _sweep(stores: Stores, kept_seconds: float) -> None:
    # At first, only finish interrupted deletions, so that overdue results can be fetched after an outage.
    before_ns = 0
    while True:
        try:
            await stores.jobs.expire(before_ns)
            await stores.batches.expire(before_ns)
        except ApiError as error:
            log.error("old jobs could not be deleted: %s", error)
        await asyncio.sleep(min(SWEEP_SECONDS, kept_seconds))
        before_ns = max(0, time.time_ns() - int(kept_seconds * 1e9))
