"""Stops the jobs of callers who no longer have a token."""

import asyncio
import logging

from centralpath_server.jobs.runner import JobRunner
from centralpath_server.security.callers import ANONYMOUS
from centralpath_server.security.file_watcher import FILE_CHECK_SECONDS
from centralpath_server.security.tokens import TokenFile

log = logging.getLogger(__name__)


async def stop_revoked_jobs(runner: JobRunner, tokens: TokenFile) -> None:
    """Runs until it is cancelled. A caller must be absent twice, as an editor may briefly empty the file."""
    absent: set[str] = set()
    while True:
        await asyncio.sleep(FILE_CHECK_SECONDS)
        now_absent = {owner for owner in runner.quota.owners() if tokens.is_revoked(owner)} - {ANONYMOUS}
        for owner in absent & now_absent:
            jobs = [each for each in runner.active.values() if each.job.owner == owner and not each.cancelled]
            if jobs:
                fields = {"event": "caller_revoked", "caller": owner, "jobs": len(jobs)}
                log.warning("cancelling the jobs of a revoked caller", extra={"fields": fields})
                await asyncio.shield(runner.tasks.spawn(runner.cancel_many(jobs)))
        absent = now_absent
