"""Moves a matrix to another layout, and multiplies it. Run it on any number of ranks."""

import numpy as np
import redist
from mpi4py import MPI

world = MPI.COMM_WORLD
grid = redist.Grid(world, MPI.Compute_dims(world.size, 2))
layout = redist.Layout(grid, (1000, 800), "[(0),(1)]")

rows, columns = layout.global_indices(0), layout.global_indices(1)
a = redist.Tensor(layout, 800.0 * rows[:, None] + columns)  # wraps this rank's array
b = a.redistribute("[(1),(0)]")  # b.local is this rank's new tile

move = redist.Redistribution(a.layout, b.layout, np.float64)  # plans once
move(a.local, b.local)  # runs as often as you like

whole = np.arange(800_000.0).reshape(1000, 800)
assert np.array_equal(b.gather(), whole)
assert np.allclose((b @ np.ones((800, 5))).gather(), whole @ np.ones((800, 5)))
if world.rank == 0:
    print(move)
