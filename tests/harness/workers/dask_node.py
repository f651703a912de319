"""A Dask scheduler or worker on loopback: `dask_node.py ADDRESS_FILE [SCHEDULER]`."""

import asyncio
import os
import sys
from pathlib import Path

import distributed

LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


def own_address(*_, **__):
    """Stands in for Dask's way to learn its own address, which aims a socket at an outside one."""
    return "127.0.0.1"


async def serve(address_file, scheduler=None):
    if scheduler:
        node = distributed.Worker(scheduler, nthreads=2, local_directory=os.getcwd(), **LOOPBACK)
    else:
        node = distributed.Scheduler(port=0, **LOOPBACK)
    async with node:
        Path(f"{address_file}.part").write_text(node.address)
        os.replace(f"{address_file}.part", address_file)
        await node.finished()


if __name__ == "__main__":
    distributed.utils._get_ip = own_address
    asyncio.run(serve(*sys.argv[1:]))
