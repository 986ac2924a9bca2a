"""These tests run on all ranks at once. A failure ends the job, since the others would wait."""

import faulthandler
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
import redist
from mpi4py import MPI

WORLD = MPI.COMM_WORLD


@pytest.fixture(autouse=True)
def deadline():
    faulthandler.dump_traceback_later(120, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


def pytest_runtest_logreport(report):
    if report.failed and WORLD.size > 1:
        print(f"rank {WORLD.rank}: {report.nodeid}\n{report.longreprtext}", flush=True)
        WORLD.Abort(1)


@pytest.fixture(scope="session")
def grid():
    return redist.Grid(WORLD, MPI.Compute_dims(WORLD.size, 2))


@pytest.fixture
def folder():
    path = Path(WORLD.bcast(tempfile.mkdtemp() if WORLD.rank == 0 else None))
    yield path
    WORLD.barrier()
    if WORLD.rank == 0:
        shutil.rmtree(path)
