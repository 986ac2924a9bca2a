import zlib

import numpy as np
from mpi4py import MPI

WORLD = MPI.COMM_WORLD
IS_LAST = WORLD.rank == WORLD.size - 1


def sample(shape, dtype="f8", seed=0):
    """Small whole numbers, so that results are exact. The same on all ranks."""
    random = np.random.default_rng([seed, zlib.crc32(repr(shape).encode())])
    real, imaginary = random.integers(1, 6, (2, *shape))
    is_complex = np.dtype(dtype).kind == "c"
    return np.asarray(real + 1j * imaginary if is_complex else real).astype(dtype)


def cyclic_tile(whole, grid, rows=0, columns=1):
    """That of [(rows),(columns)], by the definition."""
    place, mesh = grid.coordinates, grid.mesh
    return whole[place[rows] :: mesh[rows], place[columns] :: mesh[columns]]


def assert_same(actual, expected):
    np.testing.assert_array_equal(actual, expected, strict=True)
