"""A 3-D FFT by pencils: each rank has whole lines along the mode that is being transformed."""

import numpy as np
import redist
from mpi4py import MPI

SHAPE = (30, 28, 26)

world = MPI.COMM_WORLD
rows, columns = MPI.Compute_dims(world.size, 2)
grid = redist.Grid(world, {"x": rows, "y": columns})
pencils = [
    redist.Tensor(redist.Layout(grid, SHAPE, spec), dtype=complex)
    for spec in ["P(None, 'x', 'y')", "P('x', None, 'y')", "P('x', 'y', None)"]
]
turns = [redist.Redistribution(a.layout, b.layout, complex) for a, b in zip(pencils, pencils[1:])]


def transform() -> None:
    """From pencils[0] to pencils[2]."""
    for mode, pencil in enumerate(pencils):
        np.fft.fft(pencil.local, axis=mode, out=pencil.local)
        if mode < len(turns):
            turns[mode](pencil, pencils[mode + 1])


signal = np.random.default_rng(0).normal(size=SHAPE)
redist.distribute(signal, grid).redistribute(out=pencils[0])
transform()
error = np.abs(pencils[2].gather() - np.fft.fftn(signal)).max()
assert error < 1e-10
if world.rank == 0:
    print(f"the largest difference from numpy.fft.fftn is {error:.1e}")
