"""A program written against release 71e6b3f. `test_released_client.py` runs it with that release's packages.

It takes a server's address, calls every RPC through both clients, and prints what it received as JSON.
"""

import asyncio
import json
import sys

import numpy as np

import centralpath_client
from centralpath import InputError, LinearProgram, QuadraticProgram, Scenario, read, studies
from centralpath_client import AsyncClient, Client, ServiceError

WORKSHOP = read("examples/workshop.lp")
# Both its request and its result are sent in chunks, and stored in files.
LARGE = LinearProgram(np.ones(100_000), lower=1)
SCENARIOS = [Scenario(rhs={"assembly": 15}), Scenario(c={"unknown": 1})]


def error_of(call):
    try:
        call()
    except (InputError, ServiceError) as error:
        return error.code.name if isinstance(error, ServiceError) else "InputError"


def outcomes(items):
    return [
        item.result.objective if item.result else "failed" for item in sorted(items, key=lambda i: i.index)
    ]


def use_client(client):
    job = client.submit(WORKSHOP, presolve=False, idempotency_key="released")
    failed = client.submit(QuadraticProgram([0], upper=1, Q=[[-1]]), "mehrotra")
    batch = client.submit_batch([*SCENARIOS, LARGE], WORKSHOP)
    study = client.solve(studies.read_production("examples/studies/machines.csv", demand=170))
    found = {
        "solve": client.solve(WORKSHOP).objective,
        "solve with a warning": client.solve(WORKSHOP, hessian="bfgs").objective,
        "large": client.solve(LARGE).x.sum(),
        "certificate": client.solve(Scenario(lower=5).apply(WORKSHOP)).certificate.y.shape,
        "study": [study.status, bool(study.tables)],
        "job": [job.result().objective, job.cancel().status],
        "watched every iteration": len(list(job.watch())) == job.result().iterations + 1,
        "failed job": [error_of(failed.result), failed.info().state],
        "batch": outcomes(batch.results()),
        "batch counts": [batch.cancel().finished, batch.info().failed],
        "listed": [job.id in [info.id for info in client.jobs()], client.batches()[0].id == batch.id],
    }
    failed.delete()
    batch.delete()
    return found | {"deleted": [error_of(failed.info), error_of(batch.info)]}, job.id


async def use_async_client(address):
    async with AsyncClient(address) as client:
        job = await client.submit(LARGE)
        batch = await client.submit_batch(SCENARIOS, WORKSHOP)
        return {
            "async solve": (await client.solve(WORKSHOP)).objective,
            "async job": (await job.result()).objective,
            "async batch": outcomes([item async for item in batch.results()]),
        }


if __name__ == "__main__":
    with Client(sys.argv[1]) as blocking:
        received, job_id = use_client(blocking)
    received |= asyncio.run(use_async_client(sys.argv[1]))
    print(json.dumps({"package": centralpath_client.__file__, "job_id": job_id, "received": received}))
