"""Uploads a batch's items on a thread, while the caller receives their results."""

import argparse
import threading
from collections.abc import Iterator
from pathlib import Path
from queue import SimpleQueue

import grpc

from centralpath.model.errors import InputError
from centralpath_cli.commands.batch.inputs import BatchInputs, read_problem
from centralpath_client import Batch, BatchItem, ServiceError
from centralpath_client.batching import QUEUE_RETRY_SECONDS, SCENARIOS_PER_CALL
from centralpath_proto.reasons import Reason

# These are not the fault of an item, so they stop the batch, which can be resumed.
SERVER_REASONS = (Reason.DISK_FULL, Reason.TOO_MANY_BATCHES, Reason.TOO_MANY_STREAMS, Reason.RATE_LIMITED)


class BatchUploader:
    """An item that cannot be read, or that the server rejects, fails without affecting the others."""

    def __init__(
        self, batch: Batch, inputs: BatchInputs, indices: list[int], arguments: argparse.Namespace
    ) -> None:
        self._batch = batch
        self._inputs = inputs
        self._indices = indices
        self._arguments = arguments
        # An event is an item that failed, a fatal error, or None when more items have been uploaded.
        self._events: SimpleQueue[BatchItem | BaseException | None] = SimpleQueue()
        self._sent = threading.Event()
        self._stopped = threading.Event()

    def results(self) -> Iterator[BatchItem]:
        threading.Thread(target=self._upload_all, daemon=True).start()
        last = None
        try:
            while True:
                events = [self._events.get()]
                all_sent = self._sent.is_set()
                events += [self._events.get() for _ in range(self._events.qsize())]
                yield from (event for event in events if isinstance(event, BatchItem))
                for item in self._batch.results(last):
                    last = item
                    if item.reason != Reason.EXPIRED:  # it is solved again if the batch is resumed
                        yield item
                for event in events:
                    if isinstance(event, BaseException):
                        raise event
                if all_sent:
                    return
        finally:
            self._stopped.set()

    def _upload_all(self) -> None:
        size = 1 if self._inputs.base is None else SCENARIOS_PER_CALL
        try:
            for first in range(0, len(self._indices), size):
                self._send(self._indices[first : first + size])
        except BaseException as error:
            self._events.put(error)
        self._sent.set()
        self._events.put(None)

    def _send(self, indices: list[int]) -> None:
        try:
            self._add({index: self._item(index) for index in indices})
            self._events.put(None)
        except (InputError, ServiceError) as error:
            if isinstance(error, ServiceError) and error.code != grpc.StatusCode.RESOURCE_EXHAUSTED:
                raise
            if len(indices) > 1:
                self._send(indices[: len(indices) // 2])
                self._send(indices[len(indices) // 2 :])
            elif isinstance(error, ServiceError) and error.reason in SERVER_REASONS:
                raise
            else:
                index = indices[0]
                name = self._inputs.names[index]
                self._events.put(BatchItem(index=index, name=name, job_id="", result=None, error=str(error)))

    def _item(self, index: int) -> object:
        item = self._inputs.items[index]
        return read_problem(item, self._arguments) if isinstance(item, Path) else item

    def _add(self, items: dict[int, object]) -> None:
        """Retry a single item until the queue has room. A group may never fit, so the caller splits it."""
        while True:
            try:
                self._batch.add(items)
                return
            except ServiceError as error:
                full = error.reason == Reason.QUEUE_FULL
                if not full or len(items) > 1 or self._stopped.wait(QUEUE_RETRY_SECONDS):
                    raise
