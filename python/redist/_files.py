"""Tensors in files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._arrays import as_text
from ._dense import Tensor
from ._grid import Grid, checked_grid
from ._layout import Layout
from ._mpi import checked_communicator
from ._options import core_options
from ._sparse import SparseTensor
from ._together import together_on

if TYPE_CHECKING:
    from mpi4py import MPI

Path = str | os.PathLike[str]


def _name_of(path: Path) -> str:
    return as_text(os.fsdecode(path), "the path")


def load(
    path: Path,
    grid: Grid,
    distribution: Any = None,
    *,
    dtype: Any = None,
    semiring: str | None = None,
) -> Any:
    """Collective. A Tensor from an .npy file, or a SparseTensor from an .mtx or .tns one.

    Numbers are converted to `dtype`, which is by default the file's.
    """
    with checked_grid(grid)._together():
        name = _name_of(path)
    file = _core.TensorFile.open(grid._core, name)
    is_sparse = _core.is_sparse_file(name)
    with grid._together() as facts:
        layout = (Layout.sparse if is_sparse else Layout)(grid, file.shape(), distribution)
        facts.append(layout.distribution)
    dtype = np.dtype(file.type()) if dtype is None else dtype
    tensor = (SparseTensor if is_sparse else Tensor)(layout, dtype=dtype, semiring=semiring)
    file.read_into(tensor._core)
    return tensor


def contract_files(
    subscripts: str,
    inputs: Iterable[Path],
    output: Path,
    communicator: MPI.Intracomm | None = None,
    *,
    semiring: str = "plus-times",
    scratch: Path = "",
    **options: Any,
) -> str:
    """Collective. Writes numpy.einsum of files, which may be larger than the option memory_limit.

    Gives a description of the algorithm.
    """
    communicator = checked_communicator(communicator)
    with together_on(communicator):
        if isinstance(inputs, str):
            raise TypeError("the inputs must be a list of paths")
        names = [_name_of(path) for path in inputs]
        request = as_text(subscripts, "the subscripts"), names, _name_of(output)
        how = core_options(options), as_text(semiring, "the semiring"), _name_of(scratch)
    return _core.contract_files(communicator.py2f(), *request, *how)
