"""Compares our tiles with JAX's and PyTorch's own, on random meshes, specs and shapes."""

import itertools
import math
import random
from typing import Any

import jax
import numpy as np
import redist
import torch
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from mpi4py import MPI
from peers import gloo
from torch.distributed.tensor import Partial, Replicate, Shard, distribute_tensor, init_device_mesh
from torch.distributed.tensor.placement_types import _StridedShard

CASES = 100
WORLD = MPI.COMM_WORLD


def meshes() -> list[tuple[int, ...]]:
    sizes = range(1, WORLD.size + 1)
    every = (mesh for order in (1, 2, 3) for mesh in itertools.product(sizes, repeat=order))
    return [mesh for mesh in every if math.prod(mesh) == WORLD.size and mesh.count(1) < 2]


def any_spec(pick: random.Random, names: str, order: int) -> Any:
    modes: list[list[str]] = [[] for _ in range(order + 1)]
    for name in pick.sample(names, len(names)):
        pick.choice(modes).append(name)
    return PartitionSpec(*(tuple(axes) or None for axes in modes[: pick.randint(0, order)]))


def any_placements(pick: random.Random, count: int, order: int) -> list[Any]:
    def any_placement() -> Any:
        mode = pick.randrange(order)
        strided = _StridedShard(mode, split_factor=pick.randint(2, 3))
        return pick.choice([Replicate(), Shard(mode), Shard(mode), strided])

    return [any_placement() for _ in range(count)]


def equals_jax(pick: random.Random, sizes: tuple[int, ...]) -> bool:
    """JAX takes only extents that the mesh divides."""
    names = "xyz"[: len(sizes)]
    mesh = Mesh(np.array(jax.devices()).reshape(sizes), tuple(names))
    shape = [WORLD.size * pick.randint(1, 3) for _ in range(pick.randint(1, 3))]
    whole = (
        jax.numpy.arange(math.prod(shape)).reshape(shape).astype(pick.choice(["int32", "bfloat16"]))
    )
    ends = [NamedSharding(mesh, any_spec(pick, names, len(shape))) for _ in range(2)]
    own = jax.devices()[WORLD.rank]
    source, target = (
        next(
            shard.data
            for shard in jax.device_put(whole, end).addressable_shards
            if shard.device == own
        )
        for end in ends
    )
    tensor = redist.Tensor(redist.Layout(redist.Grid(WORLD, mesh), shape, ends[0]), source)
    is_lent = (
        tensor.local.ctypes.data == source.unsafe_buffer_pointer()
        and not tensor.local.flags.writeable
    )
    return is_lent and np.array_equal(tensor.redistribute(ends[1].spec).local, target)


def equals_pytorch(pick: random.Random, mesh: Any) -> bool:
    grid = redist.Grid(WORLD, mesh)
    shape = [pick.choice([1, 2, 5, 7, 12, 13]) for _ in range(pick.randint(1, 3))]
    dtype = pick.choice([torch.float64, torch.bfloat16, torch.int16])
    whole = torch.arange(math.prod(shape)).reshape(shape).to(dtype)
    ends = [any_placements(pick, mesh.ndim, len(shape)) for _ in range(2)]
    source, expected = (
        distribute_tensor(whole, mesh, end, src_data_rank=None).to_local() for end in ends
    )
    if dtype == torch.float64 and ends[0][0] == Replicate():
        ends[0][0], expected = Partial(), expected * mesh.size(0)
    target = torch.empty_like(expected)
    layouts = [redist.Layout(grid, shape, end) for end in ends]
    redist.Redistribution(layouts[0], layouts[1], dtype)(source, target)
    return bool(torch.equal(target, expected))


def main() -> int:
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_num_cpu_devices", WORLD.size)
    pick = random.Random(WORLD.size)
    with gloo(WORLD):
        named = [
            init_device_mesh("cpu", mesh, mesh_dim_names=tuple("xyz"[: len(mesh)]))
            for mesh in meshes()
        ]
        verdicts = {
            "JAX": [equals_jax(pick, pick.choice(meshes())) for _ in range(CASES)],
            "PyTorch": [equals_pytorch(pick, pick.choice(named)) for _ in range(CASES)],
        }
    equal = {
        name: sum(WORLD.allreduce(each, MPI.LAND) for each in own) for name, own in verdicts.items()
    }
    for name, count in equal.items() if WORLD.rank == 0 else []:
        print(f"{name}: {count} of {CASES} moves on {WORLD.size} ranks give equal tiles")
    return 0 if set(equal.values()) == {CASES} else 1


raise SystemExit(main())
