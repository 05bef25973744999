"""Clients for a centralpath server, with the same problems, options and results as `centralpath.solve`.

`AsyncClient` holds the logic of every call. `Client` runs the same code on a transport that blocks.
"""

from centralpath_client.asynchronous import AsyncBatch, AsyncClient, AsyncJob
from centralpath_client.batching import BatchInfo, BatchItem
from centralpath_client.connection import TLS
from centralpath_client.errors import ServiceError
from centralpath_client.replies import JobInfo, JobState, ServerInfo
from centralpath_client.synchronous import Batch, Client, Job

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
    "ServerInfo",
    "ServiceError",
]
