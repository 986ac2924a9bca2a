"""Writes a sparse tensor as a sum of a few outer products (CP), by alternating least squares."""

import numpy as np
import redist
import scipy.sparse
from mpi4py import MPI

SHAPE, TERMS = (60, 50, 40), 3

grid = redist.Grid(MPI.COMM_WORLD)
random = np.random.default_rng(1)
hidden = [random.random((n, TERMS)) * (random.random((n, TERMS)) < 0.2) for n in SHAPE]
x = redist.distribute(scipy.sparse.coo_array(np.einsum("ir,jr,kr->ijk", *hidden)), grid)

factors = [redist.distribute(random.normal(size=(n, TERMS)), grid) for n in SHAPE]
for _ in range(25):
    for mode, subscripts in enumerate(["ijk,jr,kr->ir", "ijk,ir,kr->jr", "ijk,ir,jr->kr"]):
        first, second = factors[:mode] + factors[mode + 1 :]
        # One pass over the nonzeros. The Gram matrix is small, so every rank inverts it.
        products = redist.einsum(subscripts, x, first, second)
        gram = ((first.T @ first) * (second.T @ second)).gather()
        factors[mode] = products @ np.linalg.pinv(gram)

error = (redist.einsum("ir,jr,kr->ijk", *factors) - x).norm() / x.norm()
assert error < 1e-6
if MPI.COMM_WORLD.rank == 0:
    print(f"{x.nnz} nonzeros in {TERMS} terms, with a relative error of {error:.1e}")
