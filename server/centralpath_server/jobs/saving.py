"""Saves the results of stored jobs, in groups, and holds them while the disk is full."""

import asyncio
import contextlib
import logging
from typing import Any

from centralpath_proto.v1.job_pb2 import Job, JobEvent
from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED
from centralpath_server.errors import ApiError
from centralpath_server.jobs.active import ActiveJob
from centralpath_server.parts import Parts
from centralpath_server.store.jobs import JobStore

# The interval between attempts to save a result.
SAVE_RETRY_SECONDS = 0.5
# While more jobs are queued, results wait this long to share a commit, which costs much of a small solve.
GROUP_COMMIT_SECONDS = 0.05

log = logging.getLogger(__name__)


class ResultSaver:
    def __init__(self, store: JobStore) -> None:
        self._store = store
        self._stopped = False
        self._group: tuple[asyncio.Future[None], asyncio.TimerHandle] | None = None
        self._unsaved: dict[str, ApiError] = {}
        self._all_saved = asyncio.Event()

    def check_all_saved(self) -> None:
        """Raise the reason why a result could not be saved, if there is one."""
        for error in self._unsaved.values():
            raise ApiError.of(error.failure)

    async def wait_all_saved(self, stop: asyncio.Future[None]) -> None:
        while self._unsaved and not stop.done():
            saved = asyncio.create_task(self._all_saved.wait())
            events: list[asyncio.Future[Any]] = [saved, stop]
            await asyncio.wait(events, return_when=asyncio.FIRST_COMPLETED)
            saved.cancel()

    def stop(self) -> None:
        self._stopped = True
        self._all_saved.set()

    async def wait_for_group(self, *, more_are_queued: bool) -> None:
        """Let the next job start first. If more are queued, wait so that their results share a commit."""
        if not more_are_queued:
            self._release_group()
            await asyncio.sleep(0)
            return
        if self._group is None:
            loop = asyncio.get_running_loop()
            self._group = loop.create_future(), loop.call_later(GROUP_COMMIT_SECONDS, self._release_group)
        await self._group[0]

    def _release_group(self) -> None:
        if self._group is not None:
            (released, timer), self._group = self._group, None
            timer.cancel()
            released.set_result(None)

    async def save(self, active: ActiveJob, job: Job, result: Parts) -> Parts | None:
        """Retry until the job is saved or deleted, and return its result. None if the server stops first."""
        try:
            while not active.deleted:
                try:
                    await self._store.finish(job, active.feed.serialized(JobEvent(job=job)), result)
                    break
                except ApiError as error:
                    if active.cancelled and result:  # an end without a result may use the disk's reserve
                        job.status, result = STATUS_CANCELLED, ()
                        continue
                    if job.id not in self._unsaved:
                        log.error("cannot save job %s, so no new job will start: %s", job.id, error)
                    self._unsaved[job.id] = error
                if self._stopped:
                    return None
                self._all_saved.clear()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._all_saved.wait(), SAVE_RETRY_SECONDS)
            return result
        finally:
            if self._unsaved.pop(job.id, None) and not self._unsaved:
                self._all_saved.set()
