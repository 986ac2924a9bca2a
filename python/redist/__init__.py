"""Moves distributed tensors between layouts over MPI, and contracts them.

Calls that are marked collective must be made by all ranks of the grid, and raise on all of them.
Importing this package does not start MPI. docs/python.md is the manual.
"""

from . import _core, _mpi
from ._dense import Tensor
from ._expression import Expression, Program, Temporary
from ._files import contract_files, load
from ._grid import Grid
from ._layout import Layout
from ._operations import distribute, einsum
from ._plan import Plan, Verification, plan, verify
from ._redistribution import Redistribution, Transfer
from ._sparse import SparseTensor

__version__: str = _core.version
__all__ = [
    "Expression",
    "Grid",
    "Layout",
    "Plan",
    "Program",
    "Redistribution",
    "SparseTensor",
    "Temporary",
    "Tensor",
    "Transfer",
    "Verification",
    "contract_files",
    "distribute",
    "einsum",
    "load",
    "plan",
    "verify",
]

_mpi.require_same_mpi()
