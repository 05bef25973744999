"""Tells probes and load balancers whether the server would accept a job."""

import asyncio
import logging

from grpc_health.v1 import health, health_pb2

from centralpath_server.api.server_info import SERVICE
from centralpath_server.errors import ApiError
from centralpath_server.jobs.runner import JobRunner

# gRPC's health service holds a status instead of asking for one, so it is updated at this interval.
HEALTH_UPDATE_SECONDS = 0.5

log = logging.getLogger(__name__)


class Readiness:
    def __init__(self, runner: JobRunner) -> None:
        self.health = health.aio.HealthServicer()
        self.phase: str | None = "the server is starting"  # None while it serves
        self._runner = runner

    def why_not_ready(self) -> str | None:
        """A full queue does not count, since it may be one caller's, and soon has room again."""
        if self.phase is None:
            try:
                self._runner.check_accepting()
                self._runner.folder.check_accepting()
            except ApiError as error:
                return str(error)
        return self.phase

    async def keep_health_current(self) -> None:
        """Runs until it is cancelled."""
        statuses, was_ready = health_pb2.HealthCheckResponse, None
        while True:
            reason = self.why_not_ready()
            if (is_ready := reason is None) != was_ready:
                if not (is_ready and was_ready is None):
                    log.warning("%s", "ready again" if is_ready else f"not ready: {reason}")
                for service in (health.OVERALL_HEALTH, SERVICE.full_name):
                    await self.health.set(service, statuses.SERVING if is_ready else statuses.NOT_SERVING)
            was_ready = is_ready
            await asyncio.sleep(HEALTH_UPDATE_SECONDS)
