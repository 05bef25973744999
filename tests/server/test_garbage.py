import asyncio
import gc
import weakref

import pytest

from centralpath_server import garbage


class Cycle:
    def __init__(self):
        self.itself = self


@pytest.mark.parametrize(
    ("jobs", "postponed_seconds", "is_collected"), [(0, 600, True), (20_000, 600, False), (20_000, 0, True)]
)
def test_a_long_queue_postpones_full_collections(monkeypatch, jobs, postponed_seconds, is_collected):
    monkeypatch.setattr(garbage, "COLLECTION_SECONDS", 0)
    monkeypatch.setattr(garbage, "MAX_POSTPONED_SECONDS", postponed_seconds)

    async def run():
        task = asyncio.create_task(garbage.collect_garbage(range(jobs)))
        await asyncio.sleep(0)
        reference = weakref.ref(cycle := Cycle())
        gc.collect()  # moves it to the oldest generation
        del cycle
        for _ in range(3):
            await asyncio.sleep(0)
        task.cancel()
        return reference() is None

    thresholds = gc.get_threshold()
    try:
        assert asyncio.run(run()) == is_collected
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()
