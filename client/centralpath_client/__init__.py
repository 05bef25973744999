"""Clients for a centralpath server: the same problems, options and results as `centralpath.solve`."""

from centralpath_client.asynchronous import AsyncClient, AsyncJob
from centralpath_client.connection import TLS
from centralpath_client.errors import ServiceError
from centralpath_client.replies import JobInfo, JobState
from centralpath_client.synchronous import Client, Job

__all__ = ["TLS", "AsyncClient", "AsyncJob", "Client", "Job", "JobInfo", "JobState", "ServiceError"]
