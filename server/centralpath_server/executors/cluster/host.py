"""What runs in a Dask worker.

Dask cannot stop a task, so each one hands its solve to a child process that can be killed. A solve that
crashes or runs out of memory then costs that process, and not the Dask worker with its other tasks.
"""

import asyncio
from collections import OrderedDict
from dataclasses import dataclass, replace
from typing import Any

from distributed import WorkerPlugin, get_worker

from centralpath_proto.v1.result_pb2 import STATUS_CANCELLED, Progress
from centralpath_server.executors.base import Abandoned, Assignment, Outcome, Parts
from centralpath_server.executors.processes import ProcessExecutor

# Progress goes through Dask's scheduler, so it is sent in bundles, this often.
REPORT_SECONDS = 0.05
# Large base problems kept for their batches' next scenarios: enough for a few callers taking turns.
KEPT_BASES = 4


@dataclass(frozen=True)
class Order:
    key: str  # of the Dask task
    topic: str  # where to send events: (key, the Dask worker's address, serialised Progress messages)
    assignment: Assignment  # with no request, if the server hopes that this worker has the base problem


@dataclass(frozen=True)
class Report:
    outcome: Outcome
    progress: list[bytes]  # all of it, since the last events may arrive after this does


class Host(WorkerPlugin):
    """Takes each of the Dask worker's threads for one core."""

    name = "centralpath"
    idempotent = True  # a second server must not end the first one's solves

    async def setup(self, worker: Any) -> None:
        self._worker = worker
        self._free_cores: int = worker.state.nthreads
        self._vacancy = asyncio.Event()
        self._stops: dict[str, asyncio.Future[None]] = {}
        self._bases: OrderedDict[str, Parts] = OrderedDict()
        self._processes = ProcessExecutor(self._free_cores, spares=1)
        await self._processes.start()

    async def teardown(self, worker: Any) -> None:
        await self._processes.close()

    def stop(self, key: str) -> None:
        if (stop := self._stops.get(key)) is not None and not stop.done():
            stop.set_result(None)

    async def solve(self, order: Order) -> Report | None:
        """None asks for the order again, with its request."""
        if (request := self._request_of(order.assignment)) is None:
            return None
        terms = order.assignment.terms
        terms = replace(terms, threads=min(terms.threads, self._worker.state.nthreads))
        progress: list[bytes] = []
        stop = self._stops[order.key] = asyncio.get_running_loop().create_future()
        attending = asyncio.create_task(self._attend(order, progress))

        def record(iteration: Progress) -> None:
            progress.append(iteration.SerializeToString())

        try:
            if not await self._take_cores(terms.threads, stop):
                return Report(Abandoned(STATUS_CANCELLED), [])
            try:
                self._send(order, [])  # says where the solve runs, and that its clock has started
                return Report(await self._processes.run(Assignment(request, terms), record, stop), progress)
            finally:
                self._free_cores += terms.threads
                self._vacancy.set()
        finally:
            attending.cancel()
            del self._stops[order.key]

    def _request_of(self, assignment: Assignment) -> Parts | None:
        key = assignment.terms.base_key
        if not key:
            return assignment.request
        if request := self._bases.pop(key, None) or assignment.request:
            self._bases[key] = request
            if len(self._bases) > KEPT_BASES:
                self._bases.popitem(last=False)
        return request or None

    async def _take_cores(self, cores: int, stop: asyncio.Future[None]) -> bool:
        stop.add_done_callback(lambda _: self._vacancy.set())
        while self._free_cores < cores and not stop.done():
            self._vacancy.clear()
            await self._vacancy.wait()
        if not stop.done():
            self._free_cores -= cores
        return not stop.done()

    async def _attend(self, order: Order, progress: list[bytes]) -> None:
        """Pass progress on, and stop a solve that nobody waits for, as when its server has died."""
        sent = 0
        while True:
            await asyncio.sleep(REPORT_SECONDS)
            if sent < len(progress):
                self._send(order, progress[sent:])
                sent = len(progress)
            task = self._worker.state.tasks.get(order.key)
            if task is None or task.state == "cancelled":
                self.stop(order.key)

    def _send(self, order: Order, progress: list[bytes]) -> None:
        self._worker.log_event(order.topic, (order.key, self._worker.address, progress))


def solve(order: Order) -> Report | None:
    """The Dask task."""
    worker: Any = get_worker()
    host: Host = worker.plugins[Host.name]
    return asyncio.run_coroutine_threadsafe(host.solve(order), worker.loop.asyncio_loop).result()


def stop(key: str, dask_worker: Any) -> None:
    """For `Client.run`, which calls it on the Dask worker's event loop."""
    dask_worker.plugins[Host.name].stop(key)
