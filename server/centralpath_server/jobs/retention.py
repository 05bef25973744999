"""Opens the data folder, and forgets what has been kept long enough."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator
from pathlib import Path

from centralpath_server.errors import Refusal
from centralpath_server.limits import Limits
from centralpath_server.store.batches import BatchStore
from centralpath_server.store.folder import opened
from centralpath_server.store.jobs import JobStore

# How long past its time a job may stay.
SWEEP_SECONDS = 60.0

log = logging.getLogger(__name__)


@contextlib.asynccontextmanager
async def stores(path: Path | None, limits: Limits) -> AsyncIterator[tuple[JobStore, BatchStore]]:
    with opened(path) as folder:
        both = JobStore(folder, limits), BatchStore(folder, limits)
        sweeper = asyncio.create_task(_sweep(both, limits.kept_seconds))
        try:
            yield both
        finally:
            sweeper.cancel()
            await folder.settled()


async def _sweep(both: tuple[JobStore, BatchStore], kept_seconds: float) -> None:
    while True:
        # Not at once: after a long outage, callers get this long to fetch what is overdue.
        await asyncio.sleep(min(SWEEP_SECONDS, kept_seconds))
        try:
            for store in both:
                await store.expire(max(0, time.time_ns() - int(kept_seconds * 1e9)))
        except Refusal as refusal:
            log.error("old jobs could not be deleted: %s", refusal)
