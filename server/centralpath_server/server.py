"""Builds the server from its components, starts it and shuts it down."""

import asyncio
import contextlib
import logging
import threading
from collections.abc import AsyncIterator, Iterator
from concurrent.futures import Future

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from centralpath.linalg.threads import available_cores, cpu_quota
from centralpath.model.errors import InputError
from centralpath_proto.v1 import service_pb2, service_pb2_grpc
from centralpath_server.api.listener import bind, grpc_server
from centralpath_server.api.service import SolverService
from centralpath_server.executors.base import Executor
from centralpath_server.executors.processes import ProcessExecutor
from centralpath_server.jobs.retention import open_stores
from centralpath_server.jobs.runner import JobRunner
from centralpath_server.jobs.scheduler import Scheduler
from centralpath_server.settings import Settings
from centralpath_server.telemetry.metrics import Metrics
from centralpath_server.telemetry.monitoring import monitoring
from centralpath_server.telemetry.observer import JobObserver

SERVICE_NAME = service_pb2.DESCRIPTOR.services_by_name["SolverService"].full_name
# At shutdown, open calls have this long to deliver their last message.
SHUTDOWN_GRACE_SECONDS = 1.0

log = logging.getLogger(__name__)


@contextlib.asynccontextmanager
async def running(settings: Settings, force_stop: asyncio.Event | None = None) -> AsyncIterator[str]:
    """Run a server on the current event loop, and yield its address once the workers are ready.

    If `force_stop` is given, running jobs may finish on exit, until that event is set or the drain period
    ends. Without it, the server stops at once.
    """
    logging.getLogger("grpc._cython.cygrpc").addFilter(_is_server_fault)
    metrics = Metrics()
    server = grpc_server(settings, metrics)
    scheduler, executor = _create_scheduler_and_executor(settings, metrics)
    async with contextlib.AsyncExitStack() as stack:
        stores = await stack.enter_async_context(open_stores(settings.data_dir, settings.limits))
        runner = JobRunner(scheduler, executor, stores, settings.limits, JobObserver(metrics))
        health_service = health.aio.HealthServicer()
        await health_service.set(SERVICE_NAME, health_pb2.HealthCheckResponse.SERVING)
        service_pb2_grpc.add_SolverServiceServicer_to_server(SolverService(runner), server)
        health_pb2_grpc.add_HealthServicer_to_server(health_service, server)
        names = [SERVICE_NAME, health.SERVICE_NAME, reflection.SERVICE_NAME]
        reflection.enable_server_reflection(names, server)
        address = bind(server, settings)
        ready = False
        try:
            if settings.metrics_listen:
                pages = monitoring(settings.metrics_listen, metrics.registry, lambda: ready)
                log.info("metrics are on http://%s/metrics", await stack.enter_async_context(pages))
            await executor.start()
            runner.recover()
            await server.start()
            ready = True
            log.info("listening on %s", address)
            if settings.data_dir is None:
                log.warning("there is no --data-dir, so jobs will be lost when the server stops")
            yield address
        finally:
            ready = False
            await health_service.enter_graceful_shutdown()
            if force_stop is not None:
                await _drain(runner, settings, force_stop)
            await runner.close()
            await asyncio.gather(server.stop(SHUTDOWN_GRACE_SECONDS), executor.close())


async def _drain(runner: JobRunner, settings: Settings, force_stop: asyncio.Event) -> None:
    if runner.active and not force_stop.is_set():
        log.info("draining for up to %g s", settings.drain)
    drained = asyncio.create_task(runner.drain(queued_too=settings.data_dir is None))
    forced = asyncio.create_task(force_stop.wait())
    await asyncio.wait([drained, forced], timeout=settings.drain, return_when=asyncio.FIRST_COMPLETED)
    drained.cancel()
    forced.cancel()


def _create_scheduler_and_executor(settings: Settings, metrics: Metrics) -> tuple[Scheduler, Executor]:
    if settings.dask_scheduler is None:
        cores = available_cores()
        workers = settings.workers or cores
        if workers > max(1, cpu_quota()):
            log.warning("%d workers would exceed the container's quota of %g CPUs", workers, cpu_quota())
            workers = max(1, int(cpu_quota()))
        level = logging.WARNING if workers > cores else logging.INFO
        log.log(level, "workers: %d, cores: %d", workers, cores)
        metrics.workers.set(workers)
        return Scheduler(workers, cores), ProcessExecutor(workers, settings.spare_workers)
    try:
        from centralpath_server.executors.cluster.executor import DaskExecutor
    except ModuleNotFoundError:
        raise InputError("--dask-scheduler needs Dask: pip install 'centralpath[cluster]'") from None
    scheduler = Scheduler(1, 1)

    def resize(threads: int) -> None:
        metrics.workers.set(threads)
        # Keep at least one task pending, so that an empty adaptive cluster scales up.
        scheduler.resize(settings.workers or max(threads, 1))

    return scheduler, DaskExecutor(settings.dask_scheduler, resize)


@contextlib.contextmanager
def embedded(settings: Settings) -> Iterator[str]:
    """Run a server on a background thread of this process, and yield its address."""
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


def _is_server_fault(record: logging.LogRecord) -> bool:
    """Filter out the traceback that gRPC logs whenever a caller disconnects during a write."""
    return not (record.exc_info and isinstance(record.exc_info[1], grpc.aio.InternalError))
