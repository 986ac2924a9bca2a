"""Failing together: a rank that raised alone would leave the others waiting."""

from __future__ import annotations

from collections.abc import Callable
from types import TracebackType
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from mpi4py import MPI

# Collective. From each rank's failure and description, the first rank that failed and its failure.
Agree = Callable[[str, str], tuple[int, str] | None]


class BadIndexError(IndexError, ValueError):
    """An index outside a tensor."""


_KINDS = [TypeError, BadIndexError, MemoryError, ValueError]


class Together:
    """A block that must not communicate. If it raises on any rank, all raise one kind of error.

    What it appends to the list that it is given must be the same on all ranks.
    """

    def __init__(self, agree: Agree) -> None:
        self._agree = agree
        self._facts: list[object] = []

    def __enter__(self) -> list[object]:
        return self._facts

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        if error is not None and not isinstance(error, Exception):
            return
        own = ""
        if error is not None:
            kind = next((k for k in _KINDS if isinstance(error, k)), ValueError)
            own = str(_KINDS.index(kind)) + str(error).encode(errors="backslashreplace").decode()
        first = self._agree(own, ", ".join(map(ascii, self._facts)))
        if first is None:
            return
        rank, text = first
        kind = _KINDS[int(text[0])]
        if text != own or not isinstance(error, kind):
            raise kind(text[1:] if text == own else f"on rank {rank}: {text[1:]}") from error


def together_on(communicator: MPI.Intracomm) -> Together:
    """For the calls that have no grid yet."""

    def agree(failure: str, description: str) -> tuple[int, str] | None:
        from mpi4py import MPI

        size = communicator.size
        first = communicator.allreduce(communicator.rank if failure else size, MPI.MIN)
        text = communicator.bcast(failure or description, first % size)
        if first < size:
            return first, text
        if communicator.allreduce(text != description, MPI.LOR):
            raise ValueError(f"the ranks disagree about their arguments\n  rank 0: {text}")
        return None

    return Together(agree)


def explain(together: Together, shared: Exception, own: Exception | None) -> NoReturn:
    """Once the library has raised `shared` on all ranks: raises its cause, if a rank knows one."""
    try:
        with together:
            if own is not None:
                raise own
    except Exception as cause:
        cause.__suppress_context__ = True
        raise
    raise shared
