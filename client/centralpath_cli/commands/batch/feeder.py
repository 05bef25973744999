"""Sends a batch's items on a thread, while their results come back."""

import argparse
import threading
from collections.abc import Iterator
from pathlib import Path
from queue import SimpleQueue

import grpc

from centralpath.model.errors import InputError
from centralpath_cli.commands.batch.work import Work, read_problem
from centralpath_client import Batch, BatchItem, ServiceError
from centralpath_client.batching import SCENARIOS_AT_ONCE

# How long to wait for room in a full queue before asking again.
FULL_QUEUE_SECONDS = 0.25


class Feeder:
    """An item that cannot be read, or is refused for what it is, fails alone."""

    def __init__(self, batch: Batch, work: Work, indices: list[int], arguments: argparse.Namespace) -> None:
        self._batch = batch
        self._work = work
        self._indices = indices
        self._arguments = arguments
        self._news: SimpleQueue[BatchItem | BaseException | None] = SimpleQueue()  # None: more were sent
        self._sent = threading.Event()
        self._abandoned = threading.Event()

    def results(self) -> Iterator[BatchItem]:
        threading.Thread(target=self._feed, daemon=True).start()
        last = None
        try:
            while True:
                news = [self._news.get()]
                all_sent = self._sent.is_set()
                news += [self._news.get() for _ in range(self._news.qsize())]
                yield from (each for each in news if isinstance(each, BatchItem))
                for item in self._batch.results(last):
                    yield (last := item)
                for each in news:
                    if isinstance(each, BaseException):
                        raise each
                if all_sent:
                    return
        finally:
            self._abandoned.set()

    def _feed(self) -> None:
        size = 1 if self._work.base is None else SCENARIOS_AT_ONCE
        try:
            for first in range(0, len(self._indices), size):
                self._send(self._indices[first : first + size])
        except BaseException as error:
            self._news.put(error)
        self._sent.set()
        self._news.put(None)

    def _send(self, indices: list[int]) -> None:
        try:
            self._add({index: self._item(index) for index in indices})
            self._news.put(None)
        except (InputError, ServiceError) as error:
            if isinstance(error, ServiceError) and error.code != grpc.StatusCode.RESOURCE_EXHAUSTED:
                raise
            if len(indices) > 1:
                self._send(indices[: len(indices) // 2])
                self._send(indices[len(indices) // 2 :])
            elif isinstance(error, ServiceError) and "the server's disk" in str(error):
                raise
            else:
                name = self._work.names[indices[0]]
                self._news.put(
                    BatchItem(index=indices[0], name=name, job_id="", result=None, error=str(error))
                )

    def _item(self, index: int) -> object:
        item = self._work.items[index]
        return read_problem(item, self._arguments) if isinstance(item, Path) else item

    def _add(self, items: dict[int, object]) -> None:
        """Waits for room. A group that does not fit is left to be split instead, as it may never fit."""
        while True:
            try:
                self._batch.add(items)
                return
            except ServiceError as error:
                full = str(error).startswith("the queue is full")
                if not full or len(items) > 1 or self._abandoned.wait(FULL_QUEUE_SECONDS):
                    raise
