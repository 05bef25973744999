"""Puts the parts together and runs them."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import AsyncIterator, Iterator
from concurrent.futures import Future

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from centralpath.linalg.threads import available_cores
from centralpath.model.errors import InputError
from centralpath_proto.v1 import service_pb2, service_pb2_grpc
from centralpath_server.jobs import Jobs
from centralpath_server.observer import Observer
from centralpath_server.processes import ProcessExecutor
from centralpath_server.scheduler import Scheduler
from centralpath_server.service import SolverService
from centralpath_server.settings import Settings
from centralpath_server.store import MemoryStore

SERVICE_NAME = service_pb2.DESCRIPTOR.services_by_name["SolverService"].full_name
# At shutdown, time for calls to deliver their last message.
FAREWELL_SECONDS = 1.0
# Pings find a peer that vanished, whose solve would otherwise run on; proxies drop a minute's silence.
KEEPALIVE_MS = 30_000
# Clients may ping as often as gRPC's own libraries let them.
SHORTEST_CLIENT_PING_MS = 5_000

log = logging.getLogger(__name__)


@contextlib.asynccontextmanager
async def running(settings: Settings) -> AsyncIterator[str]:
    """A server on the current event loop. Gives its address once the workers are warm."""
    logging.getLogger("grpc._cython.cygrpc").addFilter(_is_news)
    cores = available_cores()
    workers = settings.workers or cores
    if workers > cores:
        log.warning("%d workers will compete for %d cores", workers, cores)
    executor = ProcessExecutor(workers, settings.spare_workers)
    jobs = Jobs(
        Scheduler(workers, cores), executor, MemoryStore(settings.limits), settings.limits, Observer()
    )
    server = grpc.aio.server(
        options=[
            ("grpc.so_reuseport", 0),  # or a second server would silently take half of the calls
            ("grpc.max_receive_message_length", settings.limits.message_bytes),
            ("grpc.keepalive_time_ms", KEEPALIVE_MS),
            ("grpc.http2.min_ping_interval_without_data_ms", SHORTEST_CLIENT_PING_MS),
            ("grpc.http2.max_pings_without_data", 0),
        ]
    )
    checks = health.aio.HealthServicer()
    await checks.set(SERVICE_NAME, health_pb2.HealthCheckResponse.SERVING)
    service_pb2_grpc.add_SolverServiceServicer_to_server(SolverService(jobs), server)
    health_pb2_grpc.add_HealthServicer_to_server(checks, server)
    reflection.enable_server_reflection([SERVICE_NAME, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
    address = _bind(server, settings.bind_address)
    try:
        await executor.start()
        await server.start()
        log.info("listening on %s; workers: %d, cores: %d", address, workers, cores)
        yield address
    finally:
        await checks.enter_graceful_shutdown()
        await jobs.close()
        await asyncio.gather(server.stop(FAREWELL_SECONDS), executor.close())


@contextlib.contextmanager
def embedded(settings: Settings) -> Iterator[str]:
    """A server on a thread of this process. Gives its address."""
    address: Future[str] = Future()
    stop: Future[None] = Future()

    async def serve() -> None:
        try:
            async with running(settings) as bound:
                address.set_result(bound)
                await asyncio.wrap_future(stop)
        except Exception as error:
            if address.done():
                raise
            address.set_exception(error)

    thread = threading.Thread(target=asyncio.run, args=(serve(),), name="centralpath server", daemon=True)
    thread.start()
    try:
        yield address.result()
    finally:
        stop.set_result(None)
        thread.join()


def _is_news(record: logging.LogRecord) -> bool:
    """gRPC logs a traceback whenever a caller leaves during a write, which is no fault of the server's."""
    return not (record.exc_info and isinstance(record.exc_info[1], grpc.aio.InternalError))


def _bind(server: grpc.aio.Server, address: str) -> str:
    try:
        port = server.add_insecure_port(address)
    except RuntimeError:
        raise InputError(f"cannot listen on {address}: it is in use, or not this machine's") from None
    return f"{address.rpartition(':')[0]}:{port}"
