"""Times moves from Python, beside mpi4py-fft's and DTensor's, in turns. For two ranks."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import redist
import torch
from mpi4py import MPI
from mpi4py_fft import DistArray
from peers import gloo
from torch.distributed.tensor import DTensor, Shard, init_device_mesh

ROUNDS = 15
WORLD = MPI.COMM_WORLD
GRID = redist.Grid(WORLD, {"x": WORLD.size})
Contenders = dict[str, Callable[[], Any]]


def compare(title: str, contenders: Contenders, calls: int = 1) -> None:
    """The first contender is the yardstick. Each timed call follows an untimed one."""
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(ROUNDS):
        for name, run in contenders.items():
            run()
            WORLD.Barrier()
            start = time.perf_counter()
            for _ in range(calls):
                run()
            seconds[name].append(WORLD.allreduce(time.perf_counter() - start, MPI.MAX) / calls)
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    if WORLD.rank == 0:
        print(title)
        for name, median in medians.items():
            print(f"  {name:34}{1e6 * median:12.2f} us{median / next(iter(medians.values())):8.2f}")


def kept_moves(
    source: str, target: str, extent: int, order: Any
) -> tuple[Contenders, redist.Tensor]:
    """Besides the public call, the compiled one alone: that is what C++ would take."""
    a = redist.distribute(np.arange(float(extent * extent)).reshape(extent, extent), GRID, source)
    b = a.redistribute(target)
    move = redist.Redistribution(a.layout, b.layout)
    own, written = a.local.copy(order), np.zeros_like(b.local, order=order)
    copy = np.empty_like(own)
    move(own, written)
    assert np.array_equal(written, b.local)
    return {
        "memcpy": lambda: np.copyto(copy, own),
        "the compiled call alone": lambda: move._core.run(own, written, None, None),
        "a kept plan, on your arrays": lambda: move(own, written),
        "a kept plan, on its own tensors": lambda: move(a, b),
        "redistribute(out=)": lambda: a.redistribute(out=b),
        "redistribute(), into a new tensor": lambda: a.redistribute(target),
    }, a


def peers_moves(a: redist.Tensor) -> Contenders:
    rows = DistArray(a.shape, subcomm=(0, 1), dtype=float, alignment=1)
    rows[:] = a.local
    columns = rows.redistribute(0)
    mesh = init_device_mesh("cpu", (WORLD.size,))
    sharded = DTensor.from_local(torch.from_numpy(a.local.copy()), mesh, [Shard(0)])
    expected = a.redistribute("P(None, 'x')").local
    assert np.array_equal(columns, expected)
    assert np.array_equal(sharded.redistribute(mesh, [Shard(1)]).to_local(), expected)
    return {
        "mpi4py-fft redistribute(out=)": lambda: rows.redistribute(out=columns),
        "mpi4py-fft redistribute()": lambda: rows.redistribute(0),
        "DTensor redistribute()": lambda: sharded.redistribute(mesh, [Shard(1)]).to_local(),
    }


torch.set_num_threads(1)
with gloo(WORLD):
    compare("R1, 4096 x 4096", kept_moves("[(0),()]", "[(),(0)]", 4096, "F")[0])
    ours, tensor = kept_moves("P('x', None)", "P(None, 'x')", 4096, "C")
    compare("Blocks of rows to blocks of columns, 4096 x 4096", ours | peers_moves(tensor))
    compare("R7, 64 x 64", kept_moves("[(0),()]", "[(),(0)]", 64, "F")[0], calls=1000)
