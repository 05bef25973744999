"""Builds the server from its components, starts it and shuts it down."""

import asyncio
import contextlib
import logging
import shutil
import threading
from collections.abc import AsyncIterator, Iterator
from concurrent.futures import Future

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from centralpath.linalg.threads import available_cores, cpu_quota
from centralpath.model.errors import InputError
from centralpath_proto.v1 import service_pb2_grpc
from centralpath_server.api.listener import bind, grpc_server
from centralpath_server.api.readiness import Readiness
from centralpath_server.api.reflection import add_reflection
from centralpath_server.api.server_info import SERVICE
from centralpath_server.api.service import SolverService
from centralpath_server.errors import SHUTTING_DOWN
from centralpath_server.executors.base import Executor
from centralpath_server.executors.processes import ProcessExecutor
from centralpath_server.garbage import collect_garbage
from centralpath_server.jobs.retention import open_stores
from centralpath_server.jobs.revocation import stop_revoked_jobs
from centralpath_server.jobs.runner import JobRunner
from centralpath_server.jobs.scheduler import Scheduler
from centralpath_server.security.tokens import TokenFile
from centralpath_server.settings import Settings
from centralpath_server.tasks import TaskSet
from centralpath_server.telemetry.metrics import Metrics
from centralpath_server.telemetry.monitoring import monitoring
from centralpath_server.telemetry.observer import JobObserver

# At shutdown, open calls have this long to deliver their last message.
SHUTDOWN_GRACE_SECONDS = 1.0

log = logging.getLogger(__name__)


@contextlib.asynccontextmanager
async def running(
    settings: Settings,
    force_stop: asyncio.Event | None = None,
    executor: Executor | None = None,
    *,
    owns_process: bool = False,
) -> AsyncIterator[str]:
    """Run a server on the current event loop, and yield its address once the workers are ready.

    If `force_stop` is given, running jobs may finish on exit, until that event is set or the drain period
    ends. Without it, the server stops at once. `executor` replaces the one that the settings name. A server
    that `owns_process` also schedules its garbage collections.
    """
    logging.getLogger("grpc._cython.cygrpc").addFilter(_is_server_fault)
    metrics = Metrics()
    tokens = TokenFile(settings.tokens) if settings.tokens else None
    server = grpc_server(settings, tokens, metrics)
    scheduler, default_executor = _create_scheduler_and_executor(settings, metrics)
    executor = executor or default_executor
    async with contextlib.AsyncExitStack() as stack:
        opening = open_stores(settings.data_dir, settings.limits, metrics.losses.inc)
        stores = await stack.enter_async_context(opening)
        runner = JobRunner(scheduler, executor, stores, settings.limits, JobObserver(metrics))
        readiness, background = Readiness(runner), TaskSet()
        service_pb2_grpc.add_SolverServiceServicer_to_server(SolverService(runner), server)
        health_pb2_grpc.add_HealthServicer_to_server(readiness.health, server)
        add_reflection(server, [SERVICE, health_pb2.DESCRIPTOR.services_by_name["Health"]])
        metrics.declare_methods(SERVICE.methods_by_name)
        _add_gauges(metrics, runner, readiness)
        address = bind(server, settings, metrics)
        try:
            if settings.metrics_listen:
                pages = monitoring(settings.metrics_listen, metrics.registry, readiness.why_not_ready)
                log.info("metrics are on http://%s/metrics", await stack.enter_async_context(pages))
            if owns_process:
                background.spawn(collect_garbage(runner.active))
            await executor.start()
            runner.recover()
            readiness.phase = None
            background.spawn(readiness.keep_health_current())
            if tokens is not None:
                background.spawn(stop_revoked_jobs(runner, tokens))
            await server.start()
            log.info("listening on %s", address)
            if settings.data_dir is None:
                log.warning("there is no --data-dir, so jobs will be lost when the server stops")
            yield address
        finally:
            readiness.phase = SHUTTING_DOWN
            await background.cancel()
            await readiness.health.enter_graceful_shutdown()
            if force_stop is not None:
                await _drain(runner, settings, force_stop)
            await runner.close()
            await asyncio.gather(server.stop(SHUTDOWN_GRACE_SECONDS), executor.close())


def _add_gauges(metrics: Metrics, runner: JobRunner, readiness: Readiness) -> None:
    add, folder = metrics.add_gauge, runner.folder
    add("ready", "1 if the server would accept a job.", lambda: readiness.why_not_ready() is None)
    add("disk_free_bytes", "Free space on the disk of the data folder.", folder.space.free)
    add("disk_size_bytes", "The size of that disk.", lambda: shutil.disk_usage(folder.path).total)
    add("stored_bytes", "The results and events of ended jobs.", lambda: folder.ended_bytes)
    add("pending_bytes", "The requests of uploads and unfinished jobs.", lambda: runner.quota.nbytes)
    add("batch_bytes", "The base problems of stored batches.", runner.batch_store.base_bytes)


async def _drain(runner: JobRunner, settings: Settings, force_stop: asyncio.Event) -> None:
    if runner.active and not force_stop.is_set():
        log.info("draining for up to %g s", settings.drain)
    drained = asyncio.create_task(runner.drain(queued_too=settings.data_dir is None))
    forced = asyncio.create_task(force_stop.wait())
    await asyncio.wait([drained, forced], timeout=settings.drain, return_when=asyncio.FIRST_COMPLETED)
    drained.cancel()
    forced.cancel()


def _create_scheduler_and_executor(settings: Settings, metrics: Metrics) -> tuple[Scheduler, Executor]:
    caller_limit = settings.limits.caller_running_jobs
    if settings.dask_scheduler is None:
        cores = available_cores()
        workers = settings.workers or cores
        if workers > max(1, cpu_quota()):
            log.warning("%d workers would exceed the container's quota of %g CPUs", workers, cpu_quota())
            workers = max(1, int(cpu_quota()))
        level = logging.WARNING if workers > cores else logging.INFO
        log.log(level, "workers: %d, cores: %d", workers, cores)
        metrics.workers.set(workers)
        return Scheduler(workers, cores, caller_limit), ProcessExecutor(workers, settings.spare_workers)
    try:
        from centralpath_server.executors.cluster.executor import DaskExecutor
    except ModuleNotFoundError:
        raise InputError("--dask-scheduler needs Dask: pip install 'centralpath[cluster]'") from None
    scheduler = Scheduler(1, 1, caller_limit)

    def resize(threads: int, max_threads: int) -> None:
        metrics.workers.set(threads)
        # Keep at least one task pending, so that an empty adaptive cluster scales up.
        scheduler.resize(settings.workers or max(threads, 1), max_threads)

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
