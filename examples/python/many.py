"""Solve several scenarios at once with asyncio: `centralpath serve`, then `python many.py [ADDRESS]`."""

import asyncio
import sys

from centralpath import LinearProgram
from centralpath_client import AsyncClient


async def report(client: AsyncClient, hours: int) -> None:
    problem = LinearProgram(c=[3, 5], A=[[1, 0], [0, 2], [3, 2]], row_upper=[4, 12, hours], maximize=True)
    result = await client.solve(problem)
    print(f"{hours} hours: profit {result.objective:.2f}")


async def main() -> None:
    async with AsyncClient(*sys.argv[1:]) as client:
        await asyncio.gather(*(report(client, hours) for hours in range(10, 28, 2)))


asyncio.run(main())
