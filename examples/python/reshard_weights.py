"""Reshards a model's bfloat16 weights, from a training layout to one for tensor-parallel serving.

PyTorch's CPU tensors could stand where these NumPy arrays do.
"""

import ml_dtypes
import numpy as np
import redist
from mpi4py import MPI

# Each weight's shape, and its placements in training and in serving.
MODEL = {
    "embedding": ((1003, 64), "[Shard(0), Shard(1)]", "[Shard(0)]"),
    "up": ((256, 64), "[_StridedShard(0, split_factor=2), Shard(0)]", "[Shard(0)]"),
    "down": ((64, 256), "[Shard(0), Shard(1)]", "[Shard(1)]"),
    "scale": ((64,), "[Shard(0), Replicate()]", "[Replicate()]"),
}

world = MPI.COMM_WORLD
data, tensor = MPI.Compute_dims(world.size, 2)
training = redist.Grid(world, {"dp": data, "tp": tensor})
serving = redist.Grid(world, {"tp": world.size})

random = np.random.default_rng(0)
wholes, served, transfers = {}, {}, []
for name, (shape, before, after) in MODEL.items():
    wholes[name] = random.normal(size=shape).astype(ml_dtypes.bfloat16)
    trained = redist.distribute(wholes[name], training, before)
    served[name] = redist.Tensor(redist.Layout(serving, shape, after), dtype=trained.dtype)
    move = redist.Redistribution(trained.layout, served[name].layout, trained.dtype)
    transfers.append(move.start(trained, served[name]))
for transfer in transfers:
    transfer.wait()

for name, weight in served.items():
    assert np.array_equal(weight.gather(), wholes[name])
    if world.rank == 0:
        print(f"{name}: rank 0 has {weight.local.shape} of {weight.shape}")
