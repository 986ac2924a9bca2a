"""That mpi4py and this package use one MPI, without starting it."""

from __future__ import annotations

import importlib
import sys
from typing import TYPE_CHECKING

from . import _core

if TYPE_CHECKING:
    from mpi4py import MPI

_FAMILIES = {"Open MPI": "openmpi", "MPICH": "mpich", "Intel MPI": "mpich", "MVAPICH": "mpich"}


def _first_line(version: str) -> str:
    return version.rstrip("\0").partition("\n")[0].partition(",")[0].strip()


def _family_to_be() -> str:
    """Which of its builds mpi4py is going to load. Importing that one would start MPI."""
    try:
        chooser = importlib.import_module("mpi4py._mpiabi")
        return str(chooser._get_mpiabi())
    except (ImportError, AttributeError, RuntimeError):
        # It has only one build, or finds no MPI; making a grid will tell.
        return ""


def require_same_mpi() -> None:
    ours = _core.mpi_family
    mpi = sys.modules.get("mpi4py.MPI")
    theirs = _FAMILIES.get(mpi.get_vendor()[0], "") if mpi else _family_to_be()
    if mpi and ours in ("", theirs or ours):
        ours, theirs = map(_first_line, [_core.mpi_library_version(), mpi.Get_library_version()])
    if ours and theirs and ours != theirs:
        raise ImportError(
            f"redist was built with {ours}, but mpi4py uses {theirs}\n"
            "Set MPI4PY_LIBMPI to the path of redist's libmpi, or install redist again with "
            "CMAKE_ARGS=-DMPI_CXX_COMPILER=<the mpicxx of mpi4py's MPI>."
        )


def checked_communicator(communicator: MPI.Intracomm | None) -> MPI.Intracomm:
    from mpi4py import MPI

    require_same_mpi()
    if not MPI.Is_initialized() or MPI.Is_finalized():
        raise ValueError("MPI has not been started, or has ended")
    if communicator is None:
        return MPI.COMM_WORLD
    if not isinstance(communicator, MPI.Comm):
        raise TypeError(f"expected an mpi4py communicator, not {type(communicator).__name__}")
    if communicator == MPI.COMM_NULL or communicator.Is_inter():
        raise ValueError("the communicator is null, or an intercommunicator")
    return communicator
