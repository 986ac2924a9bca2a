"""PyTorch's process group on this job's ranks, over Gloo on loopback."""

import contextlib
import os
import tempfile
from collections.abc import Iterator

import torch.distributed
from mpi4py import MPI


@contextlib.contextmanager
def gloo(world: MPI.Intracomm) -> Iterator[None]:
    os.environ["GLOO_SOCKET_IFNAME"] = "lo"
    with tempfile.TemporaryDirectory() as own:
        meeting = f"file://{world.bcast(own)}/meeting"
        torch.distributed.init_process_group(
            "gloo", meeting, rank=world.rank, world_size=world.size
        )
        yield
        world.barrier()
        torch.distributed.destroy_process_group()
        world.barrier()
