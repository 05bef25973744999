"""Clients for a centralpath server: the same problems, options and results as `centralpath.solve`."""

from centralpath_client.asynchronous import AsyncClient
from centralpath_client.asynchronous_handles import AsyncBatch, AsyncJob
from centralpath_client.batching import BatchInfo, BatchItem
from centralpath_client.connection import TLS
from centralpath_client.errors import ServiceError
from centralpath_client.replies import JobInfo, JobState
from centralpath_client.synchronous import Client
from centralpath_client.synchronous_handles import Batch, Job

__all__ = [
    "TLS",
    "AsyncBatch",
    "AsyncClient",
    "AsyncJob",
    "Batch",
    "BatchInfo",
    "BatchItem",
    "Client",
    "Job",
    "JobInfo",
    "JobState",
    "ServiceError",
]
