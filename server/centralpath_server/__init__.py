"""The gRPC server behind `centralpath serve`. Its public interface is the RPCs, not these modules.

Each layer imports only from the layers below it:

    server        builds the components, starts them and shuts them down
    api/          the RPC handlers, the interceptor, readiness, and the validation of uploads
    jobs/         the life cycle of a job: quotas, scheduling, retries, events and retention
    executors/    where a solve runs: local worker processes or a Dask cluster
    store/        the data folder: an SQLite database, and files for large requests and results
    settings      the server's configuration
    limits        resource limits
    security/     TLS, bearer tokens and the caller's identity
    telemetry/    logs, metrics and the monitoring port
    errors, memory, parts, probe, tasks

A submitted job passes through `api.admission`, which receives and validates it, and `store.jobs`, which saves
it. `jobs.runner` then queues it in `jobs.scheduler`, runs it on an executor, and saves the result.
"""

__all__: list[str] = []
